"""The `pepa` program: turns every way of ending into a message and an exit status."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

import click

from pepa.cli import terminal
from pepa.cli.commands import commands
from pepa.support.errors import InputError, LimitError, PepaError
from pepa.support.memory import keep_freed_memory

_INTERRUPTED = 130


def main() -> None:
    # A run is short and makes few cycles; searching for them, and tidying up at exit, would cost a fifth of it.
    gc.set_threshold(200_000, 50, 100)
    keep_freed_memory()
    # Idle BLAS threads spin for 2^26 cycles by default, on the cores that ours need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    status = exit_status(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def exit_status(arguments: Sequence[str]) -> int:
    error: PepaError
    try:
        commands.main(arguments or ["--help"], "pepa", standalone_mode=False)
    except click.UsageError as fault:
        error = InputError(fault.format_message(), f"see `{fault.ctx.command_path if fault.ctx else 'pepa'} --help`")
    except (click.Abort, KeyboardInterrupt):
        click.echo("pepa: interrupted", err=True)
        return _INTERRUPTED
    except MemoryError:
        error = LimitError("the memory ran out", "lower --max-states to stop sooner, or use `pepa simulate`")
    except PepaError as fault:
        error = fault
    except SystemExit as leaving:
        return int(leaving.code or 0)
    else:
        return 0
    with suppress(OSError):
        terminal.show_diagnostics(error.diagnostics)
    return error.exit_status
