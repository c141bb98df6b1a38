"""Every public graph file gives its known answer, or a refusal that names the cause."""

import pytest
from importing import Importer

REFUSED = {
    "invalid_bad_symmetry.mtx": "symmetry '___'",
    "invalid_bad_value.mtx": "'not_a_double' is not a number",
    "invalid_indices_out_of_range_1.mtx": "from 1 to 7",
    "invalid_matrix_coord_too_long.mtx": "header promises 3",
    "invalid_truncated_header_1.mtx": "ends before the matrix's size",
    "invalid_truncated_header_2.mtx": "symmetry ''",
    "invalid_truncated_line_1.mtx": "is missing",
    "invalid_truncated_line_2.mtx": "is missing",
    "invalid_truncated_lines.mtx": "cut off",
    "coordinate_hermitian_row.mtx": "complex",
    "vector_coordinate.mtx": "vector",
    "complex.mtx": "complex",
    "comments_west0067.mtx": "line 6: the weight is NaN",
}

# Vertices, edges and whether they are directed.
KNOWN = {
    "snap/wiki-Vote.txt": (7115, 103689, True),
    "snap/facebook_combined.txt": (4039, 88234, True),
    "konect/foodweb-baydry.konect": (128, 2137, True),
    "lagraph/karate.mtx": (34, 78, False),
    "metis/example.graph": (4, 2, False),
    "metis/karate.graph": (34, 78, False),
    "metis/lesmis.graph": (77, 254, False),
    "metis/power.graph": (4941, 6594, False),
    **{f"metis/tiny_0{n}.graph": (7, 11, False) for n in range(1, 5)},
    "ligra/rMatGraph_J_5_100": (128, 708, True),
    "ligra/rMatGraph_WJ_5_100": (128, 708, True),
}

# The edges of each corner case of CSV, or the cause for which it is no edge list.
CSV_CASES = {
    "bom-and-data.csv": 2,
    "bom-and-header.csv": 1,
    "bom.csv": 0,
    "carriage-return-then-eof.csv": 2,
    "delimiter-then-eof.csv": "target is empty",
    "empty-first-line.csv": 2,
    "empty-lines-multiple-columns.csv": 2,
    "empty.csv": 0,
    "eof-after-unquote.csv": 1,
    "long-string.csv": 1,
    "mixed-newlines.csv": "has 1 column",
    "quoted-values.csv": 1,
    "tab-as-delim.csv": 2,
    "unquote-escape.csv": "has 1 column",
    "quote-then-eof.csv": "has 1 column",
    "too-few-values.csv": "has 1 column",
    "too-many-values.csv": "has 1 column",
    "basic.csv": "has 1 column",
    "csv-multiline-quote-tests/mixed-newlines.csv": 1,
    "city.csv": 3,
    "follows.csv": 4,
    "lives-in.csv": 4,
    "user.csv": 4,
}


@pytest.fixture
def importer(cli, tmp_path):
    return Importer(cli, tmp_path)


def edges_of(importer, shift=0):
    rows = importer.cli("export", importer.store).rows
    return {(int(u) + shift, int(v) + shift): float(*rest or [1]) for u, v, *rest in rows}


def plain_matrix(path):
    """The vertices and edges of a Matrix Market file, read the obvious way."""
    text = path.read_text().lower()
    banner = text.split()[2:5] if "matrixmarket" in text else ["coordinate", "real", "general"]
    layout, _, symmetry = banner
    lines = [line.split() for line in text.splitlines() if line.strip() and line.strip()[0] != "%"]
    rows, columns = map(int, lines[0][:2])
    if layout == "array":
        below = {"general": -rows, "symmetric": 0, "skew-symmetric": 1}[symmetry]
        places = [(i + 1, j + 1) for j in range(columns) for i in range(rows) if i - j >= below]
        entries = [(*at, float(*line)) for at, line in zip(places, lines[1:]) if float(*line)]
    else:
        entries = [(int(i), int(j), float(*rest or [1])) for i, j, *rest in lines[1:]]
    offset = rows if rows != columns else 0
    edges = {}
    for i, j, value in entries:
        edges[(min(i, j), max(i, j)) if symmetry == "symmetric" else (i, j + offset)] = value
        if symmetry == "skew-symmetric":
            edges[j, i] = -value
    return offset + columns, edges


def test_matrices(importer, data):
    paths = sorted(data.rglob("*.mtx"))
    assert REFUSED.keys() < {path.name for path in paths}
    for path in paths:
        if path.name in REFUSED:
            assert REFUSED[path.name] in importer.refusal(path), path
        else:
            assert (importer.load(path)["vertices"], edges_of(importer)) == plain_matrix(path), path
    packed = data / "fast_matrix_market/matrix_coordinate_real_general.mtx.gz"
    assert (importer.load(packed)["vertices"], edges_of(importer)) == plain_matrix(
        packed.with_suffix("")
    )


@pytest.mark.parametrize("name", KNOWN)
def test_known_counts_whatever_the_name(importer, data, name):
    summary = importer.load("-", input=(data / name).read_bytes())
    assert (summary["vertices"], summary["edges"], summary["directed"]) == KNOWN[name]
    assert summary["duplicates_merged"] == 0


def test_one_graph_in_five_formats(importer, data):
    importer.load(data / "gapbs/4.wel", "--duplicates", "min")
    expected = edges_of(importer, shift=1)
    importer.load(data / "gapbs/4.gr", "--duplicates", "min")
    assert edges_of(importer) == expected
    importer.load(data / "gapbs/4.el")
    assert edges_of(importer, shift=1).keys() == expected.keys()
    for name in ("4.graph", "4w.graph"):
        assert importer.load(data / "gapbs" / name)["directed"]
        assert "against the METIS format" in importer.notes
        assert edges_of(importer).keys() == {(u, v) for u, v in expected if u != v}


def test_graphalytics(importer, data):
    for path in sorted((data / "graphalytics").rglob("*-input")):
        lists = [list(map(int, line.split())) for line in path.read_text().splitlines()]
        assert importer.load(path)["format"] == "adjacency", path
        assert edges_of(importer) == {(row[0], v): 1 for row in lists for v in row[1:]}
    for path in sorted((data / "graphalytics").rglob("*.e")):
        vertices = path.with_suffix(".v")
        rows = [line.split() for line in path.read_text().splitlines()]
        importer.load(vertices, path)
        assert importer.vertices() == vertices.read_text().split()
        assert edges_of(importer) == {(int(u), int(v)): float(w) for u, v, w in rows}


def test_air_routes(importer, cli, data):
    stem = data / "air-routes/air-routes-latest"
    summary = importer.load(f"{stem}-edges.csv", "--vertices", f"{stem}-nodes.csv")
    assert (summary["vertices"], summary["edges"]) == (3749, 57645)
    atlanta = cli("get", importer.store, 1).json["properties"]
    assert (atlanta["code"], atlanta["runways"], atlanta["lat"]) == ("ATL", 5, 33.6366996765137)
    assert cli("get", importer.store, 1, 3).json["properties"] == {
        "dist": 809,
        "id": 3749,
        "label": "route",
    }


def test_corner_cases_of_csv(importer, data):
    for path in sorted((data / "kuzu-csv").rglob("*.csv")):
        expected = CSV_CASES.get(f"{path.parent.name}/{path.name}", CSV_CASES[path.name])
        if isinstance(expected, str):
            assert expected in importer.refusal(path), path
        else:
            assert importer.load(path)["edges"] == expected, path
