"""Importing GML, GEXF, Pajek and node-link JSON."""

import gzip
import json

import pytest
from importing import Importer


@pytest.fixture
def importer(cli, tmp_path):
    return Importer(cli, tmp_path)


# Vertices, edges and whether they are directed.
PUBLIC = {
    "gml/karate.gml": (34, 78, False),
    "gml/celegansneural.gml": (297, 2359, True),
    "gml/weighted.gml": (2, 1, False),
    "gexf/les-miserables.gexf": (77, 254, False),
    "gexf/basic.gexf": (2, 1, True),
    "gexf/data.gexf": (1, 1, True),
    "gexf/dynamicedgeweight.gexf": (2, 1, True),
    "pajek/links.net": (4, 7, True),
    "pajek/pajek1.net": (10, 9, False),
    "pajek/pajek_arcslist.net": (18, 55, True),
    "pajek/pajek_edgeslist.net": (3, 3, False),
    "pajek/pajek_bip.net": (15, 25, False),
    "pajek/utf8_with_bom.net": (10, 6, False),
    "node-link/miserables.json": (77, 254, True),
    "node-link/karate-links.json": (34, 78, False),
    "node-link/modern-edges.json": (6, 6, True),
    "node-link/umls-multigraph.json.gz": (135, 6529, True),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_file_gives_its_counts_without_its_name(importer, data, name):
    summary = importer.load("-", "--property-graph", input=(data / name).read_bytes())
    assert (summary["vertices"], summary["edges"], summary["directed"]) == PUBLIC[name]
    assert summary["format"] == name.split("/")[0].replace("node-link", "json")


def test_what_public_files_mean(importer, cli, data):
    assert importer.load(data / "gml/celegansneural.gml")["duplicates_merged"] == 14
    assert "--weight value" in importer.notes
    importer.load(data / "node-link/miserables.json", "--weight", "value")
    assert "add-edge Mlle.Baptistine Myriel 8" in importer.changes()
    assert importer.load(data / "node-link/umls-multigraph.json.gz")["edges"] == 4181
    importer.load(data / "node-link/umls-multigraph.json.gz", "--property-graph")
    assert len(cli.info(importer.store)["types"]) == 46
    importer.load(data / "node-link/modern-edges.json", "--property-graph")
    assert {"add-edge 1 2 0.5 type=knows serial=7", "label 3 software"} < set(importer.changes())
    importer.load(data / "pajek/utf8_with_bom.net")
    assert cli("get", importer.store, "Jürgen Müller").json["properties"]["foo"] == "a b c"


def gml(*items):
    return "graph [\ndirected 1\n" + "\n".join(items) + "\n]\n"


def gexf(nodes="", edges="", attributes="", kind="directed"):
    return (
        f'<?xml version="1.0"?>\n<gexf><graph defaultedgetype="{kind}">{attributes}\n'
        f"<nodes>{nodes}</nodes>\n<edges>{edges}</edges></graph></gexf>"
    )


def node_link(nodes, links, **more):
    return json.dumps({"nodes": nodes, "links": links, **more})


def link(source, target, **more):
    return {"source": source, "target": target, **more}


AB = ('node [ id 0 label "a" ]', 'node [ id 1 label "b" ]')
EDGE = "edge [ source 0 target 1 ]"
PAJEK = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
GRAPH = ["--property-graph"]

# The content, the options, the edges and properties, and a part of the notes.
READINGS = [
    (gml(*AB, EDGE), [], ["a b"], "--key id"),
    (gml(EDGE, *AB), ["--key", "id"], ["0 1", 'set 0 label "a"', 'set 1 label "b"'], ""),
    (gml(*AB, EDGE), ["--numbered"], ["0 1", 'set 0 label "a"', 'set 1 label "b"'], "are the"),
    (
        gml('node [ id 0 label "a" ] node [ id 1 label "a" ]', EDGE),
        [],
        ["0 1", 'set 0 label "a"', 'set 1 label "a"'],
        "the keys are the nodes' ids",
    ),
    (gml(AB[0], 'node [ id 1 label "a" ]', EDGE), ["--key", "label"], ["a a"], "same key: 1"),
    (gml('node[id 70 label "a"]edge[source 70 target 70]'), [], ["a a", "set a id 70"], ""),
    (gml("node [ id 0 ]", EDGE), [], ["0 1"], "became vertices: 1"),
    (
        gml('node [ id 0 label "&auml;&#x41;&quot;&x; &" graphics [ x 1.5 ] z 007 n 1 n 2.5 ]'),
        [],
        [f'set "äA\\"&x; &" {value}' for value in ("graphics.x 1.5", "n [1.0, 2.5]", 'z "007"')],
        "",
    ),
    (
        gml(*AB, "multigraph 1", "edge [ source 0 target 1 key 5 weight INF ]", EDGE, 'name "g"'),
        GRAPH,
        ["a b inf serial=5", "a b serial=6"],
        "left out: 1",
    ),
    (gml(*AB, 'edge [ source 0 target 1 label "k" ]'), GRAPH, ["a b type=k"], "--type names"),
    (
        gexf('<node id="a"/>', '<edge source="a" target="b" type="mutual" weight="2" kind="k"/>'),
        GRAPH,
        ["a b 2 type=k"],
        "became vertices: 1",
    ),
    (
        gexf('<node id="a" label="A"><nodes><node id="b" label="B"/></nodes></node>'),
        ["--key", "label"],
        ['set A id "a"', 'set B id "b"', 'set B pid "a"'],
        "",
    ),
    (
        gexf(
            '<node id="a"><viz:position x="1.5"/><spells><spell start="1"/></spells><attvalues>'
            '<attvalue for="1" value="[x, \'y, z\']"/><attvalue for="2" value="1|2"/>'
            '</attvalues></node><node id="b"><attvalues><attvalue for="0" value="false" end="3"/>'
            "</attvalues></node>",
            attributes='<attributes class="node"><attribute id="0" title="ok" type="boolean">'
            '<default>true</default></attribute><attribute id="1" title="s" type="liststring"/>'
            '<attribute id="2" title="n" type="listinteger"/></attributes>',
        ),
        [],
        [f"set a {v}" for v in ("n [1, 2]", "ok true", 's ["x", "y, z"]', "viz.position.x 1.5")]
        + ["set b ok false"],
        "spells of nodes and edges, which were left out: 1",
    ),
    (gexf(edges='<edge id="7" source="a" target="b"/>'), ["--serial", "id"], ["a b serial=7"], ""),
    (PAJEK + "*Arcs\n1 2 2\n*Edges\n2 3\n", [], ["a b 2", "b c", "c b"], ""),
    (PAJEK + "*Matrix\n0 2 0\n0 0 0 1\n0 0\n", [], ["a b 2", "c a"], ""),
    ('*Vertices 3\n2 "b"\n*Arcslist\n1 2 3\n', [], ["1 2", "1 3", 'set 2 label "b"'], "ids"),
    (
        PAJEK + '*Arcs :1 "likes"\n*Arcs :2\n1 2\n1: 1 2\n*Partition p\n*Vertices 3\n1\n1\n2\n',
        GRAPH,
        ["a b type=2", "a b type=likes"],
        "left out: 1",
    ),
    (
        '*Vertices 1\n1 "a" 1 2 box ic Red [1-5]\n',
        [],
        [f"set a {v}" for v in ('ic "Red"', 'shape "box"', 'time "[1-5]"', "x 1.0", "y 2.0")],
        "",
    ),
    (node_link([{"id": "a"}, {"id": "b"}], [link("a", "b")]), [], ["a b"], "--undirected"),
    (node_link([{"id": "a"}, {"id": "b"}], [link(1, 0)]), [], ["b a"], "--ends id"),
    (node_link([{"id": 1}, {"id": 0}], [link(1, 0)]), [], ["1 0"], "--ends position"),
    (node_link([{"id": 1}, {"id": 0}], [link(1, 0)]), ["--ends", "position"], ["0 1"], ""),
    (node_link([{"id": 1}, {"id": 2}], [link(1, 2)]), [], ["1 2"], ""),
    (node_link([{"name": "a"}, {"name": "b"}], [link("b", "a")]), [], ["b a"], "'name'"),
    (
        node_link([{"id": "a", "n": 1}, {"id": "b", "n": "2"}], []),
        [],
        ["set a n 1", 'set b n "2"'],
        "both numbers and text",
    ),
    (node_link([{}, {}], [link({"index": 1}, {"index": 0})]), [], ["1 0"], ""),
    (node_link([], [{"from": [0, 1], "to": 2**70}]), [], [f"[0,1] {2**70}"], ""),
    (node_link([], [{"p": "a", "q": "b"}]), ["--source", "q", "--target", "p"], ["b a"], ""),
    ('{"edges": [{"source": "b", "target": "a"}], "directed": false}', [], ["b a"], ""),
    (
        node_link([{"id": "a", "labels": ["A;", "B"]}], [link("a", "a", key="k")], multigraph=True),
        GRAPH,
        ["a a type=k", 'label a "A;"', "label a B"],
        "took 'key' as the type",
    ),
]


def normal(lines):
    """Without the quotes that a change stream puts around some keys and words."""
    return sorted(line.replace('"', "", 2) if line.startswith("label") else line for line in lines)


@pytest.mark.parametrize(
    ("content", "options", "graph", "note"), READINGS, ids=range(len(READINGS))
)
def test_readings(importer, content, options, graph, note):
    assert normal(importer.graph(content, *options)) == normal(graph)
    assert note in importer.notes


def test_json_values_keep_their_types_and_digits(importer, cli):
    values = {
        "most": 2**63 - 1,
        "least": -(2**63),
        "real": 1.0,
        "tiny": 5e-324,
        "truth": True,
        "text": "7\0\U0001f600/",
        "numbers": [1, 2.5],
        "words": ["a;b", ""],
    }
    as_text = {"past": 2**63, "below": -(2**63) - 1, "object": {"a": [1]}, "mixed": [1, "a"]}
    node = {"id": "a", **values, **as_text, "null": None, "nan": float("nan"), "low": -1e999}
    assert {"set a nan nan", "set a low -inf"} < set(importer.graph(node_link([node], [])))
    assert "kept as JSON text: 2" in importer.notes
    found = cli("get", importer.store, "a").json["properties"]
    del found["nan"], found["low"]
    texts = {name: json.dumps(value, separators=(",", ":")) for name, value in as_text.items()}
    assert found == values | texts
    assert isinstance(found["real"], float)


def test_json_on_one_long_line_is_read_in_little_memory(importer):
    nodes = [{"id": f"n{i}", "rank": i} for i in range(20000)]
    links = [link(i, (i + 1) % 20000) for i in range(20000)]
    content = json.dumps({"links": links, "nodes": nodes})
    summary = importer.load(importer.file(gzip.compress(content.encode())), "--memory", "1M")
    assert (summary["vertices"], summary["edges"]) == (20000, 20000)


# Each has one bad node or edge, on the line given, and one good edge.
BAD_ROWS = [
    (gml(*AB, EDGE, "edge [ source 0 target 9 ]"), "line 6: the target '9' is not the id"),
    (gml(*AB, EDGE, "edge [ source 0 ]"), "line 6: the edge has no 'target'"),
    (gml(*AB, EDGE, 'edge [ source 1 target 0 x 1 weight "w" ]'), "line 6: the weight 'w'"),
    (gml(*AB, 'node [ label "c" ]', EDGE), "line 5: the node has no 'id'"),
    (gml(*AB, "edge [ source 0 source 1 target 1 ]", EDGE), "line 5: the source is given twice"),
    (gexf("<node/>", '<edge source="a" target="b"/>'), "line 3: the node has no 'id'"),
    (gexf(edges='<edge source="a" target="b"/><edge type="x"/>'), "line 4: the type of edges 'x'"),
    (PAJEK + "*Arcs\n1 2\n1 4\n", "line 7: the target '4' is not a number from 1 to 3"),
    (PAJEK + "*Arcs\n1 2\n2 1 1 3\n", "line 7: '3' is not the name of a parameter"),
    (PAJEK + "*Arcslist\n1 2\n2 1 x\n", "line 7: the target 'x'"),
    (node_link([{"name": "a"}, {"name": "b"}], [link(0, 1), link(0, 2)]), "not the position"),
    (node_link([], [link("a", "b"), ["a", "c"]]), "is not an object"),
    (node_link([], [link("a", "b"), link("a", "\ud800")]), "half of a surrogate pair"),
    (node_link([], [link("a", "b"), link("a", "c", x="\udcff")]), "is not UTF-8"),
    (node_link([], [link("a", "b"), link("a", "c", **{"x\0y": 1})]), "a name holds a NUL"),
    (node_link([], [link("a", "b"), link("a", "c", weight=float("nan"))]), "the weight is NaN"),
    (node_link([], [link("a", "b"), link("a", "c", x=7)]).replace("7", "1e999"), "'1e999'"),
]


@pytest.mark.parametrize(("content", "cause"), BAD_ROWS, ids=range(len(BAD_ROWS)))
def test_a_bad_row_is_refused_or_skipped_whole(importer, content, cause):
    assert cause in importer.refusal(importer.file(content))
    assert importer.graph(content, "--skip-bad-rows") == ["a b"]
    assert importer.summary["rows_skipped"] == 1


LONG = "x" * 17_000_000
BAD_FILES = [
    (gml(*AB)[:-3], "may be cut off"),
    (gml('node [ id 0 label "a ]'), "is not closed"),
    (gml("node [ id ]"), "where a value should be"),
    (gml() * 2, "a second graph"),
    (gml("a [ " * 70), "deeper than the limit"),
    (gml(f'name "{LONG}"'), "longer than the limit"),
    (gexf()[:-9], "cut off or malformed"),
    (gexf("<x>" * 70), "deeper than the limit"),
    (gexf(f'<node id="{LONG}"/>'), "longer than the limit"),
    (gexf().replace("?>", '?><!DOCTYPE gexf [<!ENTITY a "b">]>'), "DOCTYPE"),
    (gexf('<edge source="a" target="b"/>'), "where GEXF has none"),
    ("*Vertices 4000000000\n", "claims 4000000000 vertices"),
    ("*Vertices 5000000000\n", "number of vertices"),
    ("*Arcs\n1 2\n", "before *Vertices"),
    (PAJEK + "*Matrix\n0 1 0\n", "3 of its 9 values"),
    (PAJEK + "*Arcs\n1 2\n" + PAJEK, "a second network"),
    (PAJEK + "*Events\n", "not a section"),
    ('{"links": [{"source": 1, "target": 2}', "cut off"),
    ('{"links": [{"source": 1, "tar', "cut off"),
    ('{"links": [\n{"source": 1,\n "target": 2,}]}', "line 3: the JSON is malformed"),
    ('{"links": [{"source": 1, "target": 2},]}', "malformed"),
    ('// mine\n{"links": []}', "opens with a comment"),
    ('{"links": []} x', "more text follows"),
    ('{"directed": "no", "links": []}', "not true or false"),
    ('{"links": [' + "[" * 70, "deeper than the limit"),
    ('{"links": [["' + LONG, "longer than the limit"),
    ('{"links": [[' + "{}," * 70000, "more than the limit"),
]


@pytest.mark.parametrize(("content", "cause"), BAD_FILES, ids=range(len(BAD_FILES)))
def test_a_bad_file_is_refused_even_when_rows_may_be_skipped(importer, content, cause):
    assert cause in importer.refusal(importer.file(content), "--skip-bad-rows")


def test_an_id_that_would_name_two_vertices_is_refused(importer):
    path = importer.file(gml(*AB, 'node [ id 1 label "c" ]'))
    assert "line 5: an earlier node has the id '1'" in importer.refusal(path)


def test_too_many_attributes_are_refused(importer):
    content = node_link([{f"a{i}": 1 for i in range(5000)}], [])
    assert "limit of 4096" in importer.refusal(importer.file(content))


@pytest.mark.parametrize("option", ["--key", "--weight", "--type", "--label", "--serial"])
def test_an_option_must_name_an_attribute(importer, option):
    assert "named 'x'" in importer.refusal(importer.file(gml(*AB, EDGE)), option, "x")


def test_the_common_options_of_an_import_apply(importer, cli, tmp_path):
    path = importer.file(gml(*AB, EDGE, "edge [ source 1 target 0 weight 4 since 2020 ]", EDGE))
    assert "line 7" in importer.refusal(path, "--duplicates", "error")
    shown = cli("import", importer.fresh_path(), path, "--dry-run").stdout
    assert all(word in shown for word in ("label", "key", "weight", "since", "2020"))
    importer.load(path)
    cli("import", importer.store, importer.file(gml(*AB, "edge [ source 1 target 0 ]")))
    assert "add-edge b a 4" in importer.changes()


DEFAULTS = {
    "graphml": '<graphml><key id="k" for="node" attr.name="text" attr.type="string">'
    '<default>{}</default></key><graph edgedefault="directed">{}</graph></graphml>',
    "gexf": '<gexf><graph><attributes class="node"><attribute id="0" title="text" type="string">'
    "<default>{}</default></attribute></attributes><nodes>{}</nodes></graph></gexf>",
}


@pytest.mark.parametrize("kind", DEFAULTS)
def test_defaults_cannot_swell_a_file_without_end(importer, kind):
    def file_of(nodes):
        items = "".join(f'<node id="{i}"/>' for i in range(nodes))
        return importer.file(DEFAULTS[kind].format("x" * 20_000, items))

    assert importer.load(file_of(100))["vertices"] == 100
    assert "the defaults, copied to each" in importer.refusal(file_of(100_000), "--dry-run")
