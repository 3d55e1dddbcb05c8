"""Reads text however it was saved, and writes files whole or not at all."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TypeGuard

from pepa.support import limits
from pepa.support.diagnostics import Source, did_you_mean
from pepa.support.errors import InputError, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVE_MARK = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", "save it as .xlsx or CSV, with no password"),
    b"%PDF-": ("a PDF", "copy the model or the table from it into a text file"),
}
_LINE_END = re.compile("\r{1,3}\n|\r")
_ODD_LINE_END = "[\x85\u2028\u2029]"
_IGNORED = re.compile("[\ufeff\u200b\u200e\u200f\u2060]|\x1a\\s*\\Z|^```\\w*$", re.MULTILINE)


def read_file(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    """What a file holds, or standard input for `-`, and its name for messages."""
    name = os.fspath(path)
    unread = Source(shown := "<stdin>" if name == "-" else name)
    try:
        if name == "-":
            data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            with open(name, "rb") as file:
                data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as fault:
        raise InputError(unread.error(None, *_why_unreadable(Path(name), fault))) from None
    return data, shown


def is_archive(data: str | bytes, path: str) -> TypeGuard[bytes]:
    _check_size(Source(path), len(data))
    return isinstance(data, bytes) and data.startswith(_ARCHIVE_MARK)


def text_source(text: str | bytes, path: str | None) -> Source:
    """The text with plain line ends, and without the characters that no editor shows or Markdown fences."""
    _check_size(Source(path), len(text))
    digest = checksum(text)
    text, code_page = _decode(text, Source(path)) if isinstance(text, bytes) else (text, None)
    return Source(path, _IGNORED.sub("", _LINE_END.sub("\n", text)), code_page, digest)


def checksum(data: str | bytes) -> str:
    return hashlib.sha256(data if isinstance(data, bytes) else data.encode(errors="replace")).hexdigest()


def with_plain_lines(source: Source, verbatim: str = "(?!)") -> Source:
    """Unicode's line separators end lines too, except in what matches `verbatim`, if the text has other line ends."""
    if not re.search(_ODD_LINE_END, source.text):
        return source
    kept = verbatim if "\n" in source.text.strip() else "(?!)"
    return replace(source, text=re.sub(f"({kept})|{_ODD_LINE_END}", lambda match: match[1] or "\n", source.text))


def _check_size(source: Source, size: int) -> None:
    if size > limits.FILE_BYTES:
        message = f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB"
        remedy = "write repeated components as arrays, or build the model from Python with pepa.library"
        raise LimitError(source.error(None, message, remedy))


def _why_unreadable(path: Path, fault: Exception) -> tuple[str, str | None]:
    if isinstance(fault, FileNotFoundError):
        siblings = []
        with suppress(OSError):
            siblings = [str(path.parent / name) for name in os.listdir(path.parent)]
        return "there is no such file", did_you_mean(str(path), siblings)
    if os.path.isdir(path):
        return "this is a folder, not a file", "name a model or a spec inside it"
    return f"the file cannot be read: {getattr(fault, 'strerror', fault)}", None


def _decode(data: bytes, source: Source) -> tuple[str, str | None]:
    """The text, and the code page if that had to be guessed."""
    for mark, (what, remedy) in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(source.error(None, f"this is {what}, which cannot be read", remedy))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if encoding:
        try:
            return data.decode(encoding), None
        except UnicodeDecodeError:
            message = f"the file starts as {encoding.upper()} but does not go on so"
            raise InputError(source.error(None, message, "save it again as UTF-8")) from None
    if b"\0" in data.rstrip(b"\0"):
        raise InputError(source.error(None, "this is not a text file", "save it as plain text, in UTF-8"))
    data = data.rstrip(b"\0").removeprefix(codecs.BOM_UTF8)
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), None
    text = data.decode("utf-8", errors="replace")
    if len(re.findall("[^\0-\x7f]", text)) > 4 * text.count("\ufffd"):
        return text, "UTF-8 with stray bytes"
    # Code pages agree on the digits and signs, so the choice can only change how a name or comment looks.
    # The exceptions are the full-width comma and the words of a table's header, which give a code page away.
    for encoding in ("gb18030", "cp932", "cp950", "cp1251"):
        with suppress(UnicodeDecodeError):
            if re.search(r"\d，\s*\d|故障|失效|数量|名称|[Оо]тказ|[Кк]оличеств", text := data.decode(encoding)):
                return text, encoding
    return data.decode("cp1252", errors="replace"), "cp1252"


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) * 6 <= len(data):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write to, which takes the place of `path` only once it is complete."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
            with open(path, "wb") as file:
                yield file
            return
        with open(draft, "xb") as file:
            yield file
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as fault:
        raise _unwritable(path, fault.strerror or str(fault)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, and not after an hour's work, if `path` clearly cannot be written."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise _unwritable(path, "it is a folder")
    if not os.path.exists(path) and not os.path.isdir(folder):
        raise _unwritable(path, "its folder does not exist")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise _unwritable(path, "permission denied")


def _unwritable(path: str | os.PathLike[str], reason: str) -> InputError:
    message = f"the file cannot be written: {reason}"
    return InputError(Source(os.fspath(path)).error(None, message, "choose another path"))
