"""The change stream, as `apply` reads it and `export --format changes` writes it."""

import signal

import pytest

EVERY_CHANGE = """\
# a comment
begin
add-vertex alice
add-edge alice "Bob Smith" 2.5
set alice age 41
set-edge alice "Bob Smith" since "2019"
commit

begin
unset alice age
unset-edge alice "Bob Smith" since
del-edge alice "Bob Smith"
del-vertex alice
commit
"""


def changes(cli, store):
    return cli("export", store, "--format", "changes").lines[1:-1]


def send(process, text):
    process.stdin.write(text.encode())
    process.stdin.flush()


def test_every_kind_of_change(cli, store, tmp_path):
    first, second = EVERY_CHANGE.split("\n\n")
    assert cli("apply", store, "-", input=first).lines == ["committed 1"]
    assert changes(cli, store) == [
        "add-vertex alice",
        "set alice age 41",
        'add-vertex "Bob Smith"',
        'add-edge alice "Bob Smith" 2.5',
        'set-edge alice "Bob Smith" since "2019"',
    ]
    (tmp_path / "second").write_text(second)
    assert cli("apply", store, tmp_path / "second").lines == ["committed 2"]
    assert changes(cli, store) == ['add-vertex "Bob Smith"']


def test_loose_changes_commit_at_the_next_begin_and_at_the_end(cli, store):
    stream = "add-vertex a\nadd-vertex b\nbegin\ncommit\nadd-vertex c"
    assert cli("apply", store, input=stream).lines == [f"committed {n}" for n in (1, 2, 3)]
    assert cli("apply", store, input="# nothing\n\n").lines == []
    assert cli.info(store)["commit"] == 3


def test_input_that_ends_inside_a_commit_drops_it(cli, store):
    result = cli("apply", store, input="add-vertex a\nbegin\nadd-vertex b\n", status=1)
    assert result.lines == ["committed 1"]
    assert "standard input:2: the input ends" in result.stderr
    assert changes(cli, store) == ["add-vertex a"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("add-node a", "'add-node' is none of"),
        ("add-edge a", "too few words: expected add-edge SOURCE TARGET [WEIGHT]"),
        ("del-edge a b 1", "too many words"),
        ("add-edge a Bob Smith", "the weight 'Smith'"),
        ("add-edge a b nan", "the weight 'nan'"),
        ("add-edge a b 2,5", "the weight '2,5'"),
        ("add-edge a b 0x10", "the weight '0x10'"),
        ("add-edge a b 1e999", "too large for a double"),
        ('add-vertex "a', "not closed"),
        ('add-vertex "a\\', "backslash"),
        ('add-vertex "a\\q"', "backslash"),
        ('add-vertex "\\ud800"', "surrogate"),
        ('add-vertex "a"b', "a space must follow"),
        ('add-vertex a"b', "holds a quote"),
        ('add-vertex x"abc"', "pairs of hex digits"),
        ('add-vertex ""', "key"),
        pytest.param("add-vertex " + "k" * 65537, "64 KiB", id="long key"),
        ("add-vertex caf\udce9", "not UTF-8"),
        ("add-edge a\u00a0b 2", "a no-break space"),
        ("add-edge \u201cBob Smith\u201d", "a curly quote"),
        ("add-vertex a\0b", "NUL"),
        ("set a name Alice", "a string needs double quotes"),
        ("set a n 9223372036854775808", "does not fit 64 bits"),
        ("set a n 1e", "is not a value"),
        ("set a n nan(0000000000000001)", "is not a value"),
        ('set a "p\\u0000q" 1', "NUL"),
        pytest.param(f"set a {'p' * 256} 1", "255", id="long property"),
        ("set-edge kept nobody p 1", "edge"),
        ("begin", "line 2 has no commit"),
        ("commit 2", "stands alone"),
    ],
)
def test_a_bad_line_fails_its_commit_alone_and_stops(cli, store, line, message):
    stream = f"add-vertex kept\nbegin\nadd-vertex a\n\n{line}\nadd-vertex b\ncommit\nadd-vertex c\n"
    result = cli("apply", store, input=stream, status=1)
    assert result.lines == ["committed 1"]
    assert "standard input:5: " in result.stderr
    assert message in result.stderr
    assert changes(cli, store) == ["add-vertex kept"]


@pytest.mark.parametrize("line", ["commit", "begin 1", "begin 0 0123456789abcdef", "begin 1 ff"])
def test_bad_brackets(cli, store, line):
    assert ":1: " in cli("apply", store, input=f"{line}\ncommit\n", status=1).stderr
    assert cli.info(store)["commit"] == 0


def test_the_line_of_a_missing_edge_is_found_in_a_long_commit(cli, store):
    lines = [f"add-edge {n} {n + 1}\n# note\nset-edge {n} {n + 1} p 1" for n in range(300)]
    lines.insert(211, "del-vertex 7\nset-edge 7 8 p 2")
    assert ":635: " in cli("apply", store, input="\n".join(lines), status=1).stderr


@pytest.mark.parametrize("name", ["alice", "007", "-1", "4294967294"])
def test_a_numbered_store_takes_only_plain_numbers(cli, tmp_path, name):
    store = cli.make(tmp_path / "s", "add-edge 0 4294967293", "--numbered")
    result = cli("apply", store, input=f"add-vertex 1\nadd-vertex {name}", status=1)
    assert f":2: the store is numbered, and '{name}'" in result.stderr
    assert changes(cli, store) == ["add-vertex 0", "add-vertex 4294967293", "add-edge 0 4294967293"]


def test_a_missing_file_is_named(cli, store, tmp_path):
    assert "absent.txt" in cli("apply", store, tmp_path / "absent.txt", status=1).stderr
    assert "Is a directory" in cli("apply", store, tmp_path, status=1).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_from_other_systems(cli, store, encoding, newline):
    text = '\ufeffbegin\n\tadd-edge  Zoë\t"😀 b" 2 \ncommit\noops'.replace("\n", newline)
    assert ":4: 'oops'" in cli("apply", store, input=text.encode(encoding), status=1).stderr
    assert cli("get", store, "Zoë", "😀 b").json["weight"] == 2


@pytest.mark.parametrize("kind", [[], ["--undirected"]])
def test_export_is_lossless(cli, tmp_path, kind):
    lines = [
        'add-vertex "#tab\\t\\"q\\" \\\\ \\u0000 é"',
        'add-vertex x"ff00"',
        'set x"ff00" "a b" ""',
        'set x"ff00" b x""',
        'set x"ff00" c -9223372036854775808',
        'set x"ff00" d 1.0',
        'set x"ff00" e -0.0',
        'set x"ff00" f 0.30000000000000004',
        'set x"ff00" g -inf',
        'set x"ff00" h nan',
        'set x"ff00" i nan(fff8000000000001)',
        'set x"ff00" j false',
        'set x"ff00" k "true"',
        "add-vertex alone",
        "add-vertex commit",
        'add-edge x"ff00" x"ff00" -0',
        'add-edge x"ff00" commit 1.7976931348623157e+308',
        'set-edge x"ff00" commit p x"00"',
    ]
    assert changes(cli, cli.make(tmp_path / "s", "\n".join(lines), *kind)) == lines


def test_each_commit_is_acknowledged_while_input_stays_open(cli, store):
    writer = cli.start("apply", store)
    for number in (1, 2):
        send(writer, f"begin\nadd-edge a v{number}\ncommit\n")
        assert writer.stdout.readline() == f"committed {number}\n".encode()
        assert len(cli("neighbors", store, "a").lines) == number
    for other in (["apply"], ["checkpoint"], ["compact"], ["config", "keep-log", "1M"]):
        cli(other[0], store, *other[1:], status=4)
    writer.stdin.close()
    assert writer.wait() == 0


def test_a_signal_ends_an_idle_stream_without_its_open_commit(cli, store):
    writer = cli.start("apply", store)
    send(writer, "begin\nadd-vertex a\ncommit\nadd-vertex b\n")
    assert writer.stdout.readline() == b"committed 1\n"
    writer.send_signal(signal.SIGTERM)
    assert writer.wait() == 1
    assert changes(cli, store) == ["add-vertex a"]
    assert cli.info(store)["pending"] == 0
