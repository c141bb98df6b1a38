"""Writing and reading: single values, arrays, and what is refused."""

import math
import pickle

import numpy as np
import pmagraph
import pytest


def edges_of(graph):
    sources, targets, weights = graph.edges()
    return list(zip(graph.names(sources), graph.names(targets), weights.tolist()))


def test_a_block_commits_on_leaving_and_drops_on_an_exception(store):
    with store.batch() as batch:
        batch.add_edge("a", "b", 2.5)
    assert (batch.result.commit, batch.result.edges_added) == (1, 1)
    with pytest.raises(pmagraph.InvalidError, match="closed"):
        batch.add_edge("too", "late")
    with pytest.raises(ZeroDivisionError), store.batch() as batch:
        batch.add_edge("a", "c")
        raise ZeroDivisionError
    assert batch.result is None
    store.close()
    with pmagraph.open("keyed", read_only=True) as again, again.snapshot() as graph:
        assert (graph.neighbors("a"), graph.info().commit) == (["b"], 1)


def test_reading(store):
    with store.batch() as batch:
        batch.add_vertices(["gone", "a", "b", "c", "alone"])
        batch.add_edges(["a", "a", "c", "c", "b"], ["b", "c", "b", "c", "a"], [1, 2, 3, 4, 5])
    with store.batch() as batch:
        batch.delete_vertex("gone")
        batch.delete_edge("b", "a")
    graph = store.snapshot()
    assert (list(graph), len(graph)) == (["a", "b", "c", "alone"], 4)
    assert graph.ids().tolist() == [1, 2, 3, 4]
    assert (graph.id("b"), graph.name(2), graph.name("b")) == (2, "b", "b")
    assert [vertex in graph for vertex in ("a", "gone", 1, 0, -1)] == [1, 0, 1, 0, 0]
    assert graph.neighbors("b", reverse=True) == ["a", "c"]
    assert graph.neighbors("alone") == []
    assert (graph.degree("a"), graph.degree("a", reverse=True)) == (2, 0)
    assert graph.degrees(reverse=True).tolist() == [0, 0, 2, 2, 0]
    assert edges_of(graph) == [("a", "b", 1), ("a", "c", 2), ("c", "b", 3), ("c", "c", 4)]
    assert np.array(graph.edges("b", reverse=True)).tolist() == [[1, 3], [2, 2], [1, 3]]
    assert graph.has_edge("a", "b")
    assert not graph.has_edge("b", "a") and not graph.has_edge("x", "y")
    with pytest.raises(pmagraph.NotFoundError, match='no vertex "gone"'):
        graph.neighbors("gone")
    with pytest.raises(LookupError, match="no edge from 'b' to 'a'"):
        graph.weight("b", "a")


def test_an_empty_graph(store):
    with store.batch() as batch:
        batch.add_edges([], [])
        batch.add_edges(np.array([]), np.array([]), [])
        batch.add_vertices([])
    graph = store.snapshot()
    assert (graph.names(), graph.names([]), edges_of(graph)) == ([], [], [])
    assert graph.pagerank().shape == graph.column("x").shape == graph.spmv([]).shape == (0,)


def test_an_undirected_edge_is_listed_once():
    with pmagraph.open("s", create=True, undirected=True, numbered=True) as store:
        with store.batch() as batch:
            batch.add_edges([2, 1, 1], [1, 1, 0])
        graph = store.snapshot()
    assert edges_of(graph) == [(0, 1, 1), (1, 1, 1), (1, 2, 1)]
    assert graph.edges(1)[1].tolist() == graph.neighbors(1) == [0, 1, 2]


def test_sparse_ids_are_read_without_an_array_by_id(numbered):
    top = 2**32 - 3
    with numbered.batch() as batch:
        batch.add_edge(top, 5)
    graph = numbered.snapshot()
    assert (graph.names(), graph.neighbors(top), edges_of(graph)) == ([5, top], [5], [(top, 5, 1)])
    with pytest.raises(pmagraph.LimitError, match="keyed"):
        graph.pagerank()


@pytest.mark.parametrize(
    "keys",
    [
        ["a", "é", "日本"],
        ["a\0", "\0", "b\0c"],
        [b"\xff", b"a", b"\xc3"],
        [b"a\0", b"b", b"c"],
        ["a", b"b", "\udcff"],
        np.array(["a\0b", "\x7f\x80\u07ff\u0800", "\ud7ff\ue000\uffff\U00010000\U0010ffff"]),
        np.array(["a", "bb", "é"], ">U5")[::-1],
        np.array(["a", "b", "\udcff"]),
        np.array([b"a\0b", b"bb", b"\xff"])[::-1],
        np.array(["a", "bb", "c"], object),
    ],
)
def test_keys_in_bulk_are_keys_one_by_one(store, keys):
    with store.batch() as batch:
        batch.add_vertices(keys)
        batch.add_edges(keys[:2], iter(keys[1:]))
    graph = store.snapshot()
    texts = [key if isinstance(key, str) else key.decode(errors="surrogateescape") for key in keys]
    assert graph.names() == [graph.name(i) for i in range(3)] == texts
    assert graph.ids(keys).tolist() == [graph.id(key) for key in keys] == [0, 1, 2]
    assert graph.ids([keys[1], np.uint32(0)]).tolist() == [1, 0]
    assert graph.neighbors(keys[1]) == [texts[2]]


@pytest.mark.parametrize("dtype", ["u4", "i8", "u8", "i2", ">u4"])
def test_arrays_of_any_layout_match_a_dictionary(numbered, seed, dtype):
    random = np.random.default_rng(seed)
    pairs = random.integers(0, 300, (20000, 2)).astype(dtype)
    weights = random.random(20000, np.float32)[::-1]
    with numbered.batch() as batch:
        batch.add_edges(pairs[:, 0], pairs[:, 1], weights)
        batch.delete_edges(pairs[::7, 0], pairs[::7, 1].tolist())
    model = dict(zip(map(tuple, pairs.tolist()), weights.tolist()))
    for pair in pairs[::7].tolist():
        model.pop(tuple(pair), None)
    assert edges_of(numbered.snapshot()) == sorted((*pair, w) for pair, w in model.items())


def test_properties_keep_their_types(store):
    values = {"b": True, "e": "", "f": -0.5, "i": -(2**63), "s": "é\0x", "y": b"\xff", "z": b""}
    with store.batch() as batch:
        batch.add_edge("a", "b")
        for name, value in {**values, "gone": np.int8(1)}.items():
            batch.set("a", name, value)
            batch.set_edge("a", "b", name, value)
        batch.unset("a", "gone")
        batch.unset_edge("a", "b", "gone")
    graph = store.snapshot()
    assert repr(graph.properties("a")) == repr(graph.edge_properties("a", "b")) == repr(values)
    assert (graph.get("a", "i"), graph.get_edge("a", "b", "s")) == (-(2**63), "é\0x")
    assert (graph.get("b", "i"), graph.properties("b")) == (None, {})
    with pytest.raises(pmagraph.NotFoundError):
        graph.edge_properties("b", "a")


def test_columns(store):
    with store.batch() as batch:
        batch.add_vertices(["a", "b", "c"])
        batch.set_column(["a", "c"], "age", np.array([41, 7], np.uint8))
        batch.set_column(["a", "b"], "ok", [True, False])
    with store.snapshot() as graph, store.batch() as batch:
        batch.set_column(graph.ids(), "half", graph.column("age") / 2)
        batch.set_column(graph.names(), "copy", graph.column("age", int))
    graph = store.snapshot()
    assert graph.column("copy", int).tolist() == [41, None, 7]
    assert graph.column("half").tolist() == [20.5, None, 3.5]
    assert graph.column("ok", bool).tolist() == [True, False, None]
    with pytest.raises(pmagraph.InvalidError, match="half"):
        graph.column("half", int)


def test_what_if_and_whole_graphs(store):
    with store.batch() as batch:
        batch.add_edge("a", "b")
    base, batch = store.snapshot(), pmagraph.Batch()
    batch.add_edge("b", "c", 3)
    tried = base.what_if(batch)
    assert (len(tried), len(base), len(store.snapshot())) == (3, 2, 2)
    batch.clear()
    assert len(batch) == 0
    batch.add_graph(tried)
    batch.delete_graph(base)
    store.commit(batch)
    assert edges_of(store.snapshot()) == [("b", "c", 3)]


def test_conditional_and_deferred_commits(store):
    with store.batch(if_at=0, deferred=True) as batch:
        batch.add_vertex("a")
    store.sync()
    assert store.info().durable_commit == 1
    with pytest.raises(pmagraph.ConflictError), store.batch(if_at=0) as batch:
        batch.add_vertex("b")
    store.checkpoint()
    assert (store.info().commit, store.info().checkpoint_commit) == (1, 1)


REFUSED = [
    (pmagraph.LimitError, "-1 is no id", "add_edge", -1, 0),
    (pmagraph.LimitError, "-1 is no id", "add_edges", np.array([0, -1]), [1, 2]),
    (pmagraph.LimitError, "4294967296 is no id", "add_vertices", np.array([0, 2**32])),
    (pmagraph.LimitError, "4294967294 is no id", "add_vertices", [0, 2**32 - 2]),
    (pmagraph.LimitError, "is no id", "add_vertices", ["a", 2**70]),
    (TypeError, "not bool", "add_vertices", [0, True]),
    (pmagraph.LimitError, "key", "add_vertices", ["a", "k" * 65537]),
    (pmagraph.LimitError, "64 bits", "set", "a", "n", 2**63),
    (pmagraph.LimitError, "64 bits", "set_column", ["a"], "n", np.array([2**63], np.uint64)),
    (ValueError, "key", "add_vertices", ["a", ""]),
    (ValueError, "NaN", "add_edges", ["a", "b"], ["c", "d"], [1, math.nan]),
    (ValueError, "2 sources but 1 targets", "add_edges", ["a", "b"], ["c"]),
    (ValueError, "shape", "add_edges", ["a"], ["b"], [1, 2]),
    (ValueError, "shape", "set_column", ["a", "b"], "n", [1]),
    (ValueError, "dimension", "add_vertices", np.zeros((2, 2), int)),
    (ValueError, "NUL", "set", "a", "n\0m", 1),
    (ValueError, "UTF-8", "set", "a", "n", "\udcff"),
    (TypeError, "not float", "add_edges", np.array([0.5]), np.array([1.0])),
    (TypeError, "not bool", "add_vertex", True),
    (TypeError, "not one key", "add_vertices", "abc"),
    (TypeError, "real numbers", "add_edges", ["a"], ["b"], ["1"]),
    (TypeError, "not NoneType", "set", "a", "n", None),
    (TypeError, "Snapshot", "add_graph", pmagraph.Batch()),
]


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: case[2])
def test_refused_arguments_add_nothing(case):
    error, cause, method, *arguments = case
    batch = pmagraph.Batch()
    with pytest.raises(error, match=cause):
        getattr(batch, method)(*arguments)
    assert len(batch) == 0


def test_errors_have_a_class_and_a_cause(store):
    with pytest.raises(pmagraph.NotFoundError, match="missing"):
        pmagraph.open("missing")
    with pytest.raises(pmagraph.BusyError, match="keyed") as busy:
        pmagraph.open("keyed")
    assert pickle.loads(pickle.dumps(busy.value)).args == busy.value.args
    with pytest.raises(pmagraph.ForeignError):
        pmagraph.open(".", create=True)
    with pytest.raises(pmagraph.InvalidError, match="NUL"):
        pmagraph.open("keyed\0more")
    with pytest.raises(pmagraph.ReadOnlyError):
        pmagraph.open("keyed", read_only=True).commit(pmagraph.Batch())
    with pytest.raises(TypeError, match="Batch"):
        store.commit(store.snapshot())
    store.close()
    with pytest.raises(FileExistsError):
        pmagraph.open("keyed", create=True, exclusive=True)
    with pytest.raises(pmagraph.NoInEdgesError):
        pmagraph.open("out", create=True, no_in_edges=True).snapshot().edges(reverse=True)


def test_every_failure_of_the_library_has_an_exception():
    from pmagraph._errors import _BY_STATUS
    from pmagraph._native import ffi

    statuses = ffi.typeof("pmg_status").elements
    others = {name for status, name in statuses.items() if status not in _BY_STATUS}
    assert others == {"PMG_OK", "PMG_DONE", "PMG_CANCELLED"}
    assert {error.__name__ for error in _BY_STATUS.values()} < set(pmagraph.__all__)


def test_what_lies_under_a_mask_is_never_used(numbered):
    hidden = np.ma.array([1, 77], mask=[False, True])
    with numbered.batch() as batch:
        for arguments in (hidden, [2, 3]), ([2, 3], hidden), ([0, 1], [2, 3], hidden):
            with pytest.raises(pmagraph.InvalidError, match="masked"):
                batch.add_edges(*arguments)
        with pytest.raises(pmagraph.InvalidError, match="masked"):
            batch.delete_vertices(hidden)
        batch.add_edges(np.ma.array([0, 1]), [1, 0], np.ma.array([2, 3]))
    assert edges_of(numbered.snapshot()) == [(0, 1, 2), (1, 0, 3)]
    assert numbered.snapshot().spmv(hidden).tolist() == [0, 3]


def test_a_column_of_integers_is_never_rounded(store):
    with store.batch() as batch:
        for values in [2**63 + 1, -1], [2**64, 1]:
            with pytest.raises(pmagraph.LimitError, match="64 bits"):
                batch.set_column(["a", "b"], "n", values)
        batch.set_column(["a", "b"], "n", [np.uint64(2**62 + 1), -1])
    assert store.snapshot().column("n", int).tolist() == [2**62 + 1, -1]
