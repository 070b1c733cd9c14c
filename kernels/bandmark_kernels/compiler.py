"""Numba's compiler, arranged so that each line of a kernel is optimized once.

Numba optimizes every function three times and makes machine code of it, then does so again inside
each of its callers, and inside the wrapper that Python calls. Here a step stays LLVM code until a
kernel takes it in, and the wrapper is left plain. Other code in the process compiles as ever.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import typed_passes, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from bandmark_kernels.linker import MachineCode

# Everything but the flags that assume away NaN and infinity.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
# The shortcuts build on private parts of these versions. With another, compiling takes longer.
KNOWN_NUMBA = {(0, 68)}
# How the names of these begin, once mangled.
FUNCTION, WRAPPER, ENVIRONMENT = "_ZN", "_ZN7cpython", "_ZN08NumbaEnv"


def make_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    common: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if numba.version_info.short in KNOWN_NUMBA:
        common["pipeline_class"] = _OnePassCompiler
    return numba.njit(fastmath=FAST_MATH, **common, **options)(function)


def compile_for(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """Numba's result of compiling for such arguments, or None where compiling is switched off."""
    if not hasattr(dispatcher, "overloads"):
        return None
    signature = tuple(map(numba.typeof, arguments))
    dispatcher.compile(signature)
    return dispatcher.overloads[signature]


def machine_code(compiled: Any) -> MachineCode:
    library, names = compiled.library, compiled.fndesc
    if library.has_dynamic_globals:
        raise ValueError("the code holds an address in this process")
    module = library._final_module
    symbols = *module.functions, *module.global_variables
    return MachineCode(
        library._get_compiled_object(),
        names.llvm_cpython_wrapper_name,
        names.env_name,
        list(compiled.environment.consts),
        [each.name for each in symbols if each.is_declaration and "." not in each.name],
    )


class _KernelCode(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(WRAPPER):
                _leave_plain(function)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _leave_plain(wrapper: Any) -> None:
    wrapper.attributes.add("noinline")
    wrapper.attributes.add("optnone")
    for block in wrapper.blocks:
        for each in block.instructions:
            if isinstance(each, ir.CallInstr) and each.callee.name.startswith(FUNCTION):
                each.attributes.add("noinline")


class _StepCode(_KernelCode):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Numba goes on to set the step's environment, so that alone is given an address."""
        whole, stub = self._final_module, self._codegen._create_empty_module(self.name)
        for each in whole.global_variables:
            if each.name.startswith(ENVIRONMENT):
                variable = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), each.name)
                variable.linkage, variable.initializer = "common", variable.value_type(None)
        self._final_module = self._stub = binding.parse_assembly(str(stub))
        super()._finalize_final_module()
        self._final_module = whole


class _OnePassCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        code = _StepCode if state.flags.no_cpython_wrapper else _KernelCode
        state.library = code(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        with _remembering_operators():
            return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        from bandmark_kernels.lowering import ShortLowering

        (pipeline,) = super().define_pipelines()
        # The rewrites fuse arithmetic on whole arrays, which kernels do not use.
        pipeline.passes = [
            (ShortLowering if each is typed_passes.NativeLowering else each, text)
            for each, text in pipeline.passes
            if each is not typed_passes.NopythonRewrites
        ]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def _remembering_operators() -> Iterator[None]:
    """Work out the type of `a + b` or `a[i]` once for each kind of operands, not at each use.

    Numba compiles under a lock, so no other thread sees the change.
    """
    if "get_call_type" in vars(types.Function):  # A caller's compile has seen to it.
        yield
        return
    resolve, known = types.Function.get_call_type, {}

    def remembered(function: Any, context: Any, operands: Any, named: Any) -> Any:
        if named or getattr(function.typing_key, "__module__", "") != "_operator":
            return resolve(function, context, operands, named)
        if (key := (function, *operands)) not in known:
            known[key] = resolve(function, context, operands, named)
        return known[key]

    types.Function.get_call_type = remembered  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        del types.Function.get_call_type
