"""The part of a snapshot that finds vertices and edges. pmagraph/query.h defines the answers."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ._arrays import Vertices, adopt, pointer
from ._convert import Name, Vertex, c_count, c_direction, c_name, c_property
from ._errors import InvalidError, check, message_text
from ._filters import Filter
from ._handle import Handle, held
from ._native import ffi, lib
from ._reader import Reader
from ._records import Conditions, Edge, Step, Words
from ._values import Value, collect

_FIND_OPTIONS, _EDGES_OPTIONS = ffi.typeof("pmg_find_options *"), ffi.typeof("pmg_edges_options *")


def _above_zero(number: int, what: str) -> int:
    if c_count(number, what, 64) == 0:
        raise InvalidError(f"{what} must be above 0")
    return int(number)


class _Query:
    """The options of a search for vertices or edges, with all that they borrow. Short queries are
    common, so this sets only the fields that are given, and without c_struct()."""

    def __init__(
        self,
        ctype: Any,
        keeps: Filter,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
    ) -> None:
        self._keeps = keeps
        self.options = ffi.new(ctype, {"size": ffi.sizeof(ctype.item), "filter": keeps.fields})
        if order_by is not None:
            self.options.order_by = self._order = ffi.new("char[]", c_property(order_by))
        if descending:
            self.options.descending = True
        if limit is not None:
            self.options.limit = _above_zero(limit, "limit")


def _find(label: Words, where: Conditions, equal: Mapping[str, object], *order: Any) -> _Query:
    return _Query(_FIND_OPTIONS, Filter(label, "a label", where, equal), *order)


def _make_edges_query(type: Words, where: Conditions, reverse: bool, *order: Any) -> _Query:
    query = _Query(_EDGES_OPTIONS, Filter(type, "a type", where), *order)
    query.options.direction = c_direction(reverse)
    return query


_recent_edges_query = functools.lru_cache(maxsize=128, typed=True)(_make_edges_query)


def _edges_query(type: Words, where: Conditions, reverse: bool, *order: Any) -> _Query:
    """Programs ask the same of many vertices, so options that are only text are made once. Values
    would make bad keys: Python takes 1 and True for equal, and a condition does not."""
    if (type is None or isinstance(type, str)) and (where is None or isinstance(where, str)):
        return _recent_edges_query(type, where, reverse, *order)
    return _make_edges_query(type, where, reverse, *order)


class _Found(Handle):
    """A cursor over the ids of an answer."""

    _kind = "found"

    def __init__(self, graph: Any, query: _Query) -> None:
        super().__init__(lib.pmg_find_open, graph, query.options)

    @held
    def take(self, graph: Any, most: int) -> list[Name]:
        return collect(lib.py_take_found, graph, self._pointer, most)

    def pages(self, graph: Any, owner: object, size: int) -> Iterator[list[Name]]:
        """`owner` keeps the C snapshot `graph`, which has the names, even if it gets closed."""
        try:
            while page := self.take(graph, size):
                yield page
                if len(page) < size:
                    return
        finally:
            del owner  # or a traceback would keep the snapshot open
            self.close()


def _step_fields(step: Step | str, filters: list[Filter]) -> dict[str, object]:
    """The fields of a pmg_step. What they borrow is added to `filters`."""
    if isinstance(step, str):
        step = Step(step)
    if not isinstance(step, Step):
        raise TypeError(f"a step is a Step or a type, not {type(step).__name__}")
    edges = Filter(step.type, "a type", step.edge_where)
    vertices = Filter(step.label, "a label", step.where)
    filters += edges, vertices
    return {
        "size": ffi.sizeof("pmg_step"),
        "direction": c_direction(step.reverse),
        "both_ways": bool(step.both_ways),
        "edges": edges.fields,
        "vertices": vertices.fields,
        "only_new": bool(step.only_new),
    }


class Queries(Reader):
    """`label` and `type` take one name or many, of which any may match; the type "" is none.

    `where` takes one condition or many, which must all hold. Each is a str such as "age >= 18", or
    a triple such as ("age", ">=", 18). The operators are = != < <= > >= and, for a prefix, ^=.
    """

    @held
    def find(
        self,
        *,
        label: Words = None,
        where: Conditions = None,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        **equal: Value,
    ) -> list[Name]:
        """The names of the vertices that have the label and meet the conditions, by id unless
        `order_by` names a property. Any other keyword is a property that must equal its value."""
        query = _find(label, where, equal, order_by, descending, limit)
        return collect(lib.py_find, self._pointer, query.options)

    @held
    def find_pages(
        self,
        size: int = 1000,
        /,
        *,
        label: Words = None,
        where: Conditions = None,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        **equal: Value,
    ) -> Iterator[list[Name]]:
        """What find() gives, in lists of `size` names; the last may be shorter. The iterator keeps
        the snapshot until it ends or is dropped."""
        most = _above_zero(size, "size")
        query = _find(label, where, equal, order_by, descending, limit)
        return _Found(self._pointer, query).pages(self._pointer, self._hold(), most)

    @held
    def count(
        self,
        *,
        label: Words = None,
        where: Conditions = None,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        **equal: Value,
    ) -> int:
        """The number of names that find() gives."""
        query = _find(label, where, equal, order_by, descending, limit)
        count = ffi.new("uint64_t *")
        check(lib.pmg_find_count(self._pointer, query.options, count))
        return int(count[0])

    @held
    def explain(
        self,
        *,
        label: Words = None,
        where: Conditions = None,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        **equal: Value,
    ) -> str:
        """A line that says how find() works, and names the index if it uses one."""
        query = _find(label, where, equal, order_by, descending, limit)
        with _Found(self._pointer, query) as found:
            return message_text(lib.pmg_find_explain(found._pointer))

    def _edges(self, query: _Query, *ends: Vertex) -> list[Edge]:
        names = list(map(c_name, ends))
        return collect(lib.py_edges, self._pointer, query.options, names, len(names))

    def edges_of(
        self,
        vertex: Vertex,
        *,
        type: Words = None,
        reverse: bool = False,
        where: Conditions = None,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
    ) -> list[Edge]:
        """The edges that leave a vertex, or with `reverse` reach it, with their properties. They
        come by the other end's id, serial and type, unless `order_by` names a property."""
        owner = self._hold()  # in place of @held, whose extra call is a tenth of a short query
        try:
            query = _edges_query(type, where, reverse, order_by, descending, limit)
            if not isinstance(vertex, str):
                return self._edges(query, vertex)
            key = vertex.encode("utf-8", "surrogateescape")
            return collect(lib.py_edges_of_key, self._pointer, query.options, key, len(key))
        finally:
            del owner  # or a traceback would keep the snapshot open

    @held
    def edges_between(
        self,
        source: Vertex,
        target: Vertex,
        *,
        type: Words = None,
        where: Conditions = None,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
    ) -> list[Edge]:
        """Those of edges_of(source) that reach `target`."""
        query = _edges_query(type, where, False, order_by, descending, limit)
        return self._edges(query, source, target)

    @held
    def all_edges(self, *, type: Words = None, where: Conditions = None) -> list[Edge]:
        """edges_of() for every vertex by id, with an undirected edge once."""
        return self._edges(_edges_query(type, where, False))

    @held
    def expand(
        self, vertices: Vertex | Vertices, steps: Step | str | Iterable[Step | str]
    ) -> list[Name]:
        """Replaces one vertex or many, step by step, by their neighbours. Gives the names of the
        last set, by id. A step that is a str follows the edges of that type forwards."""
        is_one = isinstance(vertices, (str, bytes, int, np.integer))
        first = self.ids([vertices] if is_one else vertices)  # type: ignore[arg-type, list-item]
        filters: list[Filter] = []
        many = [steps] if isinstance(steps, (Step, str)) else steps
        fields = [_step_fields(step, filters) for step in many]
        reached, count = ffi.new("pmg_id **"), ffi.new("size_t *")
        inputs = pointer(first), len(first), fields, len(fields)
        try:
            check(lib.pmg_expand(self._pointer, *inputs, reached, count))
        finally:
            ids = adopt(reached[0], count[0], np.uint32)
        return self._names(ids)
