"""The calls that release 2 added to the Python package. Each run works in a new folder."""

import os
import tempfile
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pmagraph

os.chdir(tempfile.mkdtemp(dir="."))
march = datetime(2026, 3, 1, 9, 30, tzinfo=timezone.utc)
Path("people.csv").write_text("id,email,balance\na,a@example.org,100\nb,b@example.org,0\n")
Path("knows.csv").write_text("source,target\na,b\nb,c\n")

store = pmagraph.open("bank", create=True, shared=True, wait=60.0)
store.set_keep_log_age(timedelta(days=1))
files = {"vertices": {"Account": "people.csv"}, "edges": {"knows": "knows.csv"}}
preview = pmagraph.import_files(store, **files, property_graph=True, dry_run=True).files[0]
print([(column.heading, column.role, column.type) for column in preview.columns])
print(pmagraph.import_files(store, **files, property_graph=True).edges)
store.create_index("email", label="Account", unique=True)
store.create_index("amount", type="paid")
monday = store.create_snapshot("monday")
store.backup("nightly")

with store.transaction() as tx:
    for amount in 5, 7:
        tx.set("a", "balance", tx.get("a", "balance") - amount)
        tx.add_edge(
            "a", "b", type="paid", serial="next", properties={"amount": amount, "at": march}
        )
    tx.set("c", "embedding", np.array([0.5, 2], dtype=np.float32))
    tx.set("c", "languages", ["en", "fr"])
    try:
        with tx.savepoint():
            tx.label("c", "Account")
            tx.set("c", "email", "a@example.org")
    except pmagraph.NotUniqueError:
        print("refused", tx.labels("c"))
print(tx.result.commit, tx.result.edges_added, store.commit_at(tx.result.time))
print(store.wait_for_commit(monday.commit, timeout=0))
with store.follow(since=monday.commit) as commits:
    print([(change.kind, change.serial) for change in commits.next(0).changes])

with store.snapshot() as graph, store.snapshot(at="monday") as before:
    print(graph.type_counts(), graph.label_counts(), graph.info().pairs)
    print(sorted((index.property, index.unique) for index in graph.indexes()))
    print(graph.find(label="Account", email="a@example.org"), graph.count(where="balance < 100"))
    for edge in graph.edges_of("a", type="paid", order_by="amount", descending=True, limit=20):
        print(edge.target, edge.serial, edge.properties["amount"], edge.properties["at"])
    print(graph.expand("a", ["knows", pmagraph.Step("knows", only_new=True)]))
    print(graph.get("c", "embedding").tolist(), graph.get("c", "languages"))
    print(graph.column("balance", int).tolist(), graph.edge_column("amount", type="paid").tolist())
    with graph.view(types=["paid"], weight="amount", combine="max") as view:
        print(view.weight("a", "b"), view.top(view.pagerank(weighted=True), 1)[0][0])
    print(graph.pagerank(precision="single").round(4).tolist())
    print(graph.toposort(), graph.shortest_paths("a", "c", 2), graph.similar("a"))
    print(graph.closeness().tolist(), graph.harmonic().tolist(), graph.leiden()[0].tolist())
    print(graph.random_walks(["a"], 2).tolist(), graph.dense()[1].tolist())
    print(before.diff_summary(graph).edges_added, [c.kind for c in graph.diff(before).changes()])
    tracker = before.track("sssp", "a")
    print(len(tracker.advance(graph).changed), tracker.result().tolist())
    with pmagraph.open("copy", create=True) as copy:
        tables = {"edges": graph.edge_table(), "vertices": graph.vertex_table()}
        print(copy.from_arrow(**tables).edges, copy.snapshot().properties("b"))

print(pmagraph.restore("nightly", "restored", log_from="bank").commit)
print(store.backup("nightly", update=True).updated, store.backup("then", at="monday").commit)
print(pmagraph.verify("nightly", at="monday").faults, pmagraph.migrate("nightly").migrated)
print([named.name for named in store.snapshots()])
store.drop_snapshot("monday")
store.close()
