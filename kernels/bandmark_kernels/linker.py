"""Make a callable of stored machine code, without importing Numba.

That import takes longer than a small analysis. The code needs only LLVM's linker, and the three
C libraries that come with Numba.
"""

import builtins
import ctypes
import functools
import importlib.machinery
import importlib.util
import math
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from llvmlite import binding


class MachineCode(NamedTuple):
    """One kernel, compiled for one kind of arguments."""

    object_file: bytes
    entry: str  # The symbol that Python calls.
    environment: str  # The symbol that must point to the constants.
    constants: list[Any]
    needs: list[str]  # The symbols that it takes from outside.


def numba_folder() -> Path:
    found = importlib.util.find_spec("numba")
    if found is None or found.origin is None:
        raise ImportError("Numba is not installed")
    return Path(found.origin).parent


def _library(name: str) -> Any:
    """One of Numba's extension modules, without its packages."""
    if name in sys.modules:
        return sys.modules[name]
    folder = numba_folder().joinpath(*name.split(".")[1:-1])
    spec = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.loader is None:
        raise ImportError(f"there is no {name}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # Left there, it would not become an attribute of its package when that is imported.
    sys.modules.pop(name, None)
    return module


@functools.cache
def _runtime() -> tuple[Any, dict[str, int]]:
    """The module that makes callables, and the address of each symbol that Numba supplies."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    callables, helpers = _library("numba._dynfunc"), _library("numba._helperlib").c_helpers
    memory = _library("numba.core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    # LLVM calls these on its own, and Windows has several C libraries that it could find them in.
    for name in helpers:
        if hasattr(math, name.removesuffix("f")):
            binding.add_symbol(name, helpers[name])
    symbols = {f"PyExc_{name}": id(each) for name, each in vars(builtins).items()}
    symbols |= {"_Py_NoneStruct": id(None), **helpers, **memory.c_helpers}
    for prefix, table in [("numba", helpers | callables.c_helpers), ("NRT", memory.c_helpers)]:
        symbols |= {f"{prefix}_{name}": address for name, address in table.items()}
    return callables, symbols


def link(code: MachineCode, module: ModuleType, name: str) -> Callable[..., Any]:
    """The function `name` of `module`. It does not check the types of its arguments."""
    callables, symbols = _runtime()
    machine = binding.Target.from_triple(binding.get_process_triple())
    engine = binding.create_mcjit_compiler(
        binding.parse_assembly(""), machine.create_target_machine(jit=True)
    )
    for symbol in code.needs:
        if symbol in symbols:
            binding.add_symbol(symbol, symbols[symbol])
        elif not binding.address_of_symbol(symbol):
            # LLVM would end the process.
            raise LookupError(f"{name} needs the unknown symbol {symbol}")
    engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()

    entry = engine.get_function_address(code.entry)
    place = engine.get_global_value_address(code.environment)
    if not entry or not place:
        raise LookupError(f"the code of {name} lacks its entry or its environment")
    environment = callables.Environment(vars(module))
    environment.consts[:] = code.constants
    ctypes.c_void_p.from_address(place).value = id(environment)
    return callables.make_function(module, name, "", entry, environment, (engine,))
