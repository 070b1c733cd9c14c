"""Several chains at once: `running` them by a `schedule` until their `diagnostics` pass."""
