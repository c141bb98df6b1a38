"""The validation graphs of LDBC Graphalytics, and public graphs whose answers are known."""

from collections import Counter

import pytest

ALGORITHMS = ["bfs", "sssp", "pr", "wcc", "cdlp", "lcc"]
UNREACHED = {"9223372036854775807": "inf", "Infinity": "inf"}

# The source, and the iterations of PageRank and of CDLP.
PARAMETERS = {
    "dir": (1, 14, 5),
    "undir": (1, 26, 5),
    "example-directed": (1, 2, 2),
    "example-undirected": (2, 2, 2),
}


def partition(groups):
    members = {}
    for vertex, group in groups.items():
        members.setdefault(group, set()).add(vertex)
    return {frozenset(group) for group in members.values()}


def validate(cli, store, graph, algorithm, reference):
    source, pagerank_passes, cdlp_passes = PARAMETERS[graph]
    arguments = {
        "bfs": ["bfs", "--source", source],
        "sssp": ["sssp", "--source", source],
        "pr": ["pagerank", "--iterations", pagerank_passes],
        "cdlp": ["cdlp", "--iterations", cdlp_passes],
    }.get(algorithm, [algorithm])
    got = dict(cli("run", store, *arguments).rows)
    pairs = (line.split() for line in reference.read_text().splitlines() if line)
    expected = {vertex: UNREACHED.get(value, value) for vertex, value in pairs}
    if algorithm == "wcc":
        assert partition(got) == partition(expected)
    elif algorithm in ("bfs", "cdlp"):
        assert got == expected
    else:
        tolerance = {"abs": 1e-6} if algorithm == "lcc" else {"rel": 1e-4}
        assert {vertex: float(value) for vertex, value in got.items()} == pytest.approx(
            {vertex: float(value) for vertex, value in expected.items()}, **tolerance
        )


def edges_and_vertices(stem):
    return [f"{stem}.e", "--vertices", f"{stem}.v"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("graph", "kind"), [("dir", []), ("dir", ["--no-in-edges"]), ("undir", ["--undirected"])]
)
def test_graphalytics(cli, data, tmp_path, algorithm, graph, kind):
    folder = data / "graphalytics" / algorithm
    stem = folder / f"{graph}-input"
    files = edges_and_vertices(stem) if algorithm == "sssp" else [stem, "--format", "adjacency"]
    cli("import", tmp_path / "store", *files, *kind)
    validate(cli, tmp_path / "store", graph, algorithm, folder / f"{graph}-output")


@pytest.mark.parametrize("naming", [[], ["--numbered"]])
@pytest.mark.parametrize(
    ("graph", "kind"), [("example-directed", []), ("example-undirected", ["--undirected"])]
)
def test_graphalytics_examples(cli, data, tmp_path, graph, kind, naming):
    folder = data / "graphalytics/example"
    cli("import", tmp_path / "store", *edges_and_vertices(folder / graph), *kind, *naming)
    for algorithm in ALGORITHMS:
        validate(cli, tmp_path / "store", graph, algorithm, folder / f"{graph}-{algorithm.upper()}")


def test_cdlp_ties_follow_keys_and_not_the_order_of_arrival(cli, tmp_path):
    store = cli.make(tmp_path / "store", "add-edge 10 5\nadd-edge 9 5\nadd-edge 11 5\n")
    assert dict(cli("run", store, "cdlp", "--iterations", 1).rows)["5"] == "9"


@pytest.mark.parametrize(
    ("file", "kind", "weak", "strong", "triangles"),
    [
        ("snap/wiki-Vote.txt", [], (24, 7066), (5816, 1300), 608389),
        ("snap/wiki-Vote.txt", ["--numbered", "--no-in-edges"], (24, 7066), (5816, 1300), 608389),
        ("snap/facebook_combined.txt", ["--undirected"], (1, 4039), (1, 4039), 1612010),
        ("konect/foodweb-baydry.konect", [], (1, 128), (26, 103), 8715),
        ("lagraph/karate.mtx", [], (1, 34), (1, 34), 45),
        ("lagraph/jagmesh7.mtx", [], (1, 1138), (1, 1138), 2016),
    ],
)
def test_known_answers(cli, data, tmp_path, file, kind, weak, strong, triangles):
    store = tmp_path / "store"
    cli("import", store, data / file, *kind)
    for algorithm, expected in (("wcc", weak), ("scc", strong)):
        sizes = Counter(group for _, group in cli("run", store, algorithm).rows)
        assert (len(sizes), max(sizes.values())) == expected
    for simd in ("portable", "avx2", "avx512"):
        assert cli("run", store, "triangles", env={"PMG_SIMD": simd}).lines == [str(triangles)]
