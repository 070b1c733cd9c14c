"""Simulated photographs of gels, with the places of their lanes."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, special


@dataclass(frozen=True)
class Scene:
    """What is on a picture. Lengths are in pixels, or in pitches where they are below 1."""

    kind: str = "agarose"  # Or "protein" or "blot".
    lanes: int = 10
    rows: int = 1
    pitch: float = 40
    length: int = 340
    fill: float = 0.75
    thickness: float = 0.06
    unused: tuple[int, int] = (0, 0)
    empty: tuple[int, ...] = ()
    faint: tuple[int, ...] = ()
    wells: float = 0.0  # Below 0 they are hollow, above 0 they hold stain.
    bow: float = 0.0
    smile: float = 0.0
    lean: float = 0.0
    curve: float = 0.0
    bench: int = 0
    lettered: bool = False
    exposure: float = 0.7
    noise: float = 0.008
    dark: bool = False
    seed: int = 0

    @property
    def size(self):
        width = (self.lanes + sum(self.unused) + 1.5) * self.pitch
        return round(width) + 2 * self.bench, self.rows * self.length + 60 + 2 * self.bench

    def well(self, row):
        return self.bench + 40 + row * self.length

    def middles(self, along):
        """The lanes' x at a share of their length."""
        first = self.bench + (self.unused[0] + 1.25) * self.pitch
        return first + self.pitch * np.arange(self.lanes) + self._drift(along)

    def _drift(self, along):
        return self.pitch * (self.lean * (along - 0.5) + self.curve * (2 * along - 1) ** 2)

    def draw(self):
        rng = np.random.default_rng(self.seed)
        width, height = self.size
        y, x = np.mgrid[:height, :width].astype("float32")
        stain = np.zeros((height, width), "float32")
        shared = rng.uniform(0.25, 0.8, 14)
        for row in range(self.rows):
            part = slice(self.well(row) - 20, self.well(row) + self.length)
            stain[part] += self._row(x[part], y[part] - self.well(row), shared, rng)
        for _ in range(25):
            stain[rng.integers(height), rng.integers(width)] += rng.uniform(0, 4)
        level = 0.2 + 0.1 * np.sin(3 * x / width + rng.uniform(0, 6)) * y / height
        level += self.exposure * ndimage.gaussian_filter(stain, 0.9)
        if self.bench:
            inside = np.minimum(np.minimum(x, width - x), np.minimum(y, height - y)) - self.bench
            clutter = ndimage.zoom(
                rng.normal(0, 1, (height // 12 + 1, width // 12 + 1)), 12, order=1
            )
            cloth = (
                (x < 0.6 * self.bench)
                * (y > 0.4 * height)
                * (0.7 + 0.15 * clutter[:height, :width])
            )
            level = np.where(inside > 0, level, 0.03 + cloth) + 0.3 * np.exp(-((inside / 3) ** 2))
        level = np.clip(level + rng.normal(0, self.noise, level.shape), 0, 1)
        image = Image.fromarray(np.rint(255 * (1 - level if self.dark else level)).astype("uint8"))
        if self.lettered:
            draw, font = ImageDraw.Draw(image), ImageFont.load_default(max(0.38 * self.pitch, 9))
            ink = 0 if self.dark else 255
            for lane, middle in enumerate(self.middles(0)):
                draw.text((middle, self.well(0) - 24), f"S{lane + 1}", ink, font, "mm")
            for k, size in enumerate((250, 100, 75, 50, 25)):
                place = (
                    self.middles(0.5)[0] - 0.6 * self.pitch,
                    self.well(0) + (k + 1) * self.length / 7,
                )
                draw.text(place, str(size), ink, font, "rm")
        return image

    def _row(self, x, y, shared, rng):
        stain = np.zeros_like(x)
        across = (x - self.middles(0.5)[0] - self._drift(y / self.length)) / self.pitch
        for lane in range(-self.unused[0], self.lanes + self.unused[1]):
            near = np.abs(across - lane) < 0.9
            side, down = (across[near] - lane) / (self.fill / 2), y[near]
            cover = special.ndtr((1 - np.abs(side)) / (0.06 + self.thickness))
            levels = self.wells * np.exp(-((down / (0.12 * self.pitch)) ** 4))
            if 0 <= lane < self.lanes and lane not in self.empty:
                lift = self.bow * side**2 + self.smile * (2 * across[near] / self.lanes - 1) ** 2
                along = (
                    down + lift * self.pitch * np.clip(3 * down / self.length, 0, 1)
                ) / self.length
                trace = self._trace(lane, shared, rng) * (0.15 if lane in self.faint else 1)
                levels += np.interp(along, np.linspace(0, 1, len(trace)), trace, 0, 0)
            stain[near] += cover * levels
        return stain

    def _trace(self, lane, shared, rng):
        along = np.linspace(0, 1, 600)
        haze = 0.0
        if self.kind == "blot":
            places, heights = shared[:2], rng.uniform(0.3, 1) * np.array([1, 0.4 * (self.seed % 2)])
        elif lane == 0:
            places, heights = 0.12 + 0.72 * np.linspace(0, 1, 9) ** 1.4, rng.uniform(0.4, 1, 9)
        elif self.kind == "protein":
            places = np.r_[shared, rng.uniform(0.08, 0.88, 5)]
            heights, haze = rng.uniform(0.25, 1, 19) ** 3, rng.uniform(0.03, 0.2)
        else:
            places = rng.choice(shared[:4], rng.integers(1, 3), replace=False)
            heights, haze = rng.uniform(0.35, 1, len(places)), rng.uniform(0, 0.06)
        widths = self.thickness * self.pitch / self.length * (0.6 + places)
        bands = heights @ np.exp(-0.5 * ((along - places[:, None]) / widths[:, None]) ** 2)
        return bands + haze * np.sin(np.pi * along**0.6)
