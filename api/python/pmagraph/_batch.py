"""Batches of changes."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any, Callable

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import VertexArray, Vertices, as_reals, check_length, packed, pointer
from ._convert import Value, Vertex, c_name, c_property, c_string, c_struct, c_value
from ._errors import InvalidError, LimitError, check
from ._handle import Handle, held
from ._native import lib
from ._results import CommitResult

if TYPE_CHECKING:
    from ._snapshot import Snapshot

_COLUMN_TYPES = {
    "b": (lib.PMG_BOOL, np.bool_),
    "i": (lib.PMG_INT64, np.int64),
    "u": (lib.PMG_INT64, np.int64),
    "f": (lib.PMG_DOUBLE, np.float64),
}


def column_type(dtype: np.dtype[Any]) -> tuple[int, Any]:
    """The pmg_type that holds such items, and its dtype."""
    if dtype.kind not in _COLUMN_TYPES:
        raise TypeError(f"a column holds integers, floats or bools, not {dtype}")
    return _COLUMN_TYPES[dtype.kind]


def _as_column(values: Any) -> Any:
    """An array, masked where values are missing. Left to itself, NumPy would round integers to
    floats if one is missing or too large."""
    plain = getattr(getattr(values, "dtype", None), "numpy_dtype", None)
    if plain is not None and plain.kind in _COLUMN_TYPES:  # a nullable type of pandas
        items = values.to_numpy(plain, na_value=plain.type(0))
        return np.ma.MaskedArray(items, np.asarray(values.isna()))
    array = np.asanyarray(values)
    widened = isinstance(values, (list, tuple)) and array.dtype.kind in "fO" and array.size > 0
    if widened and all(isinstance(value, (int, np.integer)) for value in values):
        return np.array([c_value(value)["integer"] for value in values], np.int64)
    return array


class Batch(Handle):
    """An ordered list of changes. A method that refuses its arguments adds none.

    Store.batch() makes one and commits it. One made directly belongs to no store, and is for
    Store.commit() and Snapshot.what_if().
    """

    _kind = "batch"

    def __init__(self) -> None:
        super().__init__(lib.pmg_batch_create)
        self._lock = threading.RLock()  # in C a batch belongs to one thread at a time
        self.result: CommitResult | None = None
        """Set once the block of Store.batch() has committed."""

    @held
    def _call(self, function: Callable[..., int], *arguments: object) -> None:
        with self._lock:
            status = function(self._pointer, *arguments)
        check(status)

    @held
    def __len__(self) -> int:
        with self._lock:
            return int(lib.pmg_batch_count(self._pointer))

    def clear(self) -> None:
        """Forgets the changes so far."""
        self._call(lib.pmg_batch_clear)

    def add_vertex(self, vertex: Vertex) -> None:
        """Adds a vertex, unless it is there."""
        self._call(lib.pmg_batch_add_vertex, c_name(vertex))

    def delete_vertex(self, vertex: Vertex) -> None:
        """Also deletes its edges and all their properties."""
        self._call(lib.pmg_batch_delete_vertex, c_name(vertex))

    def add_edge(self, source: Vertex, target: Vertex, weight: float = 1.0) -> None:
        """Adds missing endpoints too. If the edge is there, sets its weight."""
        self._call(lib.pmg_batch_add_edge, c_name(source), c_name(target), weight)

    def delete_edge(self, source: Vertex, target: Vertex) -> None:
        """Deleting what is absent does nothing."""
        self._call(lib.pmg_batch_delete_edge, c_name(source), c_name(target))

    def set(self, vertex: Vertex, name: str, value: Value) -> None:
        """Sets a property, and adds the vertex if it is missing."""
        self._call(lib.pmg_batch_set, c_name(vertex), c_property(name), c_value(value))

    def unset(self, vertex: Vertex, name: str) -> None:
        """Removes a property."""
        self._call(lib.pmg_batch_unset, c_name(vertex), c_property(name))

    def set_edge(self, source: Vertex, target: Vertex, name: str, value: Value) -> None:
        """Sets a property of an edge. If the edge is missing, the commit fails."""
        ends = c_name(source), c_name(target)
        self._call(lib.pmg_batch_set_edge, *ends, c_property(name), c_value(value))

    def unset_edge(self, source: Vertex, target: Vertex, name: str) -> None:
        """Removes a property of an edge."""
        self._call(lib.pmg_batch_unset_edge, c_name(source), c_name(target), c_property(name))

    def add_vertices(self, vertices: Vertices) -> None:
        """add_vertex() for each."""
        self._append_for_each(VertexArray(vertices), None, kind=lib.PMG_ADD_VERTEX)

    def delete_vertices(self, vertices: Vertices) -> None:
        """delete_vertex() for each."""
        self._append_for_each(VertexArray(vertices), None, kind=lib.PMG_DELETE_VERTEX)

    def add_edges(
        self, sources: Vertices, targets: Vertices, weights: ArrayLike | None = None
    ) -> None:
        """add_edge() for each."""
        first, second = _ends(sources, targets)
        reals = None if weights is None else as_reals(weights, "weights")
        if reals is not None:
            check_length(reals, first.count, "weights")
        by_id, by_name = lib.pmg_batch_add_edges, lib.pmg_batch_add_named_edges
        self._append_edges(by_id, by_name, first, second, pointer(reals))

    def delete_edges(self, sources: Vertices, targets: Vertices) -> None:
        """delete_edge() for each."""
        by_id, by_name = lib.pmg_batch_delete_edges, lib.pmg_batch_delete_named_edges
        self._append_edges(by_id, by_name, *_ends(sources, targets))

    def set_column(self, vertices: Vertices, name: str, values: ArrayLike) -> None:
        """set() for each, from an array of integers, floats or bools. Masked items, and the NA of
        pandas, are skipped."""
        column = _as_column(values)
        many, array = VertexArray(vertices), np.asarray(column)
        check_length(array, many.count, "values")
        if isinstance(column, np.ma.MaskedArray):
            wanted = ~np.ma.getmaskarray(column)
            many, array = many.where(wanted), array[wanted]
        kind, dtype = column_type(array.dtype)
        if array.dtype.kind == "u" and int(array.max(initial=0)) >= 2**63:
            raise LimitError(f"{array.max()} does not fit in 64 bits")
        text = c_string(c_property(name))
        self._append_for_each(
            many, packed(array, dtype), kind=lib.PMG_SET, property=text, value={"type": kind}
        )

    def add_graph(self, graph: Snapshot) -> None:
        """Adds every edge of a snapshot, of any store, by the names of its vertices."""
        self._append_graph(lib.pmg_batch_add_graph, graph)

    def delete_graph(self, graph: Snapshot) -> None:
        """Deletes every edge of a snapshot, of any store, by the names of its vertices."""
        self._append_graph(lib.pmg_batch_delete_graph, graph)

    def _append_for_each(self, vertices: VertexArray, values: Any, **fields: object) -> None:
        change = c_struct("pmg_change", **fields)
        names = vertices.names()
        self._call(lib.py_append_for_each, change, names, pointer(values), vertices.count)

    def _append_edges(
        self, by_id: Any, by_name: Any, first: VertexArray, second: VertexArray, *weights: object
    ) -> None:
        if first.ids is not None and second.ids is not None:
            self._call(by_id, pointer(first.ids), pointer(second.ids), *weights, first.count)
        else:
            self._call(by_name, first.names(), second.names(), *weights, first.count)

    def _append_graph(self, function: Callable[..., int], graph: Snapshot) -> None:
        if getattr(graph, "_kind", None) != "snapshot":
            raise TypeError(f"expected a Snapshot, not {type(graph).__name__}")
        held(lambda source: self._call(function, source._pointer))(graph)


def lend(batch: Batch, use: Callable[[Any], int]) -> None:
    """Gives the C batch to `use`, and checks the status that it returns."""
    if not isinstance(batch, Batch):
        raise TypeError(f"expected a Batch, not {type(batch).__name__}")
    batch._call(use)


def _ends(sources: Vertices, targets: Vertices) -> tuple[VertexArray, VertexArray]:
    first, second = VertexArray(sources), VertexArray(targets)
    if first.count != second.count:
        raise InvalidError(f"there are {first.count} sources but {second.count} targets")
    return first, second
