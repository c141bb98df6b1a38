"""The part of a snapshot that runs algorithms. docs/algorithms.md defines them."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._arrays import Ids, Reals, Vertices, adopt, array_by_id, as_reals, pointer
from ._convert import Name, Vertex, c_count, c_direction, c_struct
from ._errors import InvalidError
from ._handle import held
from ._native import ffi, lib
from ._reader import Reader
from ._watch import Progress, Watch

Members = NDArray[np.bool_]


class _Call:
    """A call of pmg_ALGORITHM(graph, inputs..., options, outputs...)."""

    def __init__(self, graph: Any, kind: str, progress: Progress, **fields: object) -> None:
        self.graph = graph
        self.watch = Watch(progress)
        self.options = c_struct(f"pmg_{kind}_options", progress=self.watch.progress, **fields)

    def run(self, function: Any, inputs: tuple[int, ...], *outputs: object) -> None:
        self.watch.call(function, self.graph, *inputs, self.options, *outputs)

    def by_id(self, function: Any, dtype: DTypeLike, *inputs: int) -> NDArray[Any]:
        values = array_by_id(self.graph, dtype)
        self.run(function, inputs, pointer(values))
        return values

    def two_lists(self, function: Any, *inputs: int) -> tuple[Ids, Ids]:
        lists, count = ffi.new("uint32_t *[2]"), ffi.new("size_t *")
        try:
            self.run(function, inputs, lists, lists + 1, count)
        finally:
            first, second = (adopt(memory, count[0], np.uint32) for memory in lists)
        return first, second


class Algorithms(Reader):
    """Unless it says otherwise, an algorithm returns an array by id. None picks a default."""

    def _search(
        self, function: Any, source: Vertex, reverse: bool, parents: bool, progress: Progress
    ) -> Ids:
        call = _Call(self._pointer, "search", progress, direction=c_direction(reverse))
        values = array_by_id(self._pointer, np.uint32)
        outputs = (ffi.NULL, pointer(values)) if parents else (pointer(values), ffi.NULL)
        call.run(function, (self.id(source),), *outputs)
        return values

    def _from_sources(self, call: _Call, sources: Vertices | None) -> Ids | None:
        """Returns what the options now borrow."""
        if sources is None:
            return None
        ids = self.ids(sources)
        if len(ids) == 0:
            raise InvalidError("sources is empty; None stands for all vertices")
        call.options.sources, call.options.source_count = pointer(ids), len(ids)
        return ids

    @held
    def bfs(
        self,
        source: Vertex,
        *,
        reverse: bool = False,
        parents: bool = False,
        progress: Progress = None,
    ) -> Ids:
        """Hops from the source, or UNREACHED. With `parents`, the search tree, or NO_ID."""
        return self._search(lib.pmg_bfs, source, reverse, parents, progress)

    @held
    def dfs(
        self,
        source: Vertex,
        *,
        reverse: bool = False,
        parents: bool = False,
        progress: Progress = None,
    ) -> Ids:
        """Preorder positions, or UNREACHED. With `parents`, the search tree, or NO_ID."""
        return self._search(lib.pmg_dfs, source, reverse, parents, progress)

    @held
    def neighborhood(
        self, source: Vertex, hops: int, *, reverse: bool = False, progress: Progress = None
    ) -> tuple[Ids, Ids]:
        """The ids within so many hops, nearest first, and their distances."""
        call = _Call(self._pointer, "search", progress, direction=c_direction(reverse))
        return call.two_lists(lib.pmg_neighborhood, self.id(source), c_count(hops, "hops", 32))

    @held
    def sssp(
        self,
        source: Vertex,
        *,
        reverse: bool = False,
        delta: float | None = None,
        progress: Progress = None,
    ) -> Reals:
        """The least sums of weights from the source, or inf. `delta` affects only speed."""
        call = _Call(self._pointer, "sssp", progress, direction=c_direction(reverse), delta=delta)
        return call.by_id(lib.pmg_sssp, np.float64, self.id(source))

    @held
    def shortest_path(
        self, source: Vertex, target: Vertex, *, weighted: bool = False, progress: Progress = None
    ) -> tuple[list[Name], float]:
        """The names on a shortest path and its length; if there is none, [] and inf."""
        call = _Call(self._pointer, "path", progress, weighted=weighted)
        ends = self.id(source), self.id(target)
        path, count, length = ffi.new("pmg_id **"), ffi.new("size_t *"), ffi.new("double *")
        try:
            call.run(lib.pmg_shortest_path, ends, path, count, length)
        finally:
            ids = adopt(path[0], count[0], np.uint32)
        return self._names(ids), length[0]

    @held
    def pagerank(
        self,
        *,
        damping: float = 0.85,
        tolerance: float = 1e-9,
        max_iterations: int = 1000,
        iterations: int | None = None,
        weighted: bool = False,
        sources: Vertices | None = None,
        progress: Progress = None,
    ) -> Reals:
        """Ranks that sum to 1, personalised if `sources` is given.

        It makes exactly `iterations` passes if that is given. Otherwise it warns if
        `max_iterations` passes do not reach the tolerance.
        """
        call = _Call(
            self._pointer,
            "pagerank",
            progress,
            damping=damping,
            tolerance=tolerance,
            max_iterations=max_iterations,
            iterations=iterations,
            weighted=weighted,
        )
        _borrowed = self._from_sources(call, sources)
        ranks, result = array_by_id(self._pointer, np.float64), c_struct("pmg_pagerank_result")
        call.run(lib.pmg_pagerank, (), pointer(ranks), result)
        if iterations is None and not result.converged:
            message = f"PageRank still changed by {result.change:g} in pass {result.iterations}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return ranks

    @held
    def betweenness(
        self,
        *,
        sources: Vertices | None = None,
        samples: int | None = None,
        seed: int = 0,
        progress: Progress = None,
    ) -> Reals:
        """Unnormalised betweenness: exact, of the paths from `sources`, or from `samples`."""
        call = _Call(self._pointer, "betweenness", progress, samples=samples, seed=seed)
        _borrowed = self._from_sources(call, sources)
        return call.by_id(lib.pmg_betweenness, np.float64)

    @held
    def wcc(self, *, progress: Progress = None) -> Ids:
        """Weak components, each named by its least id."""
        return _Call(self._pointer, "run", progress).by_id(lib.pmg_wcc, np.uint32)

    @held
    def scc(self, *, progress: Progress = None) -> Ids:
        """Strong components, each named by its least id."""
        return _Call(self._pointer, "run", progress).by_id(lib.pmg_scc, np.uint32)

    @held
    def cdlp(self, *, iterations: int = 10, progress: Progress = None) -> Ids:
        """Communities by label propagation, each named by an id."""
        call = _Call(self._pointer, "cdlp", progress, iterations=iterations)
        return call.by_id(lib.pmg_cdlp, np.uint32)

    @held
    def lcc(self, *, progress: Progress = None) -> Reals:
        """Local clustering coefficients."""
        return _Call(self._pointer, "run", progress).by_id(lib.pmg_lcc, np.float64)

    @held
    def triangles(self, *, progress: Progress = None) -> int:
        """The number of triangles."""
        count = ffi.new("uint64_t *")
        _Call(self._pointer, "run", progress).run(lib.pmg_triangles, (), count)
        return int(count[0])

    @held
    def kcore(self, *, progress: Progress = None) -> Ids:
        """Core numbers."""
        return _Call(self._pointer, "run", progress).by_id(lib.pmg_kcore, np.uint32)

    @held
    def coloring(self, *, seed: int = 0, progress: Progress = None) -> Ids:
        """Colours from 0, such that neighbours differ."""
        return _Call(self._pointer, "run", progress, seed=seed).by_id(lib.pmg_coloring, np.uint32)

    @held
    def mis(self, *, seed: int = 0, progress: Progress = None) -> Members:
        """The members of a maximal independent set."""
        return _Call(self._pointer, "run", progress, seed=seed).by_id(lib.pmg_mis, np.bool_)

    @held
    def densest(self, *, progress: Progress = None) -> tuple[Members, float]:
        """The members of a subgraph with at least half the greatest density, and its density."""
        members, density = array_by_id(self._pointer, np.bool_), ffi.new("double *")
        _Call(self._pointer, "run", progress).run(lib.pmg_densest, (), pointer(members), density)
        return members, density[0]

    @held
    def ldd(self, *, beta: float = 0.2, seed: int = 0, progress: Progress = None) -> Ids:
        """Connected groups of low diameter, each named by its centre."""
        call = _Call(self._pointer, "ldd", progress, beta=beta, seed=seed)
        return call.by_id(lib.pmg_ldd, np.uint32)

    @held
    def spanner(
        self, *, stretch: int = 3, seed: int = 0, progress: Progress = None
    ) -> tuple[Ids, Ids]:
        """The sources and targets of edges that keep distances within `stretch` times."""
        call = _Call(self._pointer, "spanner", progress, stretch=stretch, seed=seed)
        return call.two_lists(lib.pmg_spanner)

    @held
    def spmv(
        self,
        x: ArrayLike,
        *,
        reverse: bool = False,
        weighted: bool = True,
        progress: Progress = None,
    ) -> Reals:
        """A @ x, or with `reverse` A.T @ x, where x is a vector or a matrix with a row per id.

        Masked items, such as column() gives, count as 0.
        """
        if isinstance(x, np.ma.MaskedArray):
            x = x.filled(0)
        given, rows = as_reals(x, "x"), lib.pmg_id_bound(self._pointer)
        if given.ndim not in (1, 2) or len(given) != rows:
            raise InvalidError(f"x must have the shape ({rows},) or ({rows}, n), not {given.shape}")
        columns = given.shape[1] if given.ndim == 2 else 1
        call = _Call(
            self._pointer,
            "spmv",
            progress,
            direction=c_direction(reverse),
            columns=columns,
            unweighted=not weighted,
        )
        product = array_by_id(self._pointer, np.float64, columns)
        call.run(lib.pmg_spmv, (), pointer(given), pointer(product))
        return product.reshape(given.shape)

    @held
    def walks(
        self, steps: int, *, reverse: bool = False, progress: Progress = None
    ) -> NDArray[np.uint64]:
        """The numbers of walks of so many steps that start at each vertex."""
        call = _Call(self._pointer, "search", progress, direction=c_direction(reverse))
        return call.by_id(lib.pmg_walks, np.uint64, c_count(steps, "steps", 32))
