"""Compiles hot loops with Numba.

A kernel takes arrays that its caller allocated and allocates none itself, so it is compiled without
reference counting. It releases the interpreter lock, and returns soon enough for Ctrl-C to be noticed.
Nothing here changes how Numba treats the rest of a user's program.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from pepa.support.kernel_cache import KernelCache

_F = TypeVar("_F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """A compiled loop that Python calls."""
    return _cached(function)


def vector_kernel(function: _F) -> _F:
    """A kernel whose sums may be reordered, so that they use the processor's vector units."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz"})


def inline(function: _F) -> _F:
    """A part of a kernel, which only compiled code calls."""
    return cast(_F, _Compiled(function, forceinline=True, no_cpython_wrapper=True))


def _cached(function: _F, **options: object) -> _F:
    compiled = _Compiled(function, **options)
    compiled._cache = KernelCache(compiled)
    return cast(_F, compiled)


class _Compiled(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` gives, but even under NUMBA_DISABLE_JIT: kernels rely on machine integers."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        super().__init__(function, locals={}, targetoptions=_OPTIONS | options)

    def compile(self, signature: Any) -> Any:
        # Numba compiles its own `min`, `range` and so on when they are first met, and the switch stops that too.
        with global_compiler_lock:
            disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
            try:
                return super().compile(signature)
            finally:
                config.DISABLE_JIT = disabled
