"""What import does with tables that could be read in more ways than one, and what it says."""

import pytest
from importing import Importer


@pytest.fixture
def importer(cli, tmp_path):
    return Importer(cli, tmp_path)


def first_edge(importer, text, *options):
    importer.load(importer.file(text), "--dry-run", *options)
    edge = importer.summary["files"][0]["edges"][0]
    return edge["source"], edge["target"]


# In each of these, the first edge is from a to b.
GUESSED_ENDS = [
    "node1,node2,start,end\na,b,100,160\n",
    "start,end,sender,receiver\n100,160,a,b\n",
    "u,v,Start,End\na,b,1,2\n",
    "start,end,u,v\na,b,0.5,0.1\n",
    "source,target,start,end\na,b,1,2\n",
    "source,target,from,to\na,b,1990,1995\n",
    "from,to,src,dst\n2020-01-01,2021-01-01,a,b\n",
    "from,to,source,target\na,b,web,mail\n",
    "person1,person2,start,end\na,b,1,2\n",
    "caller,callee,start,end\na,b,09:30,09:45\n",
    "start,end,src_ip,dst_ip\n2020-01-01T10:00,2020-01-01T11:00,a,b\n",
    "start,end,start_name,end_name\na,b,x,y\n",
    "ts,src_ip,dst_ip,bytes\n1,a,b,5\n",
    "src_port,dst_port,src_ip,dst_ip\n80,81,a,b\n",
    "proto,ip.dst,ip.src\ntcp,b,a\n",
    "uid\tid.orig_h\tid.resp_h\tn\nx\ta\tb\t1\n",
    "ride,start_time,end_time,Start Station,End Station\n1,5,6,a,b\n",
    "n,from_city,to_city,from_city_id,to_city_id\n1,x,y,a,b\n",
    "flight,originAirport,destinationAirport\n7,a,b\n",
    "user_a,user_b,from_city,to_city,n\na,b,x,y,1\n",
    "creationDate|Person1Id|Person2Id\n1|a|b\n",
    "weight,left,right\n2,a,b\n",
    "Flows,,\nproto,src_ip,dst_ip\ntcp,a,b\n",
    "day\tsrc_ip\tdst_ip\nmon\ta\tb\n",
    "# ts src_ip dst_ip\n1 a b\n",
    ",0,1\n0,a,b\n1,b,c\n",
    '"","V1","V2"\n"1","a","b"\n',
    "Unnamed: 0,x,y\n0,a,b\n",
]


@pytest.mark.parametrize("text", GUESSED_ENDS, ids=lambda text: text.split("\n")[0])
def test_the_likeliest_ends_are_taken_and_spoken_of(importer, text):
    assert first_edge(importer, text) == ("a", "b")
    assert "--source and --target choose others" in importer.notes


@pytest.mark.parametrize(
    "text",
    [
        "start,end,n\na,b,1\n",
        "source,target,start:int,end:int\na,b,1,2\n",
        ":START_ID,:END_ID,from,to\na,b,1,2\n",
        "from,to,start_time,end_time\na,b,1,2\n",
        ",source,target\n0,a,b\n",
        "a b 3\nb c 1\nc a 2\n",
    ],
)
def test_ends_beyond_doubt_get_no_note(importer, text):
    assert first_edge(importer, text) == ("a", "b")
    assert importer.notes == ""


def test_a_period_without_other_names_of_ends_is_spoken_of(importer):
    text = "who,whom,start,end\na,b,1,2\n"
    assert first_edge(importer, text) == ("1", "2")
    assert "took 'start' as the source" in importer.notes
    assert first_edge(importer, text, "--source", "who", "--target", "whom") == ("a", "b")
    assert importer.notes == ""


def test_row_names_without_a_heading(importer):
    assert first_edge(importer, '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n') == ("a", "b")
    assert "R's row names" in importer.notes
    assert "may have 2" in importer.refusal(importer.file("from to\n1 2 3\n2 3 4\n"))


def test_a_table_that_is_a_matrix_is_named(importer):
    path = importer.file(",x,y,z\na,0,2,0\nb,1,0,3\n")
    assert "--format matrix" in importer.refusal(path, "--format", "csv")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("20 11 12 A B\n40 11 13 A A\n", "--source, --target and --weight"),
        ("1 2 5 99\n2 3 1 98\n", "--source, --target and --weight"),
        ("20 11 12\n40 11 13\n60 12 13\n", "--source, --target and --weight"),
        ("2020-01-01,7,8\n2020-01-02,9,10\n", "--source, --target and --weight"),
        ("1082040961 7 8\n1082040962 9 10\n", "--source, --target and --weight"),
        ("1 2 1082040961\n2 3 1082040962\n", "though it may hold times; --weight"),
        ("1 part 2\nx kind 3\n4 part 5\n", "--format triples"),
        ("a born 0042\nb born 0043\n", "--format triples"),
    ],
)
def test_columns_without_names_that_may_mean_something_else(importer, text, note):
    first_edge(importer, text)
    assert note in importer.notes


def test_options_settle_columns_without_names(importer):
    assert first_edge(importer, "20 a b A B\n", "--source", 2, "--target", 3) == ("a", "b")
    assert importer.notes == ""


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("#a,#b\n%c,d\nx,y\n", (), 2),
        ("#a,#b\n#b,#c\n", (), 2),
        ("#a b c\nx y\n", ("--format", "adjacency"), 1),
        ("#a r b\nx r y\n", ("--format", "triples"), 1),
    ],
)
def test_rows_that_pass_for_comments_are_counted(importer, text, options, count):
    before = importer.load(importer.file(text), "--dry-run", *options)["edges"]
    assert f"--comment none): {count}" in importer.notes
    after = importer.load(importer.file(text), "--dry-run", "--comment", "none", *options)["edges"]
    assert after >= before + count


@pytest.mark.parametrize(
    "text",
    [
        'from,to,note\na,b,"5 ft\n\nb,c,x\nc,d,2"\n',
        'from|to|note\na|"b|x\nb|c"|y\nc|d|z\n',
        'a "b\nb c\nc d"\n',
    ],
)
def test_rows_within_stray_quotes_are_spoken_of(importer, text):
    assert importer.load(importer.file(text), "--dry-run")["edges"] < 3
    assert "--quote none" in importer.notes
    assert importer.load(importer.file(text), "--dry-run", "--quote", "none")["edges"] == 3


def test_quotes_that_are_meant_and_quotes_that_are_not_closed(importer):
    first_edge(importer, 'from,to,note\na,b,"one\ntwo, three"\n')
    assert importer.notes == ""
    assert "--quote none" in importer.refusal(importer.file('from\tto\na\t"Big" Al\n'))


@pytest.mark.parametrize("word", ["NULL", "\\N", "nan", "NA", "None", "-", "unknown"])
def test_a_word_for_no_value_as_a_key(importer, word):
    path = importer.file(f"from,to,note\n1,2,{word}\n3,{word},x\n")
    assert importer.load(path, "--dry-run")["vertices"] == 4
    assert f"took '{word}' as a vertex" in importer.notes
    assert "line 3: the target is empty" in importer.refusal(path, "--missing", word)
    importer.load(path, "--missing", f"-1,{word}", "--skip-bad-rows")
    assert importer.changes() == ["add-vertex 1", "add-vertex 2", "add-edge 1 2"]


def test_a_number_may_stand_for_no_value(importer):
    assert importer.graph("1 2\n2 0\n", "--missing", 0, "--skip-bad-rows") == ["1 2"]


@pytest.mark.parametrize("key", ["2.0", "1e+05", "1.23457E+11", "002"])
def test_an_integer_in_another_spelling(importer, key):
    first_edge(importer, f"from,to\n1,{key}\n2,3\n")
    assert f"keys such as '{key}' that spell an integer in another way" in importer.notes


def test_keys_that_only_resemble_integers_get_no_note(importer):
    first_edge(importer, "from,to\n1,1.5\n007,10.0.0.1\n")
    assert importer.notes == ""


@pytest.mark.parametrize(
    ("text", "weight"),
    [("0x1.4p+1", 2.5), ("-0XAp-2", -2.5), ("2.5D+01", 25), ("2.5f", 2.5), ("\u22122.5", -2.5)],
)
def test_spellings_of_a_weight(importer, text, weight):
    first_edge(importer, f"from,to,weight,x:double,code\na,b,{text},{text},{text}\n")
    edge = importer.summary["files"][0]["edges"][0]
    assert (edge["weight"], edge["properties"]) == (weight, {"x": weight, "code": text})


@pytest.mark.parametrize("text", ["0x1F", "0x1p99999", "3d", "1d5", "\u2212-1", "2.5ff"])
def test_codes_are_not_weights(importer, text):
    assert "is not a number" in importer.refusal(importer.file(f"from,to,weight\na,b,{text}\n"))


@pytest.mark.parametrize("kind", [(), ("--numbered",)])
def test_ends_that_no_vertex_file_lists_are_counted(importer, kind):
    nodes = importer.file("id,code\n1,7\n2,8\n", "nodes")
    edges = importer.file("from,to\n7,8\n8,1\n")
    importer.load(edges, "--vertices", nodes, "--dry-run", *kind)
    assert "in no vertex file, such as '7': 2 (--key" in importer.notes
    importer.load(edges, "--vertices", nodes, "--key", "code", *kind)
    assert "such as '1': 1" in importer.notes
    assert "set 7 id 1" in importer.changes()
    assert "no file of vertices has" in importer.refusal(edges, "--vertices", nodes, "--key", "x")


def test_a_guessed_key_and_repeated_keys_are_spoken_of(importer):
    importer.load("--vertices", importer.file("width,n\n1,2\n1,3\n"), "--dry-run")
    assert "took 'width' as the key" in importer.notes
    assert "earlier vertex of the same key" in importer.notes


def test_vertex_files_may_follow_their_edges(importer):
    importer.load(importer.file("from,to\na,b\n"), importer.file(":ID,n\na,1\nb,2\n", "nodes"))
    assert "merged" not in importer.notes and "no vertex file" not in importer.notes


@pytest.mark.parametrize(
    ("row", "is_noted"),
    [
        (lambda i: (i * 37 % 900, i % 11, i * 91 % 800), True),
        (lambda i: (i * 37 % 900, i * 91 % 800, i % 11), False),  # ends and a small weight
        (lambda i: (i * 37 % 900, i * 91 % 800, i * 13 % 700), False),
        (lambda i: (i * 37 % 900, i % 11, 1 + i % 5), False),  # people who rate a few things
    ],
)
def test_triples_of_integers_get_a_note(importer, row, is_noted):
    importer.load(importer.file("".join("{} {} {}\n".format(*row(i)) for i in range(60))))
    assert ("--format triples" in importer.notes) == is_noted
