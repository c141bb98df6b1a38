"""A store that a release wrote opens whole, and goes on, in today's build.

A writable open migrates a store, so only the tests of migration depend on its format version.
"""

import hashlib
import json
import os

import pytest
from frozen import PROGRAMS, find, label, pmagraph, run, times, unpack

# The sanitizers would take long over the hub's millions of edges.
BRIEF = os.environ.get("PMG_TEST_BRIEF", "0") != "0"
FIXTURES = [path for path in find("stores/*") if not (BRIEF and path.name == "hub")]
KEPT_LOGS = [path.parent for path in find("stores/*/log.txt")]
SETTINGS = "keep-log", "keep-log-age"


def each(fixtures):
    return pytest.mark.parametrize("fixture", fixtures, ids=label)


@pytest.fixture
def store(fixture, tmp_path):
    return unpack(fixture, tmp_path / "store")


def text_of(path):
    return path.read_text(encoding="utf-8")


def with_indexes_sorted(lines):
    """Indexes come last, in an order that is not promised."""
    return without(lines, "index") + sorted(line for line in lines if line.startswith("index "))


def graphs(fixture, *arguments):
    """What the program prints that was built with the headers of the fixture's release."""
    output = run(PROGRAMS / fixture.parents[1].name / "dump_store", *arguments)
    return [with_indexes_sorted(graph.splitlines()) for graph in output.split("\n\n")[:-1]]


def graph_of(fixture, *arguments):
    (graph,) = graphs(fixture, *arguments)
    return graph


def recorded(fixture):
    return text_of(fixture / "graph.txt").splitlines()


def recorded_further(fixture):
    """The lines of the graph after further.txt, sorted, since the difference gives no places."""
    lines = recorded(fixture)
    difference = text_of(fixture / "further.diff").splitlines()
    for line in difference:
        if line[0] == "-":
            lines.remove(line[1:])
    return sorted(lines + [line[1:] for line in difference if line[0] == "+"])


def without(lines, *fields):
    return [line for line in lines if line.split()[0] not in fields]


def data_files(store):
    """The checksum of each file, apart from the lock files, which hold no data."""
    return {
        path: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in store.rglob("*")
        if path.is_file() and path.name not in ("LOCK", "catalog.mdb-lock")
    }


def assert_sound(store):
    assert pmagraph("verify", store).startswith("ok: ")


def assert_whole(fixture, store, has_log=True):
    """The graph, those of the named snapshots, and the times of the commits."""
    assert graph_of(fixture, store) == recorded(fixture)
    for named in fixture.glob("at-*.txt"):
        graph = graph_of(fixture, store, "--at", named.stem.removeprefix("at-"))
        assert without(graph, *SETTINGS) == without(text_of(named).splitlines(), *SETTINGS)
    if (fixture / "times.txt").exists():
        expected = text_of(fixture / "times.txt").splitlines()
        has_log &= (fixture / "log.txt").exists()
        found = times(lambda verb, *options: pmagraph(verb, store, *options), has_log)
        assert found == (expected if has_log else without(expected, "begin"))


def assert_whole_and_goes_on(fixture, store, has_log=True):
    assert_whole(fixture, store, has_log)
    assert_sound(store)
    pmagraph("apply", store, fixture / "further.txt")
    assert sorted(graph_of(fixture, store)) == recorded_further(fixture)


@each(FIXTURES)
def test_reading_gives_the_graph_and_changes_no_data_file(fixture, store):
    before = data_files(store)
    assert_whole(fixture, store)
    assert_sound(store)
    assert data_files(store) == before


@each(FIXTURES)
def test_a_writer_sees_the_graph_and_extends_it(fixture, store):
    opened, changed, checkpointed = graphs(fixture, store, fixture / "further.txt")
    assert opened == recorded(fixture)
    assert sorted(changed) == recorded_further(fixture)
    assert checkpointed == changed
    assert graph_of(fixture, store) == changed
    assert_sound(store)


@each(FIXTURES)
def test_a_writable_open_without_commits_keeps_the_graph(fixture, store):
    pmagraph("checkpoint", store)
    assert_whole_and_goes_on(fixture, store)


@each([fixture for fixture in FIXTURES if fixture.parents[1].name == "release-1"])
def test_migration_keeps_the_graph_and_its_history(fixture, store):
    before = json.loads(pmagraph("info", store, "--json"))
    result = json.loads(pmagraph("migrate", store, "--json"))
    after = json.loads(pmagraph("info", store, "--json"))
    assert result == {"migrated": True, "format_before": 1, "format_after": 2}
    assert (before["format_version"], after["format_version"]) == (1, 2)
    for name in "uuid", "commit", "history_hash", "keep_log_bytes":
        assert after[name] == before[name]
    assert len(list(store.glob("gen-*"))) == 1
    assert_whole_and_goes_on(fixture, store)


@each(FIXTURES)
def test_a_backup_keeps_the_graph(fixture, store, tmp_path):
    before = data_files(store)
    pmagraph("backup", store, tmp_path / "copy")
    assert data_files(store) == before
    assert_whole_and_goes_on(fixture, tmp_path / "copy", has_log=False)


@each(FIXTURES)
def test_compaction_keeps_the_graph(fixture, store):
    pmagraph("compact", store)
    assert_whole_and_goes_on(fixture, store)


@each(FIXTURES)
def test_recover_keeps_the_graph(fixture, store, tmp_path):
    before = data_files(store)
    report = pmagraph("recover", store, "--into", tmp_path / "saved")
    assert report.count("lost:") == len(list(fixture.glob("at-*.txt"))), "only names are lost"
    assert data_files(store) == before
    # A salvage starts a history of its own. A numbered one may also lower the bound of the ids to
    # what its vertices need, since that store hands out no ids.
    expected = recorded(fixture)
    anew = ["commit", "history-hash", *(["id-bound"] if "numbered" in expected[0] else [])]
    assert without(graph_of(fixture, tmp_path / "saved"), *anew) == without(expected, *anew)
    assert_sound(tmp_path / "saved")


@each(KEPT_LOGS)
@pytest.mark.parametrize("migrates_first", [False, True])
def test_the_kept_log_reads_as_recorded_and_grows(fixture, store, migrates_first):
    log = text_of(fixture / "log.txt")
    assert pmagraph("log", store) == log
    if migrates_first:
        pmagraph("migrate", store)
        assert pmagraph("log", store) == log
    pmagraph("apply", store, fixture / "further.txt")
    longer = pmagraph("log", store)
    assert longer.startswith(log)
    added = longer.removeprefix(log).splitlines()
    assert added.count("commit") == text_of(fixture / "further.txt").splitlines().count("commit")


@each(KEPT_LOGS)
def test_a_new_store_replicates_the_recorded_log(fixture, tmp_path):
    """`apply` refuses a commit whose hash differs, so each change must keep its encoding."""
    kind = recorded(fixture)[0].split()
    options = [f"--{word}" for word in ("numbered", "undirected", "no-in-edges") if word in kind]
    pmagraph("create", tmp_path / "new", *options)
    pmagraph("apply", tmp_path / "new", fixture / "log.txt")
    assert without(graph_of(fixture, tmp_path / "new"), *SETTINGS) == without(
        recorded(fixture), *SETTINGS
    )


@each(find("stores/kept-log"))
@pytest.mark.parametrize("source_goes_on", [False, True])
def test_the_lagging_replica_catches_up(fixture, store, tmp_path, source_goes_on):
    lagging = fixture.with_name("replica")
    replica = unpack(lagging, tmp_path / "replica")
    (since,) = (line.split()[1] for line in recorded(lagging) if line.startswith("commit "))
    if source_goes_on:
        pmagraph("apply", store, fixture / "further.txt")
    assert "committed" in pmagraph("apply", replica, input=pmagraph("log", store, "--since", since))
    expected = recorded_further(fixture) if source_goes_on else sorted(recorded(fixture))
    assert without(sorted(graph_of(fixture, replica)), *SETTINGS) == without(expected, *SETTINGS)
    assert_sound(replica)


@each(find("stores/source-of-backup"))
def test_the_lagging_backup_is_updated_and_restored(fixture, store, tmp_path):
    backup = unpack(fixture.with_name("backup"), tmp_path / "backup")
    pmagraph("restore", backup, tmp_path / "restored", "--log-from", store)
    assert graph_of(fixture, tmp_path / "restored") == recorded(fixture)
    assert pmagraph("backup", store, backup, "--update").startswith("updated from commit")
    assert_whole_and_goes_on(fixture, backup, has_log=False)
