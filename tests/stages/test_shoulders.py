import numpy as np
import pytest

from bandmark import find_peaks

BINS = np.arange(670)


def band(centre, height=1.0, width=6.0):
    return height * np.exp(-0.5 * ((BINS - centre) / width) ** 2)


def peaks_of(*lanes, **options):
    return find_peaks(0.1 + np.array(lanes), min_elevation=0.01, **options)


@pytest.mark.parametrize(("offset", "height"), [(19, 0.12), (-19, 0.12), (17, 0.3), (-14, 0.7)])
def test_a_shoulder_is_a_band_with_its_own_place_and_strength(offset, height):
    peaks = peaks_of(band(500), band(300) + band(300 + offset, height), band(100))
    assert peaks.rows.tolist() == [0, 1, 1, 2]
    own = 2 if offset > 0 else 1
    assert peaks.positions[own] * 669 == pytest.approx(300 + offset, abs=2)
    assert peaks.strengths[own] == pytest.approx(height, rel=0.2)


@pytest.mark.parametrize("options", [{"half_width": 10}, {"model": "paper"}])
def test_the_score_alone_finds_no_shoulder(options):
    assert peaks_of(band(300) + band(319, 0.12), **options).bins.tolist() == [300]


ONE_BAND = {
    "tailing": np.convolve(band(300), np.exp(-np.arange(120) / 15))[:670] / 10,
    "saturated": band(300, 30, 8).clip(max=1),
    "softly saturated": np.tanh(band(300, 12, 9)),
    "a kink on its slope": band(300, 1, 14) + band(322, 0.15, 5),
    "before a cliff": band(300, 0.1, 5) + 0.3 / (1 + np.exp((BINS - 333) / 2)),
    "a trace on its foot": band(300, 5) + band(322, 0.2),
}


@pytest.mark.parametrize("shape", ONE_BAND)
def test_a_band_out_of_shape_is_still_one_peak(shape):
    assert len(peaks_of(ONE_BAND[shape])) == 1


def test_no_shoulder_lies_at_the_wells_or_beside_a_gap():
    masked = band(300) + band(319, 0.12)
    masked[322:400] = np.nan
    peaks = peaks_of(band(12) + band(31, 0.2) + band(100), masked)
    assert peaks.bins.tolist() == [100, 300]
