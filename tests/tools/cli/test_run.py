"""`pmagraph run`: its output, options and errors. The algorithms are verified in tests/api."""

import math
import re
import signal
import subprocess

import pytest

GRAPH = """
add-edge a b 2
add-edge b c 0.5
add-edge c a 1
add-edge a c 4
add-edge c d 0
add-vertex "x,\\ty"
"""
LONER = "x,\\ty"

NEEDS = {
    "bfs": "--source 1",
    "dfs": "--source 1",
    "sssp": "--source 1",
    "walks": "--steps 2",
    "spmv": "--vector -",
}
WITHOUT_SOURCE = "pagerank betweenness wcc scc ldd cdlp lcc kcore coloring mis densest walks spmv"


@pytest.fixture(scope="module")
def graph(module_cli, tmp_path_factory):
    return module_cli.make(tmp_path_factory.mktemp("run") / "store", GRAPH)


def values(result):
    return [row[1] for row in result.rows]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("bfs --source b", "2 0 1 2 inf"),
        ("bfs --source b --in", "1 0 2 inf inf"),
        ("bfs --source b --parents", "c b b c "),
        ("dfs --source a", "0 1 2 3 inf"),
        ("sssp --source a", "0 2 2.5 2.5 inf"),
        ("sssp --source a --delta 0 --in", "0 1.5 1 inf inf"),
        ("pagerank --damping 0", "0.2 0.2 0.2 0.2 0.2"),
        ("pagerank --source d", "0 0 0 1 0"),
        ("pagerank --source b --damping 0.5 --iterations 2", "0.125 0.5 0.25 0.125 0"),
        ("pagerank --source b --damping 0.5 --iterations 2 --weighted", "0.25 0.5 0.25 0 0"),
        ("betweenness", "1 0 3 0 0"),
        ("betweenness --source b", "0 0 2 0 0"),
        ("betweenness --samples 5", "1 0 3 0 0"),
        ("wcc", f"a a a a {LONER}"),
        ("scc", f"a a a d {LONER}"),
        ("cdlp --iterations 1", f"c a a c {LONER}"),
        ("lcc", "0.5 1 0.16666666666666666 0 0"),
        ("kcore", "2 2 2 1 0"),
        ("densest", "1 1 1 0 0"),
        ("walks --steps 2", "3 2 2 0 0"),
        ("walks --steps 0", "1 1 1 1 1"),
    ],
)
def test_values(cli, graph, arguments, expected):
    result = cli("run", graph, *arguments.split())
    assert [row[0] for row in result.rows] == ["a", "b", "c", "d", LONER]
    assert values(result) == expected.split(" ")
    assert result.stderr == ""


def test_seeded_choices(cli, graph):
    assert sorted(values(cli("run", graph, "coloring"))[:3]) == ["0", "1", "2"]
    sets = {" ".join(values(cli("run", graph, "mis", "--seed", seed))) for seed in range(8)}
    assert len(sets) > 1
    assert sets <= {"1 0 0 1 1", "0 1 0 1 1", "0 0 1 0 1"}
    assert len(set(values(cli("run", graph, "ldd", "--beta", "1e-5")))) == 2


def test_results_that_are_not_by_vertex(cli, graph):
    ends = ["--source", "a", "--target", "d"]
    assert cli("run", graph, "path", *ends).lines == ["a", "c", "d"]
    assert cli("run", graph, "path", *ends, "--weighted", "--format=json").json == list("abcd")
    missing = cli("run", graph, "path", "--source", "d", "--target", "a", status=1)
    assert "no path from 'd' to 'a'" in missing.stderr
    assert missing.stdout == ""
    assert cli("run", graph, "triangles").lines == ["1"]
    assert cli("run", graph, "spanner", "--stretch", 1).lines == ["a\tb", "a\tc", "b\tc", "c\td"]
    assert {"source": "c", "target": "d"} in cli("run", graph, "spanner", "--format=json").json


def test_formats_and_time(cli, graph):
    result = cli("run", graph, "bfs", "--source", "a", "--format", "csv", "--time")
    assert result.lines[-2:] == ["d,2", f'"{LONER}",inf']
    assert re.fullmatch(r"seconds: \d+\.\d+\n", result.stderr)
    rows = cli("run", graph, "sssp", "--source", "a", "--format", "json").json
    assert rows[-2:] == [{"vertex": "d", "value": 2.5}, {"vertex": "x,\ty", "value": "inf"}]


def test_top(cli, graph):
    assert cli("run", graph, "betweenness", "--top", 3).lines == ["c\t3", "a\t1", "b\t0"]
    assert cli("run", graph, "bfs", "--source", "b", "--top", 2).lines == ["b\t0", "c\t1"]
    assert cli("run", graph, "scc", "--top", 99).lines == ["a\t3", "d\t1", f"{LONER}\t1"]


def test_top_agrees_with_sorting(cli, tmp_path):
    edges = "".join(f"add-edge {i} 0 {(i * 37) % 101 - 50}\n" for i in range(1, 300))
    store = cli.make(tmp_path / "store", edges, "--numbered")
    everything = cli("run", store, "spmv", "--vector", "-", input="0\t0.5\n").rows
    everything.sort(key=lambda row: -float(row[1]))
    for top in (1, 7, 299, 1000):
        best = cli("run", store, "spmv", "--vector", "-", "--top", top, input="0\t0.5\n")
        assert best.rows == everything[:top]


def test_spmv(cli, graph):
    vector = f"c\t1\t10\r\n\nb\t3\t-1\n{LONER}\t5\t5"
    rows = cli("run", graph, "spmv", "--vector", "-", input=vector).rows
    assert rows[:3] == [["a", "10", "38"], ["b", "0.5", "5"], ["c", "0", "0"]]
    result = cli("run", graph, "spmv", "--vector", "-", "--in", "--format=json", input=vector)
    assert result.json[2] == {"vertex": "c", "value": [1.5, -0.5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\t1\nz\t1\n", ":2: there is no vertex 'z'"),
        ("a\t1\na\t2\n", ":2: the vertex 'a' is given a second time"),
        ("a\t1\nb\t1\t2\n", ":2: 2 values, but the lines before have 1"),
        ("a 1\n", ":1: expected a vertex, a tab and a number"),
        ("a\t1x\n", ":1: '1x' is not a number"),
        ("a\t1e999\n", ":1: '1e999' is not a number"),
        ("a\t1\0\n", ":1: a zero byte"),
        pytest.param("a" + "\t1" * 5000, "the limit is 4096", id="wide"),
        pytest.param("a" * 2_000_000, "longer than", id="long"),
    ],
)
def test_bad_vector(cli, graph, tmp_path, text, message):
    (tmp_path / "x").write_text(text)
    assert message in cli("run", graph, "spmv", "--vector", tmp_path / "x", status=1).stderr


def test_write_is_one_commit_and_leaves_nothing_stale(cli, tmp_path):
    store = cli.make(tmp_path / "store", GRAPH)
    assert cli("run", store, "bfs", "--source", "a", "--write", "hops").stderr == "committed 2\n"
    assert cli("get", store, "b").json["properties"] == {"hops": 1}
    cli("run", store, "bfs", "--source", "d", "--write", "hops")
    cli("run", store, "scc", "--write", "group", "--top", 1)
    cli("run", store, "densest", "--write", "dense")
    cli("run", store, "spmv", "--vector", "-", "--write", "y", input="c\t1\t2\n")
    expected = {"group": "a", "dense": True, "y_1": 0.5, "y_2": 1.0}
    assert cli("get", store, "b").json["properties"] == expected
    assert cli.info(store)["commit"] == 6


def test_counts_that_do_not_fit(cli, tmp_path):
    edges = "add-edge a a\nadd-edge a b\nadd-edge b b\n"
    store = cli.make(tmp_path / "store", edges, "--undirected")
    assert values(cli("run", store, "walks", "--steps", 63)) == [str(2**63)] * 2
    assert "too large" in cli("run", store, "walks", "--steps=63", "--write=n", status=1).stderr
    assert "overflows" in cli("run", store, "walks", "--steps", 64, status=1).stderr
    assert cli.info(store)["commit"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rank", "no algorithm 'rank'"),
        ("bfs", "bfs needs --source"),
        ("path --source a", "path needs --target"),
        ("wcc --source a", "wcc does not take --source"),
        ("triangles --write n", "does not take --write"),
        ("betweenness --source a --samples 2", "not both"),
        ("pagerank --damping 1", "below 1"),
        ("pagerank --precision exact", "double|single"),
        ("pagerank --precision single --follow", "not both"),
        ("walks --steps 1 --precision single", "exact|double"),
        ("pagerank --iterations 0", "--iterations"),
        ("wcc --top 0", "--top"),
        ("wcc --write=", "property's name"),
    ],
)
def test_wrong_usage_comes_before_the_store(cli, tmp_path, arguments, message):
    assert message in cli("run", tmp_path / "none", *arguments.split(), status=2).stderr


def test_failures_name_their_cause(cli, tmp_path):
    store = cli.make(tmp_path / "store", "add-edge a b -2\nadd-edge b a\n")
    assert "no vertex 'z'" in cli("run", store, "bfs", "--source", "z", status=1).stderr
    refusal = cli("run", store, "sssp", "--source", "a", status=1).stderr
    assert "from a to b has the negative weight -2" in refusal
    slow = cli("run", store, "pagerank", "--source", "a", "--damping", 0.9999)
    assert "has not converged" in slow.stderr


def test_empty_store(cli, store):
    for name in [*WITHOUT_SOURCE.split(), "spanner"]:
        assert cli("run", store, name, *NEEDS.get(name, "").split(), "--format=json").json == []
    assert cli("run", store, "triangles").lines == ["0"]


def test_holes_are_not_printed(cli, tmp_path):
    store = cli.make(tmp_path / "store", "add-edge 1 5\nadd-vertex 9\n", "--numbered")
    for name in [*WITHOUT_SOURCE.split(), "bfs", "dfs", "sssp"]:
        rows = cli("run", store, name, *NEEDS.get(name, "").split()).rows
        assert [row[0] for row in rows] == ["1", "5", "9"]
    assert math.isclose(sum(map(float, values(cli("run", store, "pagerank")))), 1)


def test_a_signal_cancels_and_writes_nothing(cli, tmp_path):
    store = cli.make(tmp_path / "store", GRAPH)
    endless = ["pagerank", "--iterations", 2**32 - 1, "--write", "rank"]
    process = cli.start("run", store, *endless, stderr=subprocess.PIPE)
    caught = 0
    while not caught >> (signal.SIGTERM - 1) & 1:
        assert process.poll() is None
        with open(f"/proc/{process.pid}/status") as status:
            caught = int(re.search(r"SigCgt:\s*(\w+)", status.read())[1], 16)
    process.terminate()
    assert b"cancelled" in process.communicate()[1]
    assert cli.info(store)["commit"] == 1


def test_pagerank_in_single_precision(cli, graph):
    runs = [cli("run", graph, "pagerank", "--precision", p) for p in ("single", "double")]
    single, double = (list(map(float, values(run))) for run in runs)
    assert single != double
    assert single == pytest.approx(double, abs=1e-5)
    assert values(runs[1]) == values(cli("run", graph, "pagerank"))
