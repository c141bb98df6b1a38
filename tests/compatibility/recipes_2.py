"""How the fixtures of release 2 are made. Each recipe checks that it has reached its state."""

import shutil
import struct

import histories
import typed_histories
from fixture_store import KEEP_LOG, SHARED
from frozen import HERE, unpack
from histories import keyed, numbered
from typed_histories import sample
from typed_model import On, TypedModel

MODEL = TypedModel
CENTURY = 100 * 365 * 86400  # A shorter age would one day let the tests' kept logs go.


def in_two_runs(store, commits):
    """The second run's deletions then reach what the first has checkpointed."""
    return store.apply(commits[:2]).apply(commits[2:])


def seal(store, commits):
    return store.apply(commits, *SHARED).name("passing").drop("passing")


def sealed(store, name):
    """Three sealed layers on a checkpoint, and a commit in the log that a shared writer closed."""
    store.apply([*sample(name)[:2], typed_histories.layer(name, 0)])
    for number in 1, 2, 3:
        seal(store, [typed_histories.layer(name, number)])
    store.apply([typed_histories.layer(name, 4)], *SHARED)
    assert store.info()["sealed_layers"] >= 2
    assert store.info()["replayed_bytes"] > 0
    return store


def tiers(store):
    for number in range(3):
        store.apply([typed_histories.tier(number)])
    footers = [volume.read_bytes()[-120:] for volume in store.path.glob("gen-*/volume.*")]
    assert len({struct.unpack_from("<Q", footer, 56) for footer in footers}) >= 3
    return store


def sparse_ids(store):
    far = histories.MAX_ID
    store.apply(histories.sparse_ids())
    return seal(store, [[("add-edge", far, 1, 2, On("knows", 1)), ("label", far, "Far")]])


def named(store):
    """One name keeps part of an earlier generation, and one keeps files that were replaced."""
    commits = sample(keyed)
    store.apply(commits[:1]).name("first").apply(commits[1:2]).name("dropped").compact()
    store.apply(commits[2:3], *SHARED).name("sealed").drop("dropped").apply(commits[3:])
    assert len(list(store.path.glob("gen-*"))) == 2
    assert list(store.path.glob("gen-*/named/*"))
    return store


def imported(store):
    vertex_rows, edge_rows, changes = typed_histories.tables()
    vertices, edges = store.path.with_name("vertices.csv"), store.path.with_name("edges.csv")
    vertices.write_text(vertex_rows, encoding="utf-8")
    edges.write_text(edge_rows, encoding="utf-8")
    return store.load(changes, edges, "--vertices", vertices, "--property-graph")


def migrated(store):
    """Its kept log has records of release 1, which have no times, and then new ones."""
    shutil.rmtree(store.path)
    unpack(HERE / "release-1/stores/killed-kept-log", store.path)
    store.model.keep_log = KEEP_LOG
    for changes in histories.sample(numbered):
        store.model.commit(changes)
    store.run("migrate")
    return store.apply([typed_histories.layer(numbered, 5)])


def replica(source, store):
    """It has taken the first three commits of the log of the fixture kept-log."""
    commits = sample(keyed)[:3]
    store.run("apply", input=source.keep_log().apply(commits).run("log", "--times"))
    for changes in commits:
        store.model.commit(changes)
    return store


def backup_and_source(source):
    """The backup has been updated once, and the source has gone on since."""
    commits = sample(keyed)
    source.keep_log().apply(commits[:1]).name("first").backup()
    backup = seal(source, commits[1:3]).backup("--update")
    return backup, source.apply(commits[3:], *SHARED)


def friends(store):
    monday, tuesday, wednesday = typed_histories.friends()
    store.keep_log().apply([monday]).name("monday").apply([tuesday]).name("tuesday")
    return store.apply([wednesday])


def recipes(new):
    """How each fixture is made. `new` creates a store, given the options of `pmagraph create`."""
    by_key, by_id = sample(keyed), sample(numbered)
    large = by_key[:2] + typed_histories.large_values() + histories.odd_keys()[:1]
    backup, source = backup_and_source(new())
    return {
        "empty": new,
        "keyed-no-in-edges": lambda: in_two_runs(new("--no-in-edges"), by_key),
        "numbered-undirected": lambda: in_two_runs(new("--numbered", "--undirected"), by_id),
        "large-keys-and-values": lambda: new().apply(large),
        "sparse-ids": lambda: sparse_ids(new("--numbered")),
        "imported": lambda: imported(new()),
        "tiers": lambda: tiers(new()),
        "sealed": lambda: sealed(new(), keyed),
        "sealed-numbered": lambda: sealed(new("--numbered", "--undirected"), numbered),
        "named": lambda: named(new()),
        "compacted": lambda: new("--undirected").apply(by_key).compact(),
        "reordered": lambda: new().apply(by_key).compact(reorder=True),
        "migrated": lambda: migrated(new("--numbered", "--undirected")),
        "backup": lambda: backup,
        "source-of-backup": lambda: source,
        "kept-log": lambda: in_two_runs(new().keep_log().keep_log_age(CENTURY), by_key),
        "replica": lambda: replica(new(), new()),
        "killed": lambda: new().apply(by_key[:1]).apply_and_kill(by_key[1:]),
        "killed-shared": lambda: (
            new("--numbered").apply(by_id[:2]).apply_and_kill(by_id[2:], *SHARED, writers=2)
        ),
        "friends": lambda: friends(new()),
    }


def further(_name, store):
    return typed_histories.further(keyed if store.model.keyed else numbered)
