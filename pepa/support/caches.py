"""Where the results of compiling are kept between runs."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def folders(home: Path) -> Iterator[Path]:
    """Where the files of a package may be kept, the best first."""
    own = f"pepa-{hashlib.sha256(bytes(home)).hexdigest()[:16]}"  # two installs must not remove each other's files
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, own)
    else:
        yield home / "__pycache__"
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
        if os.path.isabs(user):
            yield Path(user, "numba", own)
    if private := _private_folder():
        yield private / own


def writable_file(home: Path, stem: str) -> str | None:
    """A place for a library that reads and writes its own cache."""
    for folder in folders(home):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return str(folder / f"{stem}.{sys.implementation.cache_tag}.pickle")
    return None


def _private_folder() -> Path | None:
    """A temporary folder that no other user can write to: the cache holds code that we run."""
    try:
        folder = Path(tempfile.gettempdir(), f"pepa-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (OSError, AttributeError):
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
