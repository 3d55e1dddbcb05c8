"""Keeps the object code of kernels between runs, one file for each kernel and kind of arguments.

It stands in for Numba's cache, which notices changes only in a kernel's own file, and fails on a damaged or
unwritable one.
"""

import os
import sys
import zlib
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pepa.support import caches
from pepa.support.kernels.digest import code_digest, digest
from pepa.support.kernels.linking import ObjectCode, toolchain

_CHECKSUM_BYTES = 4
_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")  # these change the code


class KernelCache:
    def __init__(self, kernel: Any) -> None:
        self._kernel, function = kernel, kernel.function
        self._source = function.__code__.co_filename
        self._stem = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"

    @cached_property
    def _edition(self) -> str:
        """Worked out at the first call, since a kernel's parts may be defined after it."""
        return f"{self._stem}.{code_digest(self._kernel)}"

    def _file_name(self, kind: object) -> str:
        return f"{self._edition}.{digest([kind, toolchain(), np.__version__, *map(os.environ.get, _SETTINGS)])}.nbc"

    def load(self, kind: object) -> ObjectCode | None:
        name = self._file_name(kind)
        for folder in caches.folders(Path(self._source).parent):
            with suppress(OSError):
                content = (folder / name).read_bytes()
                body = content[_CHECKSUM_BYTES:]
                if body and content[:_CHECKSUM_BYTES] == _checksum(body):
                    entry, environment, code = body.split(b"\n", 2)
                    return ObjectCode(entry.decode(), environment.decode(), code)
        _say_once("compiling its kernels; later runs start at once")
        return None

    def save(self, kind: object, code: ObjectCode) -> None:
        name, body = self._file_name(kind), f"{code.entry}\n{code.environment}\n".encode() + code.content
        for folder in caches.folders(Path(self._source).parent):
            with suppress(OSError):
                _write(folder / name, _checksum(body) + body)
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
