"""The size of a pack."""

WIDTH = 16
