"""Trackers, with NetworkX as the oracle."""

import random

import networkx as nx
import numpy as np
import pmagraph
import pytest
from pytest import approx


def by_name(graph, values):
    return dict(zip(graph.names(), values[graph.ids()].tolist()))


def test_trackers_follow_commits(store, seed):
    draw, oracle = random.Random(seed), nx.DiGraph()

    def commit(count):
        with store.batch() as batch:
            for _ in range(count):
                source, target = map(str, draw.sample(range(40), 2))
                if oracle.number_of_edges() > 45 and draw.random() < 0.5:
                    source, target = draw.choice(list(oracle.edges))
                    oracle.remove_edge(source, target)
                    batch.delete_edge(source, target)
                else:
                    oracle.add_edge(source, target, weight=draw.randint(1, 5))
                    batch.add_edge(source, target, oracle[source][target]["weight"])
        return store.snapshot()

    graph = commit(60)
    source = max(oracle, key=oracle.out_degree)
    ranks, groups, triangles = (
        graph.track(name, persistent=True) for name in ("pagerank", "wcc", "triangles")
    )
    hops, lengths = (graph.track(name, source, persistent=True) for name in ("bfs", "sssp"))
    assert repr(hops) == "<pmagraph.Tracker of bfs>"
    known = by_name(graph, lengths.result())
    for _ in range(10):
        graph = commit(4)
        assert not any(each.advance(graph).ran_afresh for each in (ranks, groups, triangles, hops))
        advance = lengths.advance(graph)
        known.update(zip(graph.names(advance.changed), advance.values))
        expected = nx.single_source_dijkstra_path_length(oracle, source)
        assert known == {name: expected.get(name, np.inf) for name in oracle}
        assert (hops.result() == graph.bfs(source)).all()
        assert (groups.result() == graph.wcc()).all()
        assert triangles.result() == sum(nx.triangles(nx.Graph(oracle)).values()) // 3
        assert by_name(graph, ranks.result()) == approx(
            nx.pagerank(oracle, weight=None, tol=1e-13, max_iter=999), abs=1e-8
        )


def test_a_tracker_survives_a_renumbering_and_the_loss_of_its_source(store):
    with store.batch() as batch:
        batch.add_edges(["a", "b", "c", "c", "c"], ["b", "c", "d", "e", "f"])
    tracker = store.snapshot().track("bfs", "b")
    store.backup("copy")
    pmagraph.compact("copy", reorder="degree")
    with pmagraph.open("copy") as copy:
        graph = copy.snapshot()
        advance = tracker.advance(graph)
        assert (advance.renumbered, len(advance.changed)) == (True, 6)
        assert (tracker.result() == graph.bfs("b")).all()
        with copy.batch() as batch:
            batch.delete_vertex("b")
        advance = tracker.advance(copy.snapshot())
        assert graph.names(advance.removed) == ["b"]
        assert set(tracker.result()) == {pmagraph.UNREACHED}


def test_bad_arguments_are_refused(store):
    graph = store.snapshot()
    with pytest.raises(pmagraph.InvalidError, match="need a source"):
        graph.track("bfs")
    with pytest.raises(pmagraph.InvalidError, match="algorithm"):
        graph.track("scc")
    tracker = graph.track("wcc")
    with pytest.raises(TypeError, match="Snapshot"):
        tracker.advance(store)
    with pytest.raises(pmagraph.InvalidError, match="callback"):
        tracker.advance(graph, progress=lambda *_: tracker.result())
    assert len(tracker.advance(graph).changed) == 0


def test_the_source_may_have_the_id_0(store):
    with store.batch() as batch:
        batch.add_edge("a", "b", 2.5)
    assert store.snapshot().track("sssp", "a").result().tolist() == [0, 2.5]
