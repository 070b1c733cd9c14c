"""From a picture of a gel to its lanes' traces."""

from bandmark.read.image.agreement import settle_by_cohort
from bandmark.read.image.overlay import draw_overlay
from bandmark.read.image.reader import read_image, read_rows

__all__ = ["draw_overlay", "read_image", "read_rows", "settle_by_cohort"]
