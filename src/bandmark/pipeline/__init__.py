"""The stages in a row: `inputs` are read, `steps` are shared, and `analyses` strings them up."""

from bandmark.pipeline.analyses import add, run

__all__ = ["add", "run"]
