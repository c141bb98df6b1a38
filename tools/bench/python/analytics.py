"""Times trackers beside fresh runs, churned stores beside fresh ones, and algorithms beside igraph.

It prints Markdown tables, and stops if two sides disagree. igraph has its graph in memory before
its clock starts, as we have our snapshot.
"""

from __future__ import annotations

import argparse
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pmagraph
import scipy.sparse
from numpy.typing import NDArray

Ends = NDArray[np.uint32]  # a row of sources and a row of targets

chance = np.random.default_rng(1)


def timed(work: Callable[[], Any], trials: int = 1) -> tuple[float, Any]:
    """The median of the milliseconds, and the last result."""
    times = []
    for _ in range(trials):
        start = time.perf_counter()
        result = work()
        times.append((time.perf_counter() - start) * 1e3)
    return statistics.median(times), result


def row(*cells: object) -> None:
    texts = (
        f"{cell:,.0f}"
        if isinstance(cell, float) and cell >= 100
        else f"{cell:.3g}"
        if isinstance(cell, float)
        else str(cell)
        for cell in cells
    )
    print("| " + " | ".join(texts) + " |", flush=True)


def head(*titles: str) -> None:
    print()
    row(*titles)
    print("|---|" + "--:|" * (len(titles) - 1))


def agree(what: str, holds: object) -> None:
    if not holds:
        raise SystemExit(f"the sides disagree about {what}")


class Bench:
    def __init__(self, command: str, folder: Path, shrink: int) -> None:
        self.command, self.folder, self.shrink = command, folder, shrink

    def edges(self, kind: str, scale: int) -> Ends:
        words = [self.command, "generate", kind, "--scale", str(max(scale - self.shrink, 8))]
        text = subprocess.run(words, capture_output=True, check=True).stdout
        return np.fromstring(text, np.uint32, sep=" ").reshape(-1, 2).T

    @contextmanager
    def store(
        self, ends: Ends, weights: Any = None, undirected: bool = True
    ) -> Iterator[pmagraph.Store]:
        with (
            tempfile.TemporaryDirectory(dir=self.folder) as path,
            pmagraph.open(
                path, create=True, numbered=True, undirected=undirected, no_close_checkpoint=True
            ) as store,
        ):
            self.path = path
            with store.batch() as batch:
                batch.add_edges(ends[0], ends[1], weights)
            store.checkpoint()
            yield store


# ---- Results that stay current ----


def commit_changes(store: pmagraph.Store, ends: Ends, count: int) -> pmagraph.Snapshot:
    """Half are deletes of random edges, and half inserts between the ends of random edges."""
    gone, sources, targets = chance.integers(0, ends.shape[1], (3, count // 2))
    with store.batch() as batch:
        batch.delete_edges(ends[0, gone], ends[1, gone])
        batch.add_edges(ends[0, sources], ends[1, targets], chance.integers(1, 256, count // 2))
    return store.snapshot()


def current(bench: Bench) -> None:
    ends = bench.edges("kron", 21)
    sizes = {100: 7, 10_000: 1, ends.shape[1] // 32: 1}
    with bench.store(ends, chance.integers(1, 256, ends.shape[1])) as store:
        graph = store.snapshot()
        source = int(np.argmax(graph.degrees()))
        inputs: dict[Any, list[int]] = {
            "wcc": [],
            "bfs": [source],
            "sssp": [source],
            "triangles": [],
            "pagerank": [],
        }
        graph.edges()  # checks every page, which the first algorithm would else pay for
        trackers = {name: graph.track(name, *given) for name, given in inputs.items()}
        head("Algorithm", "Changes", "Fresh run, ms", "Tracker, ms", "Times faster")
        for size, commits in sizes.items():
            times: dict[str, list[float]] = {name: [] for name in inputs}
            fresh_runs = {}
            for left in reversed(range(commits)):
                graph = commit_changes(store, ends, size)
                # Else the trackers, which come first, would share the cores with a checkpoint
                # and pay for merging the new layers, and the fresh runs would not.
                if commits == 1:
                    store.checkpoint()
                    graph.wcc()
                for name, given in inputs.items():
                    times[name].append(timed(partial(trackers[name].advance, graph))[0])
                    if left == 0:  # at once, since the machine's pace drifts
                        trials = 1 if name in ("triangles", "pagerank") else 3
                        fresh_runs[name] = timed(partial(getattr(graph, name), *given), trials)
            for name, (fresh, expected) in fresh_runs.items():
                got, followed = trackers[name].result(), statistics.median(times[name])
                agree(
                    name,
                    np.abs(got - expected).sum() < 2e-8
                    if name == "pagerank"
                    else np.array_equal(got, expected),
                )
                row(f"`{name}`", f"{size:,}", fresh, followed, fresh / followed)


# ---- Graphs that churn ----


def rank_times(bench: Bench, store: pmagraph.Store) -> tuple[list[float], Any]:
    graph = store.snapshot()
    words = [bench.command, "run", bench.path, "pagerank", "--top", "10"]
    command = timed(partial(subprocess.run, words, capture_output=True, check=True), 9)[0]

    def rank_live_vertices() -> Any:
        dense, _ = graph.dense()
        return dense.pagerank()

    live, ranks = timed(rank_live_vertices, 9)
    return [command, live, timed(graph.pagerank, 9)[0]], ranks


def churn(bench: Bench) -> None:
    live, gone = 50_000 >> bench.shrink, 10_000_000 >> bench.shrink
    ends = chance.integers(0, live, (2, 8 * live), np.uint32)
    with bench.store(ends, undirected=False) as store:
        (command, _, call), expected = rank_times(bench, store)
    head("Live vertices", "Command, ms", "`dense()` and its call, ms", "Call by id, ms")
    row("A fresh store", command, "", call)
    newest, scattered = (
        np.arange(gone, gone + live),
        np.sort(chance.choice(gone + live, live, replace=False)),
    )
    for name, ids in ("The newest", newest), ("Scattered", scattered):
        with bench.store(ids[ends].astype(np.uint32), undirected=False) as store:
            others = np.setdiff1d(np.arange(gone + live), ids, assume_unique=True)
            for change in pmagraph.Batch.add_vertices, pmagraph.Batch.delete_vertices:
                with store.batch() as batch:
                    change(batch, others)
                store.checkpoint()
            times, ranks = rank_times(bench, store)
        agree("ranks after churn", np.allclose(ranks, expected, atol=0))
        row(name, *times)


# ---- Algorithms ----


@contextmanager
def twins(
    bench: Bench, ends: Ends, weighted: bool = False, undirected: bool = True
) -> Iterator[tuple[pmagraph.Snapshot, Any]]:
    """Both graphs have just the vertices that edges touch, numbered from 0."""
    ends = np.unique(ends, return_inverse=True)[1].reshape(2, -1).astype(np.uint32)
    weights = chance.integers(1, 256, ends.shape[1]) if weighted else None
    with bench.store(ends, weights, undirected) as store, store.snapshot() as graph:
        sources, targets, stored = graph.edges()
        peer = igraph.Graph(
            len(graph), np.column_stack([sources, targets]), directed=not undirected
        )
        if weighted:
            peer.es["weight"] = stored.tolist()
        yield graph, peer


def compare(
    what: str,
    ours: Callable[[], Any],
    theirs: Callable[[], Any],
    same: Callable[[Any, Any], object],
) -> None:
    (our_time, our_result), (their_time, their_result) = timed(ours, 3), timed(theirs)
    agree(what, same(our_result, their_result))
    row(what, our_time, their_time, their_time / our_time)


def planted(vertices: int) -> Ends:
    """Groups of 20 vertices and more, with 8 edges a vertex, of which 3 in 10 go anywhere."""
    sizes = np.minimum((chance.pareto(1.5, vertices // 20) + 1) * 20, vertices / 10).astype(int)
    bounds = np.unique(np.minimum(np.r_[0, np.cumsum(sizes), vertices], vertices))
    sources = chance.integers(0, vertices, 8 * vertices)
    group = np.searchsorted(bounds, sources, "right")
    near, anywhere = chance.integers(bounds[group - 1], bounds[group]), chance.permutation(sources)
    targets = np.where(chance.random(len(sources)) < 0.3, anywhere, near)
    return np.asarray(chance.permutation(vertices)[np.array([sources, targets])], np.uint32)


def leiden(bench: Bench) -> None:
    head("Graph", "Our modularity", "igraph's", "Our ms", "igraph's ms", "Times faster")
    graphs = {
        "kron-18": bench.edges("kron", 18),
        "grid-20": bench.edges("grid", 20),
        "planted-18": planted(1 << max(18 - bench.shrink, 9)),
    }
    for name, ends in graphs.items():
        with twins(bench, ends) as (graph, peer):
            ours, (groups, modularity) = timed(graph.leiden, 3)
            theirs, found = timed(partial(peer.community_leiden, "modularity"))
            agree("modularity", np.isclose(peer.modularity(groups.tolist()), modularity))
            row(
                name,
                f"{modularity:.4f}",
                f"{peer.modularity(found.membership):.4f}",
                ours,
                theirs,
                theirs / ours,
            )


def sample_in_python(peer: Any, starts: list[int]) -> list[int]:
    """igraph has no such call, so this is what its users write."""
    picks, seen, frontier = [], set(starts), starts
    for fanout in 10, 10:
        lists = [peer.neighbors(vertex) for vertex in frontier]
        picked = [each for near in lists for each in random.sample(near, min(fanout, len(near)))]
        frontier = list(set(picked) - seen)
        seen.update(frontier)
        picks.append(len(picked))
    return picks


def walks_by_scipy(matrix: Any) -> Any:
    counts = np.ones(matrix.shape[0])
    for _ in range(42):
        counts = matrix @ counts
    return counts


def local_algorithms(graph: pmagraph.Snapshot, peer: Any) -> None:
    usual = np.argsort(graph.degrees(), kind="stable")[len(graph) * 3 // 4 :].tolist()
    source, target = usual[:2]
    pairs = [(source, other) for other in peer.neighborhood(source, 2, mindist=1)]
    compare(
        "`paths`, the 10 shortest",
        lambda: graph.shortest_paths(source, target, 10),
        lambda: peer.get_k_shortest_paths(source, target, 10),
        lambda ours, theirs: [len(path) for path, _ in ours] == list(map(len, theirs)),
    )
    compare(
        "`similar`, by Jaccard",
        lambda: graph.similar(source),
        lambda: peer.similarity_jaccard(pairs=pairs, loops=False),
        lambda ours, theirs: np.isclose(sum(score for _, score in ours), sum(theirs)),
    )
    compare(
        "`pagerank --local`; igraph's is exact",
        lambda: graph.local_pagerank(source),
        lambda: peer.personalized_pagerank(reset_vertices=[source]),
        lambda ours, theirs: (
            np.isclose(1 - ours[1].sum(), ours[2])
            and (ours[1] <= np.array(theirs)[ours[0]] + 1e-9).all()
        ),
    )
    steps = 20 * len(graph)
    compare(
        "`random-walks`, 20 steps from each vertex; igraph takes one long walk",
        lambda: graph.random_walks(None, 20),
        lambda: peer.random_walk(source, steps),
        lambda ours, theirs: ours[:, 1:].size == len(theirs) - 1,
    )
    starts = usual[:1024]
    compare(
        "`sample`, 10 and 10 from 1,024 vertices; igraph in a Python loop",
        lambda: graph.sample_neighbors(starts, [10, 10]),
        lambda: sample_in_python(peer, starts),
        lambda ours, theirs: len(ours[0][0]) == theirs[0],
    )


def algorithms(bench: Bench) -> None:
    head("Algorithm", "Our ms", "igraph's ms", "Times faster")
    ends = bench.edges("kron", 18)
    ends = ends[:, ends[0] != ends[1]]
    with twins(bench, ends) as (graph, peer):
        local_algorithms(graph, peer)
        matrix = scipy.sparse.csr_array(peer.get_adjacency_sparse(), dtype=float)
        compare(
            "`walks`, 42 steps in doubles; the peer is SciPy",
            lambda: graph.walks_real(42)[0],
            lambda: walks_by_scipy(matrix),
            np.allclose,
        )
    with twins(bench, ends, weighted=True) as (graph, peer):
        compare(
            "`forest`",
            graph.spanning_forest,
            lambda: peer.spanning_tree("weight", return_tree=False),
            lambda ours, theirs: ours[2].sum() == sum(peer.es[theirs]["weight"]),
        )
    with twins(bench, ends, undirected=False) as (graph, peer):
        compare(
            "`scc`",
            graph.scc,
            lambda: igraph.GraphBase.connected_components(peer, "strong"),
            lambda ours, theirs: len(set(ours)) == len(set(theirs)),
        )
    with twins(bench, np.sort(ends, axis=0), undirected=False) as (graph, peer):
        compare(
            "`toposort`",
            graph.toposort,
            peer.topological_sorting,
            lambda ours, theirs: len(ours) == len(theirs),
        )
    with twins(bench, bench.edges("kron", 13)) as (graph, peer):
        compare(
            "`harmonic`, on kron-13",
            graph.harmonic,
            lambda: peer.harmonic_centrality(normalized=False),
            np.allclose,
        )
        sizes = np.bincount(graph.wcc())[graph.wcc()]
        compare(
            "`closeness`, on kron-13",
            graph.closeness,
            peer.closeness,
            lambda ours, theirs: np.allclose(
                ours, np.nan_to_num(theirs) * (sizes - 1) / (len(graph) - 1)
            ),
        )


SECTIONS = {each.__name__: each for each in (current, churn, leiden, algorithms)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the path of the pmagraph command")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--shrink", type=int, default=0, help="halve the graphs so many times")
    parser.add_argument("--dir", type=Path, default=Path(), help="where the stores are made")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    for name in given.sections or SECTIONS:
        SECTIONS[name](Bench(given.command, given.dir, given.shrink))


if __name__ == "__main__":
    main()
