"""Digests of all that decides a kernel's machine code, so that it is compiled again exactly when that changes."""

import hashlib
from collections.abc import Iterable, Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_NUMBERS: dict[type, str] = {np.dtype(code).type: np.dtype(code).str for code in "?bBhHiIlLqQfdD"}
_NUMBERS |= {cls: _NUMBERS[np.dtype(cls.__name__).type] for cls in (bool, int, float, complex)}


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:16]


def code_digest(kernel: Any) -> str:
    """Covers the bytecode of a kernel and of its parts, and the constants that they read, from whichever module.

    Numba freezes a global's value into the machine code, so the value counts and not the text that defines it.
    """
    return digest(_describe(kernel, (), set()))


def kind_of(value: Any) -> object:
    """What compiled code takes for granted of an argument: values of one kind have one type in Numba."""
    if (cls := type(value)) is np.ndarray:
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.fnc, flags.writeable
    if isinstance(value, tuple):
        return cls.__name__, getattr(cls, "_fields", None), *map(kind_of, value)
    return _NUMBERS[cls]


def _describe(value: Any, attributes: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """`attributes` are the names that the code which holds the value might look up on it."""
    if isinstance(value, ModuleType):
        # The versions of these libraries are part of the cache's key.
        if value.__name__.partition(".")[0] not in ("math", "numba", "numpy") and (value, attributes) not in seen:
            seen.add((value, attributes))
            yield from _named(vars(value), attributes, seen)
    elif hasattr(type(value), "_numba_type_"):
        yield value.function.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe(tuple(sorted(value.options.items())), (), seen)
            yield from _function(value.function, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_argcount, value.co_varnames
        yield from _describe(value.co_consts, (), seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _describe(item, attributes, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, type) and issubclass(value, Enum):
        yield list(value)
    elif callable(value):
        yield getattr(value, "__name__", None), getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum | None):
        yield value


def _function(function: FunctionType, seen: set[object]) -> Iterator[object]:
    names = tuple(_names(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__code__, function.__defaults__, enclosed), names, seen)
    yield from _named(function.__globals__, names, seen)


def _named(space: dict[str, Any], names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    for name in names:
        if name in space:
            yield name
            yield from _describe(space[name], names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
