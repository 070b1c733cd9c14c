"""Names and counts as people read them, and as spreadsheets leave them alone."""

import re
from collections.abc import Sequence

# Apostrophes before the sign are guarded too, or "'=a" would come back as "=a".
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def natural_key(name: str) -> tuple[tuple[str | tuple[int, str], ...], str]:
    """A sort key that orders runs of digits by value and letters regardless of case.

    Example:
        >>> sorted(["gel10", "Gel3", "gel2"], key=natural_key)
        ['gel2', 'Gel3', 'gel10']
    """
    parts = re.split(r"0*([0-9]+)", name.casefold())
    return tuple((len(part), part) if i % 2 else part for i, part in enumerate(parts)), name


def name_some(names: Sequence[str]) -> str:
    """The first few names, each once, for a message."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def counted(count: int, noun: str, plural: str = "") -> str:
    """
    >>> counted(1, "gel"), counted(1200, "lane")
    ('1 gel', '1,200 lanes')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def guard_formula(text: str) -> str:
    """`text` for a CSV cell, behind an apostrophe if a spreadsheet would run it as a formula.

    Example:
        >>> guard_formula("=A1"), guard_formula("A1")
        ("'=A1", 'A1')
    """
    return "'" + text if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    """The exact inverse of `guard_formula`.

    Example:
        >>> unguard_formula("'=A1"), unguard_formula("'t Hart")
        ('=A1', "'t Hart")
    """
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
