"""From a result to its folder, and back."""
