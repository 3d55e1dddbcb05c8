"""Compiles a kernel to object code. It relies on Numba's internals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numba
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from pepa.support.kernels.linking import ObjectCode

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def type_of(compiled: Any) -> Any:
    """The type that Numba gives a dispatcher or an intrinsic."""
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(compiled)


def _argument_type(value: Any) -> Any:
    """As `numba.typeof`, which however gives a large integer a type of its own."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([*map(_argument_type, value)], type(value))
    return numba.int64 if type(value) is int else numba.typeof(value)


class Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` gives, but even under NUMBA_DISABLE_JIT: kernels rely on machine integers."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        super().__init__(function, locals={}, targetoptions={**_OPTIONS, **options})

    def compile(self, signature: Any) -> Any:
        # Numba compiles its own `min`, `range` and so on when they are first met, and the switch stops that too.
        with global_compiler_lock:
            disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
            try:
                return super().compile(signature)
            finally:
                config.DISABLE_JIT = disabled

    def object_code(self, arguments: tuple[Any, ...]) -> ObjectCode:
        signature = tuple(map(_argument_type, arguments))
        self.compile(signature)
        result = self.overloads[signature]
        if result.library.has_dynamic_globals or result.environment.consts:
            raise TypeError(f"the kernel {self.py_func.__name__} holds an address that lasts only for this process")
        entry, environment = result.fndesc.llvm_cpython_wrapper_name, result.fndesc.env_name
        return ObjectCode(entry, environment, result.library._get_compiled_object())
