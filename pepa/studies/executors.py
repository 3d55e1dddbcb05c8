"""Where the points of a study are solved."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import TypeVar

from pepa.support.errors import InputError

_T = TypeVar("_T")
_R = TypeVar("_R")

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise InputError(f"--jobs must be a whole number, 1 or more, not {self.jobs}")
        if (self.jobs > 1) + (self.scheduler is not None) + (self.executor is not None) > 1:
            raise InputError("--jobs, --scheduler and an executor each say where to solve", "give only one")

    @property
    def is_this_process(self) -> bool:
        return self.jobs == 1 and self.scheduler is None and self.executor is None

    def run(self, function: Callable[[_T], _R], items: Sequence[_T]) -> Iterator[tuple[int, _R | BaseException]]:
        """Each item's number and result as they finish, or the exception that took its place."""
        with self._opened() as executor:
            futures = {executor.submit(function, item): number for number, item in enumerate(items)}
            try:
                for future in as_completed(futures):
                    fault = CancelledError() if future.cancelled() else future.exception()
                    yield futures[future], future.result() if fault is None else fault
            finally:
                for future in futures:
                    future.cancel()

    def _opened(self) -> AbstractContextManager[Executor]:
        if self.executor is not None:
            return nullcontext(self.executor)
        return _processes(self.jobs) if self.scheduler is None else _cluster(self.scheduler)


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Ctrl-C is this process's to handle; it then ends the others.
    context, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, context, _ignore_interrupts) as executor:
        try:
            yield executor
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            raise


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask", 'install the extra: `pip install ".[cluster]"`') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as fault:
        remedy = "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
        raise InputError(f"no Dask scheduler answers at {address}: {fault}", remedy) from None
    with client:
        yield client.get_executor(pure=False)
