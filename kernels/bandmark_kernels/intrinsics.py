"""What the functions and operators of `simd` compile to. Only a compile imports this."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable

from bandmark_kernels.addresses import field, flat_index
from bandmark_kernels.width import WIDTH

# Numba's annotations miss that an intrinsic is called without its first argument.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def type_of(name: str) -> Any:
    """Numba's type for one of the functions here, which may be new to a compile under way."""
    cpu_target.target_context.refresh()
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(globals()[name])


class PackType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Pack({dtype})")


SINGLE, DOUBLE = PackType(types.float32), PackType(types.float64)
BITS, MASK = PackType(types.uint32), PackType(types.boolean)


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        element = manager.lookup(pack.dtype).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, WIDTH))


def _as_pack(context: Any, builder: Any, value: Any, given: Any, pack: PackType) -> Any:
    if isinstance(given, PackType):
        return value
    blank = ir.Constant(context.get_value_type(pack), None)
    scalar = context.cast(builder, value, given, pack.dtype)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, _constant(32, 0))


def _constant(bits: int, value: int) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(bits), WIDTH), [value] * WIDTH)


def _only_pack(*operands: Any) -> PackType | None:
    packs = {each for each in operands if isinstance(each, PackType)}
    return packs.pop() if len(packs) == 1 else None


def _llvm(builder: Any, name: str, value: Any) -> Any:
    suffix = f"v{WIDTH}f{32 if value.type.element == ir.FloatType() else 64}"
    signature = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


def _define(symbols: list[Any], emit: Callable[..., Any], result: PackType | None = None) -> None:
    """Unlike an overload, this compiles no function for each pair of types."""

    def result_type(left: Any, right: Any) -> Any:
        pack = _only_pack(left, right)
        return pack and (result or pack)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack, pairs = _only_pack(*signature.args), zip(values, signature.args, strict=True)
        assert pack is not None
        return emit(builder, pack, *(_as_pack(context, builder, *p, pack) for p in pairs))

    for symbol in symbols:
        type_callable(symbol)(lambda _: result_type)
        for operands in (PackType, PackType), (PackType, types.Any), (types.Any, PackType):
            lower_builtin(symbol, *operands)(generate)


def _arithmetic(on_floats: str, on_bits: str) -> Callable[..., Any]:
    def emit(builder: Any, pack: PackType, left: Any, right: Any) -> Any:
        if pack in (SINGLE, DOUBLE):
            # No reassociation: the range reductions of exp and log rely on the order as written.
            return getattr(builder, on_floats)(left, right, flags=["contract"])
        return getattr(builder, on_bits)(left, right)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, _, left, right: builder.fcmp_ordered(sign, left, right)


_define([operator.add, operator.iadd], _arithmetic("fadd", "add"))
_define([operator.sub, operator.isub], _arithmetic("fsub", "sub"))
_define([operator.mul, operator.imul], _arithmetic("fmul", "mul"))
_define([operator.truediv], _arithmetic("fdiv", "udiv"))
_define([operator.and_, operator.iand], _arithmetic("", "and_"))
_define([operator.or_, operator.ior], _arithmetic("", "or_"))
_define([operator.xor, operator.ixor], _arithmetic("", "xor"))
_define([operator.lshift], _arithmetic("", "shl"))
_define([operator.rshift], _arithmetic("", "lshr"))
_define([operator.lt], _comparison("<"), MASK)
_define([operator.gt], _comparison(">"), MASK)
_define([operator.eq], _comparison("=="), MASK)


def _unary(function: Callable[..., Any]) -> Any:
    """Make an intrinsic of `function(argument's type) -> (result's type, emitter)`."""

    def define(_: Any, value: Any) -> Any:
        result, emit = function(value)
        return result(value), lambda context, builder, _, values: emit(context, builder, values[0])

    define.__name__ = function.__name__
    return intrinsic(define)


@_unary
def splat(given: Any) -> Any:
    return SINGLE, lambda context, builder, x: _as_pack(context, builder, x, given, SINGLE)


@_unary
def widen(given: Any) -> Any:
    return DOUBLE, lambda context, builder, x: builder.fpext(x, context.get_value_type(DOUBLE))


@_unary
def to_single(given: Any) -> Any:
    name = "fptrunc" if given == DOUBLE else "sitofp"
    return SINGLE, lambda context, builder, x: getattr(builder, name)(
        x, context.get_value_type(SINGLE)
    )


@_unary
def sqrt(given: Any) -> Any:
    return given, lambda _, builder, x: _llvm(builder, "sqrt", x)


@_unary
def nearest(given: Any) -> Any:
    return given, lambda _, builder, x: _llvm(builder, "rint", x)


@_unary
def every(given: Any) -> Any:
    whole = ir.IntType(WIDTH)
    return types.boolean, lambda _, builder, x: builder.icmp_unsigned(
        "==", builder.bitcast(x, whole), whole(-1)
    )


@_unary
def total(given: Any) -> Any:
    def emit(_: Any, builder: Any, x: Any) -> Any:
        while (half := x.type.count // 2) > 0:
            picks = ir.VectorType(ir.IntType(32), half)
            low, high = (ir.Constant(picks, list(range(n, n + half))) for n in (0, half))
            x = builder.fadd(builder.shuffle_vector(x, x, low), builder.shuffle_vector(x, x, high))
        return builder.extract_element(x, ir.IntType(32)(0))

    return given.dtype, emit


def _float_format(pack: PackType) -> tuple[int, int, int]:
    """Bits in all, bits of the fraction, and the exponent's bias."""
    return (32, 23, 127) if pack == SINGLE else (64, 52, 1023)


@_unary
def exponent(given: Any) -> Any:
    bits, fraction, bias = _float_format(given)

    def emit(context: Any, builder: Any, x: Any) -> Any:
        field = builder.lshr(builder.bitcast(x, _constant(bits, 0).type), _constant(bits, fraction))
        unbiased = builder.sub(builder.trunc(field, _constant(32, 0).type), _constant(32, bias))
        return builder.sitofp(unbiased, context.get_value_type(SINGLE))

    return SINGLE, emit


@intrinsic
def scale(_: Any, value: Any, power: Any) -> Any:
    bits, fraction, _ = _float_format(value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole = _constant(bits, 0).type
        power = builder.sext(builder.fptosi(values[1], _constant(32, 0).type), whole)
        shifted = builder.shl(power, _constant(bits, fraction))
        scaled = builder.add(builder.bitcast(values[0], whole), shifted)
        return builder.bitcast(scaled, values[0].type)

    return value(value, power), generate


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    pack = _only_pack(chosen, other) or SINGLE

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_as_pack(context, builder, *p, pack) for p in pairs))

    return pack(mask, chosen, other), generate


def _address(context: Any, builder: Any, array: Any, value: Any, given: Any, index: Any) -> Any:
    entries = cgutils.unpack_tuple(builder, index)
    places = [context.cast(builder, *p, types.intp) for p in zip(entries, given, strict=True)]
    # A last axis of known length saves a multiplication for each pack.
    offset = flat_index(context, builder, array, value, places, [False] * len(places))
    vector = context.get_value_type(PackType(array.dtype))
    data = field(context, builder, array, value, "data")
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [offset])


def _holds_packs(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and array.ndim == len(index) + 1)


@intrinsic
def load(_: Any, array: Any, *index: Any) -> Any:
    given = types.StarArgTuple.from_types(index)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], given, values[1]), align=4)

    return (PackType(array.dtype)(array, given), generate) if _holds_packs(array, index) else None


@intrinsic
def store(_: Any, pack: Any, array: Any, *index: Any) -> Any:
    given = types.StarArgTuple.from_types(index)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[1], given, values[2])
        builder.store(values[0], address, align=4)

    fits = _holds_packs(array, index) and pack == PackType(array.dtype)
    return (types.none(pack, array, given), generate) if fits else None


@intrinsic
def item(_: Any, array: Any, *index: Any) -> Any:
    given = types.StarArgTuple.from_types(index)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        entries = zip(cgutils.unpack_tuple(builder, values[1]), given, strict=True)
        places = [context.cast(builder, *entry, types.intp) for entry in entries]
        if array.layout != "C":
            view = context.make_array(array)(context, builder, values[0])
            return builder.load(cgutils.get_item_pointer(context, builder, array, view, places))
        offset = flat_index(context, builder, array, values[0], places, [False] * len(places))
        data = field(context, builder, array, values[0], "data")
        return builder.load(builder.gep(data, [offset]))

    return (array.dtype(array, given), generate) if array.ndim == len(index) else None
