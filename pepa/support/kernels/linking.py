"""Links a kernel's object code into this process, with LLVM alone: importing Numba would double a small run."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

Entry = Callable[[None, tuple[Any, ...], None], Any]

# Numba's wrapper is a CPython function of (self, arguments, keywords). It unpacks the arrays, and releases the lock.
_WRAPPER = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
_ENVIRONMENT = (ctypes.c_void_p * 8)()  # the wrapper checks that it has one; a kernel reads nothing from it


class ObjectCode(NamedTuple):
    """A compiled kernel, with the symbols of its wrapper and of the wrapper's pointer to an environment."""

    entry: str
    environment: str
    content: bytes


def linked(code: ObjectCode) -> Entry:
    llvm = _llvm()
    # Each has an engine of its own, since parts that were compiled in different processes may share a symbol.
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(empty := llvm.parse_assembly(""), machine)
    engine.remove_module(empty)  # an engine needs one to start with, but compiling it would take longer than linking
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.content))
    engine.finalize_object()
    pointer = ctypes.c_void_p.from_address(engine.get_global_value_address(code.environment))
    pointer.value = ctypes.addressof(_ENVIRONMENT)
    entry = _WRAPPER(engine.get_function_address(code.entry))
    engine.detach()  # never freed: a thread may be in the code when Python exits
    return entry


@cache
def toolchain() -> tuple[object, ...]:
    """The processor and the compiler that object code must have been made for."""
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell
        features = ""
    version = (_numba_folder() / "_version.py").read_bytes()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, llvm.llvm_version_info, version


@cache
def _llvm() -> Any:
    """LLVM, told of the C functions that Numba's code calls."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name, address in _helpers().items():
        llvm.add_symbol(f"numba_{name}", address)
    return llvm


def _helpers() -> Any:
    name = "numba._helperlib"
    if name in sys.modules:
        return sys.modules[name].c_helpers
    spec = PathFinder.find_spec(name, [str(_numba_folder())])
    assert spec is not None
    module = module_from_spec(spec)
    sys.modules.pop(name, None)  # Numba, if it comes later, imports it as its own
    return module.c_helpers


def _numba_folder() -> Path:
    spec = find_spec("numba")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent
