"""Every algorithm, with NetworkX as the oracle."""

import itertools
import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pmagraph
import pytest
from pytest import approx

VERTICES, HOLE = 90, 13


class Pair:
    """One random graph in NetworkX and in a store, partly checkpointed, with a hole in its ids."""

    def __init__(self, directed, seed):
        draw = random.Random(seed)
        self.oracle = oracle = nx.gnm_random_graph(VERTICES - 5, 190, seed, directed)
        oracle.add_nodes_from(range(VERTICES))
        oracle.add_edges_from([(0, 1), (3, 3), (86, 87), *itertools.combinations(range(20, 27), 2)])
        for _, _, attributes in oracle.edges(data=True):
            attributes["weight"] = draw.uniform(0.5, 4)
        with pmagraph.open("s", create=True, numbered=True, undirected=not directed) as store:
            store.from_networkx(oracle.subgraph(range(60)))
            store.checkpoint()
            store.from_networkx(oracle)
            with store.batch() as batch:
                batch.delete_vertex(HOLE)
            self.graph = store.snapshot()
        oracle.remove_node(HOLE)
        self.reversed = oracle.reverse() if directed else oracle
        self.simple = nx.Graph(oracle)
        self.simple.remove_edges_from(list(nx.selfloop_edges(self.simple)))

    def values(self, array, without=None):
        assert len(array) == VERTICES
        return {v: array[v].item() for v in self.oracle if array[v] != without}

    def groups(self, array):
        return {frozenset(np.flatnonzero(array == array[v]).tolist()) for v in self.oracle}


@pytest.fixture(params=[True, False], ids=["directed", "undirected"])
def pair(request, seed):
    return Pair(request.param, seed)


@pytest.mark.parametrize("reverse", [False, True])
def test_searches(pair, reverse):
    graph, oracle = pair.graph, pair.reversed if reverse else pair.oracle
    hops = nx.single_source_shortest_path_length(oracle, 22)
    assert pair.values(graph.bfs(22, reverse=reverse), pmagraph.UNREACHED) == hops
    parents = {v: min(before, default=22) for v, before in nx.predecessor(oracle, 22).items()}
    assert pair.values(graph.bfs(22, reverse=reverse, parents=True), pmagraph.NO_ID) == parents

    ids, distances = graph.neighborhood(22, 2, reverse=reverse)
    near = sorted((hop, v) for v, hop in hops.items() if hop <= 2)
    assert list(zip(distances.tolist(), ids.tolist())) == near

    order = {v: i for i, v in enumerate(nx.dfs_preorder_nodes(oracle, 22, sort_neighbors=sorted))}
    assert pair.values(graph.dfs(22, reverse=reverse), pmagraph.UNREACHED) == order
    parents = {22: 22, **nx.dfs_predecessors(oracle, 22, sort_neighbors=sorted)}
    assert pair.values(graph.dfs(22, reverse=reverse, parents=True), pmagraph.NO_ID) == parents

    lengths = nx.single_source_dijkstra_path_length(oracle, 22)
    assert pair.values(graph.sssp(22, reverse=reverse), math.inf) == approx(lengths)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_shortest_paths(pair, weight):
    lengths = nx.shortest_path_length(pair.oracle, 0, weight=weight)
    for target in pair.oracle:
        path, length = pair.graph.shortest_path(0, target, weighted=weight is not None)
        assert length == approx(lengths.get(target, math.inf))
        if target not in lengths:
            assert path == []
            continue
        assert (path[0], path[-1]) == (0, target) and nx.is_path(pair.oracle, path)
        assert length == approx(
            nx.path_weight(pair.oracle, path, weight) if weight else len(path) - 1
        )


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("sources", [None, [0, 21]])
def test_pagerank(pair, weight, sources):
    jumps = sources and dict.fromkeys(sources, 1)
    expected = nx.pagerank(pair.oracle, 0.7, jumps, tol=1e-14, max_iter=500, weight=weight)
    ranks = pair.graph.pagerank(damping=0.7, weighted=weight is not None, sources=sources)
    assert pair.values(ranks) == approx(expected, abs=1e-8)


@pytest.mark.filterwarnings("error")
def test_pagerank_in_single_precision(pair):
    single, double = (pair.graph.pagerank(precision=p) for p in ("single", "double"))
    assert single.dtype == np.float64
    assert 0 < np.abs(single - double).sum() < 1e-5
    with pytest.raises(ValueError, match="precision"):
        pair.graph.pagerank(precision="half")


def test_pagerank_warns_unless_it_converges_or_counts_passes(pair):
    with pytest.warns(RuntimeWarning, match="pass 2") as warned:
        cut_short = pair.graph.pagerank(max_iterations=2)
    assert [warning.filename for warning in warned] == [__file__]
    assert np.array_equal(cut_short, pair.graph.pagerank(iterations=2))


def test_betweenness(pair):
    graph, oracle = pair.graph, pair.oracle
    exact = nx.betweenness_centrality(oracle, normalized=False)
    assert pair.values(graph.betweenness()) == approx(exact)
    assert pair.values(graph.betweenness(samples=len(oracle), seed=5)) == approx(exact)
    partial = nx.betweenness_centrality_subset(oracle.to_directed(), [0, 21], list(oracle))
    assert pair.values(graph.betweenness(sources=[0, 21])) == approx(partial)


def test_components(pair):
    arcs = pair.oracle.to_directed()
    for labels, expected in [
        (pair.graph.wcc(), nx.weakly_connected_components(arcs)),
        (pair.graph.scc(), nx.strongly_connected_components(arcs)),
    ]:
        assert pair.values(labels) == {v: min(group) for group in expected for v in group}


def test_label_propagation(pair):
    labels = {v: v for v in pair.oracle}
    for _ in range(3):
        votes = {v: Counter(map(labels.get, nx.all_neighbors(pair.oracle, v))) for v in labels}
        labels = {
            v: min(count, key=lambda label, count=count: (-count[label], label), default=labels[v])
            for v, count in votes.items()
        }
    assert pair.values(pair.graph.cdlp(iterations=3)) == labels


def test_clustering_triangles_and_cores(pair):
    graph, simple = pair.graph, pair.simple
    arcs = pair.oracle.to_directed()
    arcs.remove_edges_from(list(nx.selfloop_edges(arcs)))
    assert pair.values(graph.lcc()) == approx(
        {v: nx.density(arcs.subgraph(simple[v])) for v in arcs}
    )
    assert graph.triangles() == sum(nx.triangles(simple).values()) // 3
    assert pair.values(graph.kcore()) == nx.core_number(simple)


def test_colouring_and_independent_set(pair, seed):
    colors, simple = pair.graph.coloring(seed=seed), pair.simple
    assert all(colors[u] != colors[v] for u, v in simple.edges)
    assert all(colors[v] <= degree for v, degree in simple.degree)
    members = np.flatnonzero(pair.graph.mis(seed=seed)).tolist()
    assert nx.is_empty(simple.subgraph(members)) and nx.is_dominating_set(simple, members)
    assert not np.array_equal(pair.graph.mis(seed=seed), pair.graph.mis(seed=seed + 1))


def test_densest(pair):
    members, density = pair.graph.densest()
    found = pair.simple.subgraph(np.flatnonzero(members).tolist())
    assert density == approx(found.size() / len(found))
    assert density >= nx.approximation.densest_subgraph(pair.simple, 20)[0] / 2


def test_decomposition_and_spanner(pair, seed):
    centers = pair.graph.ldd(beta=0.8, seed=seed)
    assert all(nx.is_connected(pair.simple.subgraph(group)) for group in pair.groups(centers))
    assert all(centers[centers[v]] == centers[v] for v in pair.oracle)
    spanner = nx.Graph(zip(*(ids.tolist() for ids in pair.graph.spanner(stretch=5, seed=seed))))
    assert set(map(frozenset, spanner.edges)) <= set(map(frozenset, pair.simple.edges))
    # On so small a graph, an unlucky draw keeps every edge.
    sizes = [len(pair.graph.spanner(stretch=5, seed=seed + i)[0]) for i in range(20)]
    assert min(sizes) < pair.simple.number_of_edges()
    assert all(nx.shortest_path_length(spanner, u, v) <= 5 for u, v in pair.simple.edges)


def test_products_and_walks(pair, seed):
    whole = pair.oracle.copy()
    whole.add_node(HOLE)
    weights = nx.to_numpy_array(whole, range(VERTICES))
    ones = (weights != 0).astype(np.int64)
    x = np.random.default_rng(seed).random((3, VERTICES)).T
    assert pair.graph.spmv(x) == approx(weights @ x)
    assert pair.graph.spmv(x[:, 0], reverse=True, weighted=False) == approx(ones.T @ x[:, 0])
    assert pair.graph.walks(4).tolist() == np.linalg.matrix_power(ones, 4).sum(1).tolist()
    assert np.array_equal(pair.graph.to_scipy().toarray(), weights)


def test_zero_is_a_value_where_the_command_takes_it(store):
    with store.batch() as batch:
        batch.add_edge("a", "b", 2.5)
    graph = store.snapshot()
    assert graph.pagerank(damping=0, tolerance=0).tolist() == [0.5, 0.5]
    assert graph.sssp("a", delta=0).tolist() == [0, 2.5]


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("damping", lambda graph: graph.pagerank(damping=1.5)),
        ("iterations must be above 0", lambda graph: graph.cdlp(iterations=0)),
        ("samples cannot be -1", lambda graph: graph.betweenness(samples=-1)),
        ("sources is empty", lambda graph: graph.pagerank(sources=[])),
        ("steps is -1", lambda graph: graph.walks(-1)),
        ("shape", lambda graph: graph.spmv(np.ones(VERTICES - 1))),
    ],
)
def test_a_bad_option_does_not_become_the_default(seed, cause, call):
    with pytest.raises(pmagraph.InvalidError, match=cause):
        call(Pair(True, seed).graph)


def test_threads():
    before = pmagraph.threads()
    pmagraph.set_threads(3)
    assert pmagraph.threads() == 3
    pmagraph.set_threads(0)
    assert pmagraph.threads() == before
