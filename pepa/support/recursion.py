"""Recursion that cannot overflow the stack."""

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

_T = TypeVar("_T")

Recursive: TypeAlias = Generator[Any, Any, _T]
"""A function that calls itself as `result = yield function(argument)`."""


def unwind(call: Recursive[_T]) -> _T:
    """Run a `Recursive` call, keeping its frames on the heap."""
    frames: list[Recursive[Any]] = [call]
    result: Any = None
    while frames:
        try:
            frames.append(frames[-1].send(result))
            result = None
        except StopIteration as finished:
            frames.pop()
            result = finished.value
    value: _T = result
    return value
