"""Standard output and standard error: results, diagnostics and progress."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

import click

from pepa.support import progress
from pepa.support.diagnostics import Diagnostic, in_order
from pepa.support.errors import InputError, draw_all

_QUIET_SECONDS = 1.5
_REDRAW_SECONDS = 0.2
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
    if not sys.stderr.isatty():
        yield
        return
    latest, is_over = [""], threading.Event()

    def draw() -> None:  # on a thread, so that what was reported early shows during a long step
        shown, pause = "", _QUIET_SECONDS
        while not is_over.wait(pause):
            line, pause = latest[0][: _columns() - 1], _REDRAW_SECONDS
            if line != shown:
                click.echo(f"\r{line:{len(shown)}}", nl=False, err=True)
                shown = line
        if shown:
            click.echo(f"\r{'':{len(shown)}}\r", nl=False, err=True)

    def note(message: str) -> None:
        latest[0] = message

    drawing = threading.Thread(target=draw, daemon=True)
    drawing.start()
    try:
        with progress.listening(note):
            yield
    finally:
        is_over.set()
        drawing.join()


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80
