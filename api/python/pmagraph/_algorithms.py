"""The part of a snapshot that runs algorithms. docs/algorithms.md defines them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._arrays import Ids, Reals, Vertices, adopt, array_by_id, as_reals, pointer
from ._convert import Name, Vertex, c_choice, c_count, c_direction, c_struct
from ._errors import CycleError, InvalidError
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

    def run(self, function: Any, inputs: tuple[object, ...], *outputs: object) -> None:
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

    def scored(self, function: Any, source: int, *more: object) -> tuple[Ids, Reals]:
        ids, scores, count = ffi.new("pmg_id **"), ffi.new("double **"), ffi.new("size_t *")
        try:
            self.run(function, (source,), ids, scores, count, *more)
        finally:
            lists = adopt(ids[0], count[0], np.uint32), adopt(scores[0], count[0], np.float64)
        return lists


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
    def shortest_paths(
        self,
        source: Vertex,
        target: Vertex,
        count: int,
        *,
        weighted: bool = False,
        progress: Progress = None,
    ) -> list[tuple[list[Name], float]]:
        """The `count` shortest paths that repeat no vertex, each as shortest_path() gives one."""
        call = _Call(self._pointer, "path", progress, weighted=weighted)
        inputs = self.id(source), self.id(target), c_count(count, "count", 64)
        place = ffi.new("pmg_paths **")
        try:
            call.run(lib.pmg_shortest_paths, inputs, place)
            paths = place[0]
            starts = ffi.unpack(paths.starts, paths.count + 1)
            names = self._names(np.array(ffi.unpack(paths.vertices, starts[-1]), np.uint32))
            return [
                (names[starts[i] : starts[i + 1]], paths.lengths[i]) for i in range(paths.count)
            ]
        finally:
            lib.pmg_free(place[0])

    @held
    def toposort(self, *, progress: Progress = None) -> list[Name]:
        """All names, so that every edge leads forwards. If that cannot be, it raises CycleError."""
        order, count, is_cycle = ffi.new("pmg_id **"), ffi.new("size_t *"), ffi.new("bool *")
        try:
            _Call(self._pointer, "run", progress).run(lib.pmg_toposort, (), order, count, is_cycle)
        finally:
            ids = adopt(order[0], count[0], np.uint32)
        if is_cycle[0]:
            raise CycleError.of(self._names(ids))
        return self._names(ids)

    @held
    def pagerank(
        self,
        *,
        damping: float = 0.85,
        tolerance: float | None = None,
        max_iterations: int = 1000,
        iterations: int | None = None,
        weighted: bool = False,
        sources: Vertices | None = None,
        precision: Literal["double", "single"] = "double",
        progress: Progress = None,
    ) -> Reals:
        """Ranks that sum to 1, personalised if `sources` is given.

        It makes exactly `iterations` passes if that is given. Otherwise it warns if
        `max_iterations` passes do not reach the tolerance, which by default is 1e-9.

        Single precision is quicker, and good to about six digits. Its default tolerance is 1e-6,
        and its result is an array of doubles too.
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
            precision=c_choice(precision, ("double", "single"), "precision") or None,
        )
        _borrowed = self._from_sources(call, sources)
        ranks, result = array_by_id(self._pointer, np.float64), c_struct("pmg_pagerank_result")
        call.run(lib.pmg_pagerank, (), pointer(ranks), result)
        if iterations is None and not result.converged:
            message = f"PageRank still changed by {result.change:g} in pass {result.iterations}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return ranks

    @held
    def local_pagerank(
        self,
        source: Vertex,
        *,
        damping: float = 0.85,
        tolerance: float = 1e-6,
        weighted: bool = False,
        progress: Progress = None,
    ) -> tuple[Ids, Reals, float]:
        """pagerank(sources=[source]) in time that follows `tolerance` and not the graph's size:
        the ids that got any rank, greatest first; their ranks; and how much those lack in all."""
        fields = {"damping": damping, "tolerance": tolerance, "weighted": weighted}
        call, error = (
            _Call(self._pointer, "local_pagerank", progress, **fields),
            ffi.new("double *"),
        )
        return *call.scored(lib.pmg_local_pagerank, self.id(source), error), error[0]

    def _nearness(
        self, function: Any, reverse: bool, progress: Progress, **fields: object
    ) -> Reals:
        call = _Call(self._pointer, "closeness", progress, direction=c_direction(reverse), **fields)
        return call.by_id(function, np.float64)

    @held
    def closeness(
        self,
        *,
        reverse: bool = False,
        weighted: bool = False,
        samples: int | None = None,
        seed: int = 0,
        progress: Progress = None,
    ) -> Reals:
        """Closeness, by the distances to each vertex, or with `reverse` from it."""
        return self._nearness(
            lib.pmg_closeness, reverse, progress, weighted=weighted, samples=samples, seed=seed
        )

    @held
    def harmonic(
        self,
        *,
        reverse: bool = False,
        weighted: bool = False,
        samples: int | None = None,
        seed: int = 0,
        progress: Progress = None,
    ) -> Reals:
        """The sum of the inverse distances to each vertex, or with `reverse` from it."""
        return self._nearness(
            lib.pmg_harmonic, reverse, progress, weighted=weighted, samples=samples, seed=seed
        )

    @held
    def similar(
        self,
        source: Vertex,
        *,
        measure: Literal["jaccard", "cosine", "adamic-adar"] = "jaccard",
        reverse: bool = False,
        limit: int | None = None,
        progress: Progress = None,
    ) -> list[tuple[Name, float]]:
        """The names and scores of the others that share a neighbour, most similar first."""
        chosen = c_choice(measure, ("jaccard", "cosine", "adamic-adar"), "measure") or None
        fields = {"direction": c_direction(reverse), "measure": chosen, "limit": limit}
        call = _Call(self._pointer, "similar", progress, **fields)
        ids, scores = call.scored(lib.pmg_similar, self.id(source))
        return list(zip(self._names(ids), scores.tolist()))

    @held
    def leiden(
        self,
        *,
        resolution: float = 1.0,
        weighted: bool = True,
        iterations: int | None = None,
        seed: int = 0,
        progress: Progress = None,
    ) -> tuple[Ids, float]:
        """Connected communities, each named by its least id, and their modularity."""
        fields = {"resolution": resolution, "iterations": iterations, "unweighted": not weighted}
        call = _Call(self._pointer, "leiden", progress, seed=seed, **fields)
        groups, modularity = array_by_id(self._pointer, np.uint32), ffi.new("double *")
        call.run(lib.pmg_leiden, (), pointer(groups), modularity)
        return groups, modularity[0]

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
    def spanning_forest(self, *, progress: Progress = None) -> tuple[Ids, Ids, Reals]:
        """The sources, targets and weights of a minimum spanning forest's edges."""
        ends, weights, count = ffi.new("pmg_id *[2]"), ffi.new("double **"), ffi.new("size_t *")
        call = _Call(self._pointer, "run", progress)
        try:
            call.run(lib.pmg_spanning_forest, (), ends, ends + 1, weights, count)
        finally:
            sources, targets = (adopt(memory, count[0], np.uint32) for memory in ends)
            lengths = adopt(weights[0], count[0], np.float64)
        return sources, targets, lengths

    @held
    def random_walks(
        self,
        starts: Vertices | None,
        steps: int,
        *,
        reverse: bool = False,
        weighted: bool = False,
        seed: int = 0,
        progress: Progress = None,
    ) -> Ids:
        """A matrix with a walk from each start, or with None from each vertex, in a row of
        `steps` + 1 ids. A walk that meets a dead end is filled up with NO_ID."""
        fields = {"direction": c_direction(reverse), "weighted": weighted, "seed": seed}
        ids = self.ids(starts)
        walks = np.empty((len(ids), c_count(steps, "steps", 32) + 1), np.uint32)
        call = _Call(self._pointer, "sample", progress, **fields)
        call.run(lib.pmg_random_walks, (pointer(ids), len(ids), steps), pointer(walks))
        return walks

    @held
    def sample_neighbors(
        self,
        starts: Vertices,
        fanouts: Sequence[int],
        *,
        reverse: bool = False,
        weighted: bool = False,
        seed: int = 0,
        progress: Progress = None,
    ) -> list[tuple[Ids, Ids]]:
        """For each hop, two arrays: vertices, and the neighbours picked for them. Each start gets
        up to fanouts[0] different ones, each new vertex among those up to fanouts[1], and so on."""
        fields = {"direction": c_direction(reverse), "weighted": weighted, "seed": seed}
        ids, most = self.ids(starts), [c_count(fanout, "a fanout", 32) for fanout in fanouts]
        lists, ends = ffi.new("pmg_id *[2]"), ffi.new("size_t[]", len(most) + 1)
        inputs = pointer(ids), len(ids), most, len(most)
        call = _Call(self._pointer, "sample", progress, **fields)
        try:
            call.run(lib.pmg_sample_neighbors, inputs, lists, lists + 1, ends + 1)
        finally:
            vertices, picked = (adopt(memory, ends[len(most)], np.uint32) for memory in lists)
        hops = [slice(ends[hop], ends[hop + 1]) for hop in range(len(most))]
        return [(vertices[hop], picked[hop]) for hop in hops]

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

    @held
    def walks_real(
        self, steps: int, *, reverse: bool = False, scaled: bool = False, progress: Progress = None
    ) -> tuple[Reals, float]:
        """walks() in floats, and the base-10 logarithm of what they are divided by. That is 0,
        unless they are `scaled` to make the greatest 1, which works for any number of steps."""
        call = _Call(self._pointer, "search", progress, direction=c_direction(reverse))
        counts, scale = array_by_id(self._pointer, np.float64), ffi.new("double *")
        outputs = pointer(counts), scale if scaled else ffi.NULL
        call.run(lib.pmg_walks_real, (c_count(steps, "steps", 32),), *outputs)
        return counts, scale[0]
