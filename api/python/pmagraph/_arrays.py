"""Whole arrays to and from C, without a loop in Python."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._convert import MAX_ID, Vertex, bad_id, c_name
from ._errors import InvalidError, check
from ._native import ffi, lib

Ids = NDArray[np.uint32]
Reals = NDArray[np.float64]
Vertices = Union[Iterable[Vertex], NDArray[Any]]

_C_TYPES: dict[np.dtype[Any], str] = {
    np.dtype(np.bool_): "bool[]",
    np.dtype(np.uint32): "uint32_t[]",
    np.dtype(np.int64): "int64_t[]",
    np.dtype(np.uint64): "uint64_t[]",
    np.dtype(np.float64): "double[]",
}

_new_unzeroed = ffi.new_allocator(should_clear_after_alloc=False)


def pointer(array: NDArray[Any] | None) -> Any:
    """A C array, which keeps the NumPy array alive."""
    return ffi.NULL if array is None else ffi.from_buffer(_C_TYPES[array.dtype], array)


def adopt(memory: Any, count: int, dtype: DTypeLike) -> NDArray[Any]:
    """An array that owns memory from the library."""
    if memory == ffi.NULL:
        return np.empty(0, dtype)
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer(ffi.buffer(ffi.gc(memory, lib.pmg_free, size), size), dtype)


def array_by_id(graph: Any, dtype: DTypeLike, columns: int = 1) -> NDArray[Any]:
    memory = ffi.new("void **")
    check(lib.pmg_alloc_by_id(graph, np.dtype(dtype).itemsize * columns, memory))
    return adopt(memory[0], lib.pmg_id_bound(graph) * columns, dtype)


def packed(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Copies only if C could not read the array as it is."""
    return np.require(array, dtype, ["C", "A"])


def as_reals(numbers: ArrayLike, what: str) -> Reals:
    array = np.asarray(numbers)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must be real numbers, not {array.dtype}")
    return packed(array, np.float64)


def check_length(array: NDArray[Any], count: int, what: str) -> None:
    if array.shape != (count,):
        raise InvalidError(f"{what} must have the shape ({count},), not {array.shape}")


def as_ids(array: NDArray[Any]) -> Ids:
    if array.dtype != np.uint32 and array.size > 0:
        for extreme in int(array.min()), int(array.max()):
            if not 0 <= extreme <= MAX_ID:
                raise bad_id(extreme)
    return packed(array, np.uint32)


class VertexArray:
    """Vertices as C takes them: `ids` if an array of integers was given, and always names()."""

    def __init__(self, vertices: Vertices) -> None:
        if isinstance(vertices, (str, bytes)):
            raise TypeError("expected many vertices, not one key")
        self.ids: Ids | None = None
        if isinstance(vertices, range):
            vertices = np.arange(vertices.start, vertices.stop, vertices.step)
        if hasattr(vertices, "__array__"):
            array = np.asarray(vertices)
            if array.ndim != 1:
                raise InvalidError(f"an array of vertices has 1 dimension, not {array.ndim}")
            if array.dtype.kind in "iu" or array.size == 0:
                self.ids = as_ids(array.astype(np.uint32) if array.size == 0 else array)
                self.count = len(self.ids)
                return
            self._items: list[Any] = array.tolist()
        else:
            self._items = list(vertices)
        self.count = len(self._items)

    def where(self, wanted: NDArray[np.bool_]) -> VertexArray:
        return VertexArray(compress(self._items, wanted) if self.ids is None else self.ids[wanted])

    def names(self) -> Any:
        """An array of pmg_name, which borrows from this object."""
        names = _new_unzeroed("pmg_name[]", self.count)
        if self.ids is not None:
            lib.py_name_ids(pointer(self.ids), names, self.count)
        elif not self._split_joined_keys(names):
            self._borrowed: object = list(map(c_name, self._items))
            names[0 : self.count] = self._borrowed
        return names

    def _split_joined_keys(self, names: Any) -> bool:
        """The quick way, for keys of one type that hold no NUL."""
        try:
            # Joining bytes would take any buffer, such as a NumPy integer, for a key.
            if (
                self._items
                and type(self._items[0]) is bytes
                and len({*map(type, self._items)}) == 1
            ):
                text = b"\0".join(self._items)
            else:
                text = "\0".join(self._items).encode("utf-8", "surrogateescape")
        except TypeError:
            return False
        self._borrowed = buffer = ffi.from_buffer(text)
        return bool(lib.py_split_keys(buffer, len(text), names, self.count))
