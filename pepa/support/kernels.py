"""Compiles hot loops with Numba, and caches them.

A kernel takes arrays that its caller allocated and allocates none itself, so it is compiled without
reference counting. It releases the interpreter lock, and returns soon enough for Ctrl-C to be noticed.
"""

import os
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_F = TypeVar("_F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """A compiled loop that Python calls."""
    return _cached(function)


def vector_kernel(function: _F) -> _F:
    """A kernel whose sums may be reordered, so that they use the processor's vector units."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz"})


def inline(function: _F) -> _F:
    """A part of a kernel, which only compiled code calls."""
    return cast(_F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def _cached(function: _F, **options: object) -> _F:
    # Numba notices changes only in a kernel's own file, but names the cache after the function.
    # A digest of the kernel's package in the name keeps it from running with stale parts.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent):08x}"
    try:
        compiled = numba.njit(function, cache=True, **_OPTIONS, **options)
    except RuntimeError:  # neither the install nor the home folder is writable
        folder = _private_folder()
        numba.config.CACHE_DIR = folder or ""
        compiled = numba.njit(function, cache=folder is not None, **_OPTIONS, **options)
    _load_without_compiler(getattr(compiled, "_cache", None))
    return cast(_F, compiled)


def _load_without_compiler(store: Any) -> None:
    """Before it loads cached code Numba readies its whole compiler, which is a third of our start-up.

    Kernels that use no reference counting need none of that. A Numba without these internals just loads as usual.
    """

    def load(signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return store._load_overload(signature, context)

    if hasattr(store, "_load_overload"):
        store.load_overload = load


@cache
def _digest(package: Path) -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(package.glob("*.py"))))


def _private_folder() -> str | None:
    """A temporary folder that no other user can write to: the cache holds code that we run."""
    try:
        folder = Path(tempfile.gettempdir(), f"pepa-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (OSError, AttributeError):
        return None
    return str(folder) if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the wait of a first run."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("pepa."):
            self.given = True
            print("pepa: compiling its kernels; later runs start at once", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
