"""The model with landmarks on a fixed grid: its `arrays`, one `chain`, its `warmup` and `draws`."""
