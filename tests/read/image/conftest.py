import numpy as np
import pytest
from PIL import Image

from bandmark.read.image import read_image
from bandmark.settings import Settings


@pytest.fixture
def read_pixels(tmp_path):
    """Save an array or a Pillow image, and read it as a gel."""

    def read(pixels, suffix=".tif", **settings):
        path = tmp_path / f"gel{suffix}"
        (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(path)
        return read_image(path, Settings(**settings))

    return read


@pytest.fixture(scope="session")
def make_traces():
    """A ladder and samples, whose bands widen and whose haze thins away from the wells."""

    def make(lanes=8, points=500, seed=0):
        rng = np.random.default_rng(seed)
        along = np.linspace(0, 1, points)
        traces = np.full((lanes, points), 0.1)
        for lane, trace in enumerate(traces):
            places = rng.uniform(0.1, 0.88, 5) if lane else [0.08, 0.15, 0.24, 0.36, 0.6, 0.9]
            for place in places:
                width = 0.004 + 0.006 * place
                trace += rng.uniform(0.3, 0.7) * np.exp(-0.5 * ((along - place) / width) ** 2)
            trace += 0.08 * bool(lane) * np.exp(-3 * along)
        return traces

    return make


@pytest.fixture(scope="session")
def correlations():
    """Each lane's correlation with the truth, after one linear rescaling of position for all."""

    def at(traces, truth, start, stop):
        points = traces.shape[1]
        places = np.linspace(start, stop, truth.shape[1]) * points
        moved = np.array([np.interp(places, np.arange(points), trace) for trace in traces])
        a, b = (each - each.mean(axis=1, keepdims=True) for each in (moved, truth))
        return (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1) + 1e-30)

    def correlate(traces, truth):
        assert len(traces) == len(truth)
        start, stop = 0.05, 0.95
        for step in (0.02, 0.005, 0.001):
            shifts = step * np.arange(-6, 7)
            ends = [(start + a, stop + b) for a in shifts for b in shifts]
            start, stop = max(ends, key=lambda each: np.median(at(traces, truth, *each)))
        return at(traces, truth, start, stop)

    return correlate
