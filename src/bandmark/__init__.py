"""Aligned band signatures and patient subgroups from gel electrophoresis lanes."""
