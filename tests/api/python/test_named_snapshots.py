from datetime import datetime, timezone

import pmagraph
import pytest


def link(store, *pairs):
    with store.batch() as batch:
        for source, target in pairs:
            batch.add_edge(source, target, type="knows")


def test_a_name_keeps_its_graph_until_it_is_dropped(store):
    started = datetime.now(timezone.utc)
    link(store, "ab", "bc")
    with store.snapshot() as graph:
        ranks = list(graph.view(types=["knows"]).pagerank())
    made = store.create_snapshot("monday")
    assert store.snapshots() == [made]
    assert (made.name, made.commit, made.own_bytes) == ("monday", 1, 0)
    assert started <= made.time <= datetime.now(timezone.utc)

    link(store, "ad")
    store.checkpoint()
    with pmagraph.open("keyed", read_only=True) as reader, reader.snapshot(at="monday") as monday:
        assert reader.snapshots()[0].own_bytes > 0
        store.drop_snapshot("monday")
        link(store, "ae")
        store.checkpoint()
        assert monday.neighbors("a") == ["b"]
        assert list(monday.view(types=["knows"]).pagerank()) == ranks
        assert reader.snapshots() == []
        with pytest.raises(pmagraph.NotFoundError, match="no snapshot named 'monday'"):
            reader.snapshot(at="monday")


def test_refusals(store):
    store.create_snapshot("empty")
    with pytest.raises(pmagraph.ExistsError):
        store.create_snapshot("empty")
    with pytest.raises(pmagraph.NotFoundError):
        store.drop_snapshot("other")
    for name in "", "a\0b", "a\nb", "\udcff":
        with pytest.raises(pmagraph.InvalidError):
            store.create_snapshot(name)
    with pytest.raises(TypeError, match="name must be a str"):
        store.snapshot(at=1)
    with pmagraph.open("keyed", read_only=True) as reader, pytest.raises(pmagraph.ReadOnlyError):
        reader.drop_snapshot("empty")
    assert [(named.name, named.commit, named.time) for named in store.snapshots()] == [
        ("empty", 0, None)
    ]


def test_a_name_can_be_backed_up_and_verified(store):
    with pytest.raises(pmagraph.NotFoundError, match="no snapshot named 'monday'"):
        pmagraph.verify("keyed", at="monday")
    link(store, "ab")
    store.create_snapshot("monday")
    link(store, "bc")
    assert pmagraph.verify("keyed", at="monday").faults == []
    assert store.backup("copy", at="monday").edges == 1
    with pytest.raises(pmagraph.InvalidError, match="latest commit"):
        store.backup("copy", at="monday", update=True)


def test_maintenance_tells_of_names(store):
    link(store, "ab")
    store.create_snapshot("monday")
    link(store, "ac")
    store.close()
    planned = pmagraph.compact("keyed", dry_run=True)
    assert (planned.named_snapshots, planned.disk_bytes_needed > 0) == (1, True)
    assert pmagraph.compact("keyed").named_bytes == planned.named_bytes > 0
    assert pmagraph.verify("keyed").named_snapshots == 1
    losses = pmagraph.recover("keyed", "saved").losses
    assert [(loss.kind, loss.name, loss.first) for loss in losses] == [("names", "monday", 1)]
    pmagraph.compact("keyed", into="then", at="monday")
    with pmagraph.open("then") as then, then.snapshot() as graph:
        assert graph.neighbors("a") == ["b"]
