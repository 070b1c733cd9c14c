"""What the report and the figures both show, as plain arrays. Nothing here draws."""
