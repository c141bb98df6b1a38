"""Times the Python package beside the same calls from C. Usage: speed.py TWIN [ROUNDS]

TWIN is the program built from twin.c. The two take turns, and each step's least time counts.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pmagraph

VERTICES, EDGES, KEYED_EDGES = 1 << 18, 1 << 22, 1 << 19

c_seconds: dict[str, list[float]] = defaultdict(list)
python_seconds: dict[tuple[str, str], list[float]] = defaultdict(list)


@contextmanager
def timed(step: str, form: str = "") -> Iterator[None]:
    start = time.perf_counter()
    yield
    python_seconds[step, form].append(time.perf_counter() - start)


@contextmanager
def new_store(folder: Path, numbered: bool) -> Iterator[pmagraph.Store]:
    path = folder / "python"
    with pmagraph.open(path, create=True, numbered=numbered, no_close_checkpoint=True) as store:
        yield store
    shutil.rmtree(path)


def time_reads(graph: pmagraph.Snapshot, source: int) -> None:
    with timed("edges"):
        graph.edges()
    with timed("bfs"):
        graph.bfs(source)
    with timed("pagerank"):
        graph.pagerank(iterations=10)


def time_python(folder: Path, ids: Any, weights: Any, keys: Any) -> None:
    for form, ends in ("int64", ids.astype(np.int64)), ("uint32", ids):
        with new_store(folder, numbered=True) as store:
            with timed("ids", form), store.batch() as batch:
                batch.add_edges(ends[0], ends[1], weights)
            if form == "uint32":
                store.checkpoint()
                with store.snapshot() as graph:
                    for _ in range(3):
                        time_reads(graph, ids[0, 0])
    texts = keys.astype(str)
    for form, ends in ("bytes_", keys), ("str_", texts), ("object", texts.astype(object)):
        with (
            new_store(folder, numbered=False) as store,
            timed("keys", form),
            store.batch() as batch,
        ):
            batch.add_edges(ends[0], ends[1])


def time_c(twin: str, folder: Path) -> None:
    for line in subprocess.check_output([twin, folder, str(EDGES)], text=True).splitlines():
        step, seconds = line.split()
        c_seconds[step].append(float(seconds))
    for store in folder.glob("c-*"):
        shutil.rmtree(store)


def main(twin: str, rounds: str = "5") -> None:
    random = np.random.default_rng(1)
    ids, weights = random.integers(0, VERTICES, (2, EDGES), np.uint32), random.random(EDGES)
    keys = ids[:, :KEYED_EDGES].astype("S8")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, array in ("ids", ids), ("weights", weights), ("keys", keys):
            (folder / file).write_bytes(array.tobytes())
        for _ in range(int(rounds)):
            time_c(twin, folder)
            time_python(folder, ids, weights, keys)
    print(f"{'step':16} {'C, ms':>9} {'Python, ms':>11} {'ratio':>6}")
    for (step, form), seconds in python_seconds.items():
        c, python = min(c_seconds[step]) * 1e3, min(seconds) * 1e3
        print(f"{step + ' ' + form:16} {c:9.1f} {python:11.1f} {python / c:6.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
