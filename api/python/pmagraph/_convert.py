"""Single Python values to and from C."""

from __future__ import annotations

import math
import numbers
import operator
import os
import sys
from collections.abc import Sequence
from typing import IO, Any, Union

import numpy as np

from ._errors import InvalidError, LimitError
from ._native import ffi, lib

Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
Vertex = Union[str, bytes, int, "np.integer[Any]"]
Name = Union[str, int]

NO_ID: int = lib.PMG_NO_ID
MAX_ID: int = lib.PMG_MAX_ID

_NO_WAIT, _FOREVER = -1, 2**63 - 1


def c_text(text: str | bytes, what: str) -> bytes:
    if isinstance(text, str):
        text = text.encode("utf-8", "surrogateescape")
    elif not isinstance(text, bytes):
        raise TypeError(f"{what} must be a str, not {type(text).__name__}")
    if b"\0" in text:
        raise InvalidError(f"{what} holds a NUL character")
    return text


def c_path(path: Path) -> bytes:
    return c_text(os.fsencode(path), "the path")


def c_property(name: str) -> bytes:
    return c_text(name, "a property's name")


def bad_id(number: int) -> LimitError:
    return LimitError(f"{number} is no id: ids run from 0 to {MAX_ID}")


def c_name(vertex: Vertex) -> tuple[Any, int, int]:
    """The fields of a pmg_name."""
    if isinstance(vertex, str):
        vertex = vertex.encode("utf-8", "surrogateescape")
    if isinstance(vertex, bytes):
        return ffi.from_buffer(vertex), len(vertex), NO_ID
    if isinstance(vertex, bool) or not isinstance(vertex, (int, np.integer)):
        raise TypeError(f"a vertex is a str, bytes or an int, not {type(vertex).__name__}")
    if not 0 <= int(vertex) <= MAX_ID:
        raise bad_id(int(vertex))
    return ffi.NULL, 0, int(vertex)


def c_direction(reverse: bool) -> int:
    return int(lib.PMG_IN if reverse else lib.PMG_OUT)


def c_count(number: int, what: str, bits: int) -> int:
    if not 0 <= operator.index(number) < 2**bits:
        raise InvalidError(f"{what} is {number}, and must be from 0 to {2**bits - 1}")
    return int(number)


def c_wait(seconds: float | None, what: str) -> int | None:
    """A time limit as the C API takes it. None stays None, and infinity is no limit."""
    if seconds is None:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real):
        raise TypeError(f"{what} is a number of seconds, not {type(seconds).__name__}")
    if not seconds >= 0:
        raise InvalidError(f"{what} is {seconds} seconds, and must be 0 or more")
    return min(math.ceil(min(seconds * 1000, _FOREVER)), _FOREVER) or _NO_WAIT


def c_choice(choice: object, choices: Sequence[object], what: str) -> int:
    """The value of the C enum whose members, from 0, are `choices`."""
    if choice not in choices:
        raise InvalidError(f"{what} is {choice!r}, and must be one of {list(choices)}")
    return choices.index(choice)


# In the C API a zero option is the default. Here None is, and a zero must not pass for it.
_ZERO_IS_A_VALUE = frozenset(
    {"direction", "duplicates", "header", "if_at", "reorder", "seed", "source"}
)

# These take a zero as the least normal number, as the command does.
_ZERO_IS_TINY = frozenset({"damping", "delta", "tolerance"})


def _set_field(struct: Any, name: str, value: object) -> None:
    default = getattr(struct, name)
    if isinstance(default, bool):
        value = bool(value)
    elif name in _ZERO_IS_TINY and value == 0:
        value = sys.float_info.min
    elif isinstance(default, (int, float)) and value == 0 and name not in _ZERO_IS_A_VALUE:
        raise InvalidError(f"{name} must be above 0")
    try:
        setattr(struct, name, value)
    except OverflowError:
        raise InvalidError(f"{name} cannot be {value!r}") from None
    except TypeError:
        raise TypeError(f"{name} cannot be a {type(value).__name__}") from None


def c_struct(ctype: str, **fields: object) -> Any:
    """A size-stamped struct, in which a field that is None keeps its default. It borrows what its
    pointers point to."""
    struct = ffi.new(ctype + " *", [ffi.sizeof(ctype)])
    for name, value in fields.items():
        if value is not None:
            _set_field(struct, name, value)
    return struct


def c_string(text: bytes | None) -> Any:
    """For a field of a struct."""
    return None if text is None else ffi.new("char[]", text)


def open_stream(file: Path | int, mode: str) -> IO[Any]:
    """Opens a path, or borrows a descriptor, for C to read or write."""
    return open(file, mode, buffering=0, closefd=not isinstance(file, int))
