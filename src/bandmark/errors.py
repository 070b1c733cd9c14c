"""The errors that bandmark raises on purpose."""

from collections.abc import Sequence


class InputError(ValueError):
    """Input or settings that cannot be used. The message names the place and the cause."""


class GelError(InputError):
    """One gel cannot be used, though the rest may be.

    Attributes:
        gel: Its name.
        others: The errors of further gels that failed at the same step.
    """

    def __init__(self, text: str, gel: str = "") -> None:
        super().__init__(text)
        self.gel = gel
        self.others: tuple[GelError, ...] = ()


def refuse_gels(errors: Sequence[GelError]) -> None:
    """Raise the first of these, if there is one, with the rest as its `others`."""
    if errors:
        errors[0].others = tuple(errors[1:])
        raise errors[0]
