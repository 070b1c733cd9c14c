"""Shorter LLVM code for `array[i, j]`, which is most of what a kernel does.

Numba copies the array's whole description to the stack for each element, and leaves it to LLVM to
undo that. The machine code comes to the same.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from bandmark_kernels.addresses import field, flat_index


class _Lower(Lower):
    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._element(array.name, index.name)) is None:
            return super().lower_getitem(result, expr, array, index, signature)
        loaded = self.builder.load(pointer)
        return self.context.cast(self.builder, loaded, self.typeof(array.name).dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        given = self.typeof(value.name)
        is_number = isinstance(given, types.Number)
        if not is_number or (pointer := self._element(array.name, index.name)) is None:
            return super().lower_setitem(array, index, value, signature)
        wanted = self.typeof(array.name).dtype
        stored = self.context.cast(self.builder, self.loadvar(value.name), given, wanted)
        return self.builder.store(stored, pointer)

    def _element(self, name: str, index: str) -> Any:
        """The address of one number in a C-contiguous array, or None for any other indexing."""
        context, builder = self.context, self.builder
        array, given = self.typeof(name), self.typeof(index)
        several = isinstance(given, types.BaseTuple)
        kinds = list(given) if several else [given]
        if not (
            isinstance(array, types.Array)
            and isinstance(array.dtype, types.Integer | types.Float)
            and (array.layout, array.ndim, array.aligned) == ("C", len(kinds), True)
            and all(isinstance(kind, types.Integer) for kind in kinds)
            and not context.enable_boundscheck
        ):
            return None
        value, entry = self.loadvar(name), self.loadvar(index)
        entries = zip(
            cgutils.unpack_tuple(builder, entry) if several else [entry], kinds, strict=True
        )
        places = [context.cast(builder, *each, types.intp) for each in entries]
        offset = flat_index(context, builder, array, value, places, [kind.signed for kind in kinds])
        return builder.gep(field(context, builder, array, value, "data"), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(NativeLowering):
    _name = "bandmark_lowering"

    @property
    def lowering_class(self) -> type:
        return _Lower
