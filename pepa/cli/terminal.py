"""Standard output and standard error: results, diagnostics and progress."""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

import click

from pepa.support import progress
from pepa.support.diagnostics import Diagnostic, in_order
from pepa.support.errors import InputError, draw_all

_QUIET_SECONDS = 1.5
_SEVERITY = re.compile(r"^(?![ \d]* \|)(\S.*?: |)(error|warning):", re.MULTILINE)


def is_styled(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def write_output(text: str) -> None:
    try:
        sys.stdout.buffer.write(text.encode(sys.stdout.encoding if sys.stdout.isatty() else "utf-8", "replace"))
        sys.stdout.buffer.flush()
    except OSError as fault:
        # What is left in the buffer would fail again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(fault, BrokenPipeError):  # a reader such as `head` has seen enough
            raise InputError(f"the output cannot be written: {fault.strerror}") from None


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    def coloured(match: re.Match[str]) -> str:
        return match[1] + click.style(f"{match[2]}:", "red" if match[2] == "error" else "yellow", bold=True)

    if text := draw_all(in_order(diagnostics)):
        click.echo(_SEVERITY.sub(coloured, text) if is_styled(sys.stderr) else text, err=True)


@contextmanager
def progress_line() -> Iterator[None]:
    """On a terminal, work that takes a while shows how far it is on one line, which is then cleared."""
    due, width = time.monotonic() + _QUIET_SECONDS, 0

    def show(message: str) -> None:
        nonlocal due, width
        if time.monotonic() >= due:
            click.echo(f"\r{message[:79]:{width}}", nl=False, err=True)
            due, width = time.monotonic() + 0.1, len(message[:79])

    try:
        with progress.listening(show if sys.stderr.isatty() else None):
            yield
    finally:
        if width:
            click.echo(f"\r{'':{width}}\r", nl=False, err=True)
