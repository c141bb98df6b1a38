"""How the fixtures of release 1 were made."""

import histories
from histories import keyed, numbered
from model import Model

MODEL = Model


def imported(new):
    store = new()
    vertex_rows, edge_rows, changes = histories.tables()
    vertices, edges = store.path.with_name("vertices.csv"), store.path.with_name("edges.csv")
    vertices.write_text(vertex_rows, encoding="utf-8")
    edges.write_text(edge_rows, encoding="utf-8")
    return store.load(changes, edges, "--vertices", vertices)


def hub(new):
    changes = histories.hub()
    rows = "".join(f"{source} {target}\n" for _, source, target in changes)
    return new("--numbered", "--no-in-edges").load(changes, "-", input=rows)


def replica(new):
    """It has taken the first three commits of the log of the fixture kept-log."""
    commits = histories.sample(keyed)[:3]
    source, store = new().keep_log().apply(commits), new()
    store.run("apply", input=source.run("log"))
    for changes in commits:
        store.model.commit(changes)
    return store


def recipes(new):
    """How each fixture is made. `new` creates a store, given the options of `pmagraph create`."""
    by_key, by_id = histories.sample(keyed), histories.sample(numbered)
    keys, large = histories.odd_keys(), histories.large_values()

    def in_two_runs(store, commits):
        """The second run's deletions then reach what the first has checkpointed."""
        return store.apply(commits[:2]).apply(commits[2:])

    return {
        "empty": new,
        "keyed-directed": lambda: in_two_runs(new(), by_key),
        "keyed-undirected": lambda: in_two_runs(new("--undirected"), by_key),
        "keyed-no-in-edges": lambda: in_two_runs(new("--no-in-edges"), by_key),
        "numbered-directed": lambda: in_two_runs(new("--numbered"), by_id),
        "numbered-undirected": lambda: in_two_runs(new("--numbered", "--undirected"), by_id),
        "numbered-no-in-edges": lambda: in_two_runs(new("--numbered", "--no-in-edges"), by_id),
        "large-keys-and-values": lambda: in_two_runs(new().apply(by_key + large), keys),
        "weights": lambda: new("--numbered").apply(histories.weights()),
        "sparse-ids": lambda: new("--numbered").apply(histories.sparse_ids()),
        "hub": lambda: hub(new),
        "imported": lambda: imported(new),
        "compacted": lambda: new("--undirected").apply(by_key).compact(),
        "reordered": lambda: new().apply(by_key).compact(reorder=True),
        "backup": lambda: new().keep_log().apply(by_key).backup(),
        "kept-log": lambda: in_two_runs(new().keep_log(), by_key),
        "replica": lambda: replica(new),
        "killed-log-only": lambda: new().apply_and_kill(by_key + large + keys),
        "killed-after-checkpoint": lambda: new().apply(by_key[:2]).apply_and_kill(by_key[2:]),
        "killed-kept-log": lambda: (
            new("--numbered", "--undirected").keep_log().apply(by_id[:2]).apply_and_kill(by_id[2:])
        ),
        "friends": lambda: new().keep_log().apply(histories.friends()),
    }


def further(name, store):
    commits = histories.further(keyed if store.model.keyed else numbered)
    if name == "hub":  # Without properties, dump_store need not visit each vertex.
        return [[change for change in changes if "set" not in change[0]] for changes in commits]
    return commits
