"""The one error that bandmark raises on purpose."""


class InputError(ValueError):
    """Input or settings that cannot be used. The message names the place and the cause."""
