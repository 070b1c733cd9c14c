"""Text that names an option: as a keyword in Python, and as a flag on the command line."""

import ast
import shlex
from collections.abc import Iterable, Iterator
from string import Formatter
from typing import Any, NamedTuple, Self


class Option(NamedTuple):
    """The two ways to write one option."""

    keyword: str
    flag: str


Part = str | Option


class Message(str):
    """Text for Python, which keeps its `parts` so that it can be worded for the command too."""

    parts: tuple[Part, ...]

    def __new__(cls, parts: Iterable[Part]) -> Self:
        parts = tuple(parts)
        words = (part if isinstance(part, str) else part.keyword for part in parts)
        made = super().__new__(cls, "".join(words))
        made.parts = parts
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.parts,)


def message(template: str, /, **values: Any) -> Message:
    """Fill a template as `str.format` does. What it has in backticks is an option.

    The template is a literal. Whatever may hold a user's text is a value, and stays as it is; a
    value that is itself a message, or an error with one, keeps its options.

    Example:
        >>> text = message("{gel}: set `ladder_lane` or `ladder=none`", gel="`a`--b")
        >>> print(text)
        `a`--b: set `ladder_lane` or `ladder='none'`
        >>> print(with_flags(text))
        `a`--b: set --ladder-lane or --ladder none
    """
    parts: list[Part] = []
    for place, piece in enumerate(template.split("`")):
        parts += [_option(piece, values)] if place % 2 else _filled(piece, values)
    return Message(parts)


def parts_of(text: object) -> tuple[Part, ...]:
    """The parts of a message or of an error's. Any other text is one part."""
    if isinstance(text, Exception) and len(text.args) == 1 and isinstance(text.args[0], Message):
        text = text.args[0]
    return text.parts if isinstance(text, Message) else (str(text),)


def with_flags(text: object) -> str:
    """A message, or an error's, as the command words it."""
    return "".join(part if isinstance(part, str) else part.flag for part in parts_of(text))


def option_name(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _filled(piece: str, values: dict[str, Any]) -> Iterator[Part]:
    formatter = Formatter()
    for literal, name, spec, conversion in formatter.parse(piece):
        if literal:
            yield literal
        if name is not None:
            value = formatter.convert_field(formatter.get_field(name, (), values)[0], conversion)
            yield from (format(value, spec),) if spec else parts_of(value)


def _option(piece: str, values: dict[str, Any]) -> Option:
    """From `name`, `name=word`, `name=4`, `name=True` or `name={value}`; or `{name}`."""
    name, _, written = piece.partition("=")
    name = name.format_map(values)
    flag = option_name(name)
    if not written:
        return Option(f"`{name}`", flag)
    if written.startswith("{"):
        value = values[written.strip("{}")]
    elif written in ("True", "False") or not written.isidentifier():
        value = ast.literal_eval(written)
    else:
        value = written
    if isinstance(value, bool):
        flag = flag if value else option_name(f"no_{name}")
    else:
        typed = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
        flag += f" {shlex.quote(typed)}"
    return Option(f"`{name}={value!r}`", flag)
