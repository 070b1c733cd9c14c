"""LLVM code that finds a place in an array."""

from collections.abc import Sequence
from typing import Any

from numba import types


def field(context: Any, builder: Any, array: Any, value: Any, name: str) -> Any:
    return builder.extract_value(value, context.data_model_manager[array].get_field_position(name))


def flat_index(
    context: Any, builder: Any, array: Any, value: Any, places: Sequence[Any], wraps: Sequence[bool]
) -> Any:
    """Count in C order over the first axes. A negative place that `wraps` is from the end."""
    shape = field(context, builder, array, value, "shape")
    offset = context.get_constant(types.intp, 0)
    for axis, (place, wrap) in enumerate(zip(places, wraps, strict=True)):
        length = builder.extract_value(shape, axis)
        if wrap:
            negative = builder.icmp_signed("<", place, place.type(0))
            place = builder.select(negative, builder.add(length, place), place)
        offset = builder.add(builder.mul(offset, length), place) if axis else place
    return offset
