"""The stages in a row: `analyses` makes a result from `inputs`, and `growth` adds to one."""

from bandmark.pipeline.analyses import add, run

__all__ = ["add", "run"]
