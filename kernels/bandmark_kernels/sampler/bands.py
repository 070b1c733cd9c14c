"""A replica's bands: groups of peaks, over all gels, that change landmarks together.

With λ integrated out, the Dirichlet prior on Z is a Chinese restaurant process whose tables each
pick a landmark uniformly. The bands are those tables. Given them, every choice of their landmarks
is equally likely beforehand, so bands may part from one landmark or meet on one at no cost.
"""

from bandmark_kernels.jit import Array, inline, step
from bandmark_kernels.sampler.layout import Bands, Design
from bandmark_kernels.sampler.variates import uniform
from bandmark_kernels.simd import WIDTH, item, store


@inline
def _seat(
    design: Design, concentration: float, choices: Array, slot: int, stream: Array, bands: Bands
) -> int:
    """Draw the tables given Z, numbered by their first peaks. Returns 0 if they are too many."""
    seated, newest, older, size = bands.seated, bands.newest, bands.older, bands.table_size
    for landmark in range(len(seated)):
        seated[landmark] = 0
    count = 0
    for peak in range(len(design.first)):
        if peak % WIDTH == 0:
            store(uniform(stream), bands.spare)
        landmark = item(design.first, peak) + int(item(choices, peak, slot))
        place = item(bands.spare, peak % WIDTH) * (item(seated, landmark) + concentration)
        if place >= item(seated, landmark):
            if count == len(size):
                return 0
            table, count = count, count + 1
            older[table], newest[landmark], size[table] = newest[landmark], table, 0
        else:
            table = item(newest, landmark)
            while place >= item(size, table):
                place -= item(size, table)
                table = item(older, table)
        seated[landmark] += 1
        size[table] += 1
        bands.of_peak[peak] = table
    return count


@inline
def _sort_by_size(count: int, bands: Bands) -> None:
    """Number the bands from the smallest up, in a way that does not depend on their landmarks."""
    table_at, band_of = bands.older, bands.local
    for table in range(count):
        place, size = table, item(bands.table_size, table)
        while place > 0 and item(bands.size, place - 1) > size:
            bands.size[place], table_at[place] = bands.size[place - 1], table_at[place - 1]
            place -= 1
        bands.size[place], table_at[place] = size, table
    for band in range(count):
        band_of[table_at[band]] = band
    for peak in range(len(bands.of_peak)):
        bands.of_peak[peak] = item(band_of, item(bands.of_peak, peak))


@inline
def _limit_shifts(design: Design, choices: Array, slot: int, count: int, bands: Bands) -> None:
    """Note the windows, and give each pair of peaks that could cross to the smaller one's band."""
    first, of_peak = design.first, bands.of_peak
    for band in range(count):
        bands.lowest[band], bands.highest[band] = -len(design.along), len(design.along)
        bands.last_pair[band] = -1
    for lane in range(len(design.lane_peaks) - 1):
        earlier_landmark, earlier_reach = -1, -1
        for peak in range(item(design.lane_peaks, lane), item(design.lane_peaks, lane + 1)):
            band, choice = item(of_peak, peak), int(item(choices, peak, slot))
            last = item(design.candidates, peak) - 1
            bands.lowest[band] = max(item(bands.lowest, band), -choice)
            bands.highest[band] = min(item(bands.highest, band), last - choice)
            if earlier_reach >= item(first, peak):
                owner = min(band, item(of_peak, peak - 1))
                bands.room[peak] = item(first, peak) + choice - earlier_landmark - 1
                bands.next_pair[peak], bands.last_pair[owner] = bands.last_pair[owner], peak
            earlier_landmark, earlier_reach = item(first, peak) + choice, item(first, peak) + last


@step
def draw_bands(
    design: Design, concentration: float, choices: Array, slot: int, stream: Array, bands: Bands
) -> int:
    """Draw one slot's bands given its Z. Returns how many there are, or 0 if they do not fit."""
    count = _seat(design, concentration, choices, slot, stream, bands)
    if count > 0:
        _sort_by_size(count, bands)
        _limit_shifts(design, choices, slot, count, bands)
    return count
