"""The sampler of complexes: which bands go together, and which sera carry them."""
