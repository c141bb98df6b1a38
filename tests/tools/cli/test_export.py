"""Export, and that import reads back what it writes."""

import csv
import io
import json
import random
from xml.etree import ElementTree

import pytest
from importing import Importer

AWKWARD = [
    *("source", "target", "007", "7", "-1", "'-1", "=1+1", "''@x", "#tag", "% x", "// x", "a b"),
    *(" lead", "trail ", "1 2", "a,b", "a;b", "x:", 'say "hi"', "tab\there", "two\nlines", "cr\r"),
    *("<graphml>&", "{'weight': 2}", "{}", "Zürich", "\ufeffmark", "back\\", "sep=;", "nan", "NA"),
    *(
        "id",
        "label",
        "begin",
        "digraph",
        "p",
        "AdjacencyGraph",
        "1,5",
        "*Vertices",
        "~id",
        "u",
        "v",
    ),
]
VALUES = [
    *("-9223372036854775808", "0", "1.0", "1.234", "-0.0", "5e-324", "inf", "nan", "true"),
    *('""', 'x""', 'x"00ff"', *map(json.dumps, AWKWARD)),
]
NAMES = ["weight", "source", "id", "type", "a:int", "~x", "=x", " é,\t", ":ID"]
WEIGHTS = ["1", "0", "-2.5", "0.1", "1.234", "1e300", "inf", "0.30000000000000004"]


@pytest.fixture
def importer(cli, tmp_path):
    return Importer(cli, tmp_path)


def random_graph(numbers, keys, edges, weighted=True, properties=True):
    keys = [json.dumps(key) for key in keys]
    lines = [f"add-vertex {key}" for key in keys]
    for _ in range(edges):
        ends = " ".join(numbers.choices(keys, k=2))
        lines.append(f"add-edge {ends} {numbers.choice(WEIGHTS) if weighted else 1}")
        for owner in (f"set-edge {ends}", f"set {numbers.choice(keys)}") if properties else ():
            lines.append(f"{owner} {json.dumps(numbers.choice(NAMES))} {numbers.choice(VALUES)}")
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("kind", [[], ["--undirected"]], ids=["directed", "undirected"])
@pytest.mark.parametrize(
    "form", ["edges", "csv", "tsv", "graphml", "adjacency", "mtx", "metis", "dimacs", "ligra"]
)
def test_round_trip(importer, cli, tmp_path, seed, form, kind):
    keys, kind = AWKWARD, list(kind)
    if form in ("mtx", "metis", "dimacs", "ligra"):
        keys = [str(i + (form != "ligra")) for i in range(60)]
        kind.append("--numbered")
    rich = form in ("csv", "tsv", "graphml")
    changes = random_graph(random.Random(seed), keys, 90, form != "adjacency", rich)
    original = cli.make(tmp_path / "original", changes, *kind)
    beside = ["--vertices", tmp_path / "vertices"] if form in ("edges", "csv", "tsv") else []
    notes = cli("export", original, tmp_path / "graph", "--format", form, *beside).stderr
    told = ["--undirected"] if "--undirected" in notes else []
    if form == "adjacency":  # whose keys get their ids as they first appear
        beside = ["--vertices", tmp_path / "vertices"]
        cli("export", original, tmp_path / "unused", *beside)
    summary = importer.load(tmp_path / "graph", *beside, *told)
    assert importer.changes() == importer.changes(original)
    assert (summary["format"], summary["directed"]) == (form, "--undirected" not in kind)


def test_no_first_rows_mislead_the_reader_of_an_edge_list(importer, cli, seed, scale):
    numbers = random.Random(seed)
    graphs = [[("source", "target")], [("a", "b"), ("1", "2")], [("id", "label")], [("a,b", "c,d")]]
    graphs += [[("digraph", "{}")], [("sep=;", "a")], [("x:", "a"), ("y:", "{'weight': 2}")]]
    for _ in range(12 * scale):
        graphs.append([numbers.choices(AWKWARD, k=2) for _ in range(numbers.randint(1, 3))])
    for edges in graphs:
        changes = "".join(f"add-edge {json.dumps(u)} {json.dumps(v)}\n" for u, v in edges)
        original = cli.make(importer.fresh_path(), changes)
        importer.load("-", input=cli("export", original).raw)
        assert sorted(importer.changes()) == sorted(importer.changes(original)), edges


@pytest.mark.parametrize("form", ["csv", "tsv"])
def test_keys_that_are_spelled_as_the_header(importer, cli, store, form):
    cli("apply", store, input="add-edge source target\nadd-edge target a\n")
    table = cli("export", store, "--format", form).raw
    assert importer.graph(table) == ["source target", "target a"]


def test_the_default_is_a_bare_edge_list(cli, store, tmp_path):
    cli("apply", store, input='add-edge a "Bob Smith"\nadd-edge b a\n')
    result = cli("export", store)
    assert (result.stdout, result.stderr) == ("a\tBob Smith\nb\ta\n", "")
    cli("apply", store, input="add-edge b a 2.5\n")
    assert "--format csv" in cli("export", store, tmp_path / "out.csv").stderr
    assert (tmp_path / "out.csv").read_text() == "a\tBob Smith\t1\nb\ta\t2.5\n"
    both = cli.make(tmp_path / "both", "add-edge a b\nadd-edge b b\n", "--undirected")
    assert cli("export", both).rows == [["a", "b"], ["b", "b"]]


def test_notes_say_what_a_format_cannot_hold(importer, cli, store):
    cli(
        "apply",
        store,
        input='add-edge a x"ff" 0.5\nadd-vertex z\nset a n 1\nset-edge a x"ff" n 2\n',
    )
    for form, parts in {
        "edges": ["1 vertex without edges", "vertices' properties", "edges' properties", "binary"],
        "adjacency": ["the weights"],
        "mtx": ["names are not kept"],
        "metis": ["neither direction", "not positive 32-bit integers"],
        "graphml": ["\\xNN"],
    }.items():
        notes = cli("export", store, "--format", form).stderr
        assert all(part in notes for part in parts), notes
    assert not cli("export", store, "--format", "changes").stderr
    assert importer.graph(cli("export", store).raw, "--encoding", "binary") == ['a x"ff" 0.5']


def test_sparse_ids_are_numbered_by_rank(cli, tmp_path):
    store = cli.make(tmp_path / "store", "add-edge 4000000000 0\nadd-edge 0 70\n", "--numbered")
    matrix = cli("export", store, "--format", "mtx", "--vertices", tmp_path / "names")
    assert matrix.lines[1:] == ["3 3 2", "1 2", "3 1"]
    assert (tmp_path / "names").read_text().split() == ["id", "0", "70", "4000000000"]


def test_formulas_are_guarded(importer, cli, store):
    cli("apply", store, input='add-edge =cmd -1 -2\nset-edge =cmd -1 note "@x"\n')
    guarded = cli("export", store, "--format", "csv")
    assert list(csv.reader(io.StringIO(guarded.stdout)))[1] == ["'=cmd", "-1", "-2", "'@x"]
    assert "before 2 cells" in guarded.stderr
    assert cli("export", store, "--format", "csv", "--raw").lines[1] == "=cmd,-1,-2,@x"
    assert importer.graph(guarded.raw)[0] == "=cmd -1 -2"
    assert importer.graph(guarded.raw, "--raw")[0] == "'=cmd -1 -2"


def test_other_readers_see_the_same_keys(cli, store):
    cli("apply", store, input="".join(f"add-edge {json.dumps(key)} z\n" for key in AWKWARD))
    table = cli("export", store, "--format", "csv", "--raw").stdout
    assert sorted(row[0] for row in list(csv.reader(io.StringIO(table, newline="")))[1:]) == sorted(
        AWKWARD
    )
    tree = ElementTree.fromstring(cli("export", store, "--format", "graphml").raw)
    assert sorted(edge.get("source") for edge in tree.findall(".//{*}edge")) == sorted(AWKWARD)


@pytest.mark.parametrize("kind", [[], ["--no-in-edges"]], ids=["in-edges", "without"])
def test_dot_around_a_vertex(cli, tmp_path, kind):
    changes = (
        'add-edge far in\nadd-edge in me 2\nadd-edge me "q\\"\\\\"\nset in age 4\nadd-edge x y\n'
    )
    store = cli.make(tmp_path / "store", changes, *kind)
    assert cli("export", store, "--format", "dot", "--around", "me").lines == [
        "digraph {",
        '  "in" [tooltip="age = 4"];',
        '  "me" [style=bold];',
        '  "q\\"\\\\";',
        '  "in" -> "me" [label="2"];',
        '  "me" -> "q\\"\\\\" [label="1"];',
        "}",
    ]
    assert [row[0] for row in cli("export", store, "--around", "me", "--hops", 2).rows] == [
        "far",
        "in",
        "me",
    ]
    assert "nobody" in cli("export", store, "--around", "nobody", status=1).stderr


def test_a_failed_write_is_an_error(cli, store, tmp_path):
    cli("apply", store, input="add-edge a b\n")
    assert "No space left" in cli("export", store, "/dev/full", status=1).stderr
    assert "No such file" in cli("export", store, tmp_path / "absent/out", status=1).stderr
    assert "does not compress" in cli("export", store, tmp_path / "out.gz", status=1).stderr


def test_a_file_behind_a_link_is_replaced_only_when_whole(cli, store, tmp_path):
    cli("apply", store, input="add-edge a b\n")
    real, link = tmp_path / "real", tmp_path / "link"
    (tmp_path / "middle").symlink_to("real")
    link.symlink_to(tmp_path / "middle")
    real.write_text("old\n")
    cli("export", store, link, "--around", "nobody", status=1)
    cli("export", store, link, "--vertices", tmp_path / "absent/out", status=1)
    assert real.read_text() == "old\n"
    for _ in "over the old file", "through a dangling link":
        cli("export", store, link)
        assert link.is_symlink() and real.read_text() == "a\tb\n"
        real.unlink()
    real.symlink_to("link")
    assert "symbolic links" in cli("export", store, link, status=1).stderr


def test_an_open_file_keeps_what_it_has(cli, store, tmp_path):
    cli("apply", store, input="add-edge a b\n")
    (tmp_path / "out").write_text("old\n")
    with open(tmp_path / "out", "ab") as out:
        cli("export", store, "/dev/stdout", stdout=out)
    assert (tmp_path / "out").read_text() == "old\na\tb\n"
    assert cli("export", store, "/dev/fd/1").lines == ["a\tb"]


def test_the_vertices_cannot_share_the_file_under_another_name(cli, store, tmp_path):
    (tmp_path / "link").symlink_to("out")
    for other in "./out", "link", tmp_path / "out":
        result = cli("export", store, "out", "--vertices", other, cwd=tmp_path, status=1)
        assert "a file of their own" in result.stderr
    cli("export", store, "out", "--vertices", store.parent / "vertices", cwd=tmp_path)


def test_around_takes_a_vertex_as_other_commands_print_it(cli, store, tmp_path):
    cli("apply", store, input='add-edge z "a\\tb"\nadd-edge x y\nadd-vertex "x\\u0000"\n')
    [printed] = cli("neighbors", store, "z").lines
    assert cli("export", store, "--around", printed).lines == ['z\t"a\tb"']
    assert "NUL" in cli("export", store, "--around", "x\\000", status=1).stderr
    numbered = cli.make(tmp_path / "numbered", "add-edge 1 2\nadd-edge 3 4\n", "--numbered")
    assert cli("export", numbered, "--around", 4).lines == ["3\t4"]
