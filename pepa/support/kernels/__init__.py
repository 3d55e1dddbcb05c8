"""Hot loops, which Numba compiles once and later runs load without importing it.

A kernel takes arrays that its caller allocated and allocates none itself, so it is compiled without
reference counting. It releases the interpreter lock, and returns soon enough for Ctrl-C to be noticed.
Nothing here changes how Numba treats the rest of a user's program.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

from pepa.support.kernels.cache import KernelCache
from pepa.support.kernels.digest import kind_of
from pepa.support.kernels.linking import Entry, linked

_F = TypeVar("_F", bound=Callable[..., Any])

_loading = threading.Lock()


def kernel(function: _F) -> _F:
    """A compiled loop that Python calls, with numbers, arrays and tuples of them, by position."""
    return cast(_F, _Kernel(function))


def vector_kernel(function: _F) -> _F:
    """A kernel whose sums may be reordered, so that they use the processor's vector units."""
    return cast(_F, _Kernel(function, fastmath={"reassoc", "contract", "nsz"}))


def inline(function: _F) -> _F:
    """A part of a kernel, which only compiled code calls."""
    return cast(_F, _Part(function, forceinline=True, no_cpython_wrapper=True))


def intrinsic(make: Callable[[], Any]) -> Any:
    """A part that Numba or LLVM provides. `make` imports and returns it, when a kernel is compiled."""
    return _Intrinsic(make)


class _Part:
    """A function for compiled code to call. Numba asks a global that it does not know for its `_numba_type_`."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        self.function, self.options = function, options
        update_wrapper(cast(Any, self), function)

    @cached_property
    def _compiled(self) -> Any:
        from pepa.support.kernels.compiling import Dispatcher

        return Dispatcher(self.function, self.options)

    @property
    def _numba_type_(self) -> Any:
        from pepa.support.kernels.compiling import type_of

        return type_of(self._compiled)


class _Intrinsic(_Part):
    @cached_property
    def _compiled(self) -> Any:
        return self.function()


class _Kernel(_Part):
    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        super().__init__(function, **options)
        self._entries: dict[object, Entry] = {}
        self._cache = KernelCache(self)

    def __call__(self, *arguments: Any) -> Any:
        kind = kind_of(arguments)
        return (self._entries.get(kind) or self._entry(kind, arguments))(None, arguments, None)

    def _entry(self, kind: object, arguments: tuple[Any, ...]) -> Entry:
        with _loading:
            if kind not in self._entries:
                if (code := self._cache.load(kind)) is None:
                    code = self._compiled.object_code(arguments)
                    self._cache.save(kind, code)
                self._entries[kind] = linked(code)
            return self._entries[kind]
