"""Keeps compiled kernels between runs, one file for each kernel and signature.

It stands in for Numba's cache, which notices changes only in a kernel's own file, fails on a damaged or
unwritable one, and readies the whole compiler before it loads anything: a third of our start-up.
"""

import os
import pickle
import sys
import zlib
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from pepa.support import caches
from pepa.support.kernel_digest import code_digest, describe_type, digest

_CHECKSUM_BYTES = 4


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, compiled: Any) -> None:
        self._compiled, function = compiled, compiled.py_func
        self._home = Path(function.__code__.co_filename).parent
        self._stem = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"

    @cached_property
    def _edition(self) -> str:
        """Worked out at the first call, since a kernel's parts may be defined after it."""
        return f"{self._stem}.{code_digest(self._compiled)}"

    def _file_name(self, signature: Any) -> str:
        arguments = map(describe_type, sigutils.normalize_signature(signature)[0])
        machine = self._compiled.targetctx.codegen().magic_tuple()
        tools = numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        return f"{self._edition}.{digest([*arguments, machine, tools])}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature)
        for folder in caches.folders(self._home):
            with suppress(OSError):
                content = (folder / name).read_bytes()
                code = content[_CHECKSUM_BYTES:]
                if code and content[:_CHECKSUM_BYTES] == _checksum(code):
                    # It names the classes of its arguments, which may have moved since.
                    with suppress(ImportError, AttributeError):
                        return CompileResult._rebuild(context, *pickle.loads(code))
        _say_once("compiling its kernels; later runs start at once")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses, which hold only in this process
            return
        name, code = self._file_name(signature), serialize.dumps(result._reduce())
        for folder in caches.folders(self._home):
            with suppress(OSError):
                _write(folder / name, _checksum(code) + code)
                self._remove_old_editions(folder)
                return
        _say_once("the kernels cannot be saved, so every run will be compiling them; set NUMBA_CACHE_DIR to a folder")

    def _remove_old_editions(self, folder: Path) -> None:
        for path in folder.glob(f"{self._stem}.*.nbc"):
            if not path.name.startswith(self._edition):
                with suppress(OSError):
                    path.unlink()


def _checksum(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(_CHECKSUM_BYTES)


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all, since other processes may be reading."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _say_once(message: str) -> None:
    if sys.stderr:
        with suppress(OSError):
            line = f"pepa: {message}"  # on a terminal, it takes the place of the line of progress
            print(f"\r{line:79}" if sys.stderr.isatty() else line, file=sys.stderr, flush=True)
