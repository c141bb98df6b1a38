"""Named snapshots, and what compaction does with them and with the kept log."""

import json
import os
import shutil
import tempfile
from datetime import datetime, timezone
from pathlib import Path

import pytest

NOBODY = 65534
MONDAY = """add-edge a b 2 type=paid
add-edge b c
set a age 41
label a Person
set-edge a b at 5 type=paid
"""
LATER = "del-vertex a\nadd-edge c d\nadd-edge d b\nset b age 7\n"


@pytest.fixture
def named(cli, store):
    """The store, with a copy of what it was at the name "monday"."""
    cli("apply", store, input=MONDAY)
    cli("index", store, "age")
    shutil.copytree(store, store.with_name("then"))
    cli("snapshot", store, "monday")
    cli("apply", store, input=LATER)
    cli("index", store, "age", "--drop")
    return store


def changes(cli, store, *options):
    return cli("export", store, "--format", "changes", *options).stdout


def grow(cli, store, seed, edges=20_000):
    lines = (f"add-edge {i % 997} {i * seed % 1009} {i * seed}.1\n" for i in range(edges))
    cli("apply", store, input="".join(lines))


def disk_bytes(store):
    return sum(path.stat().st_blocks * 512 for path in store.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "words",
    [
        "get b",
        "neighbors b --in",
        "edges b --in --type paid",
        "find --where age>=1 --explain",
        "export --format changes",
        "run pagerank",
        "run wcc --type paid",
        "index",
    ],
)
def test_every_reading_command_takes_a_name(cli, named, words):
    command, *rest = words.split()
    expected = cli(command, named.with_name("then"), *rest).stdout
    assert cli(command, named, *rest, "--at", "monday").stdout == expected
    assert cli(command, named, *rest).stdout != expected
    assert (
        "no snapshot named 'friday'"
        in cli(command, named, *rest, "--at", "friday", status=1).stderr
    )


def test_info_shows_the_graph_at_a_name(cli, named):
    then, at = (
        cli.info(named.with_name("then")),
        cli("info", named, "--json", "--at", "monday").json,
    )
    for fact in "commit", "history_hash", "vertices", "edges", "types", "labels", "indexes":
        assert at[fact] == then[fact]


def test_the_list(cli, named):
    started = datetime.now(timezone.utc)
    cli("apply", named, input="add-edge x y\n")
    made = cli("snapshot", named, "früh am Tag").rows
    monday, latest = cli("snapshot", named).rows
    assert [latest] == made
    assert (monday[:2], latest[:2], latest[3]) == (["monday", "2"], ["früh am Tag", "5"], "0")
    assert int(monday[3]) > 0
    times = [datetime.fromisoformat(row[2].replace("Z", "+00:00")) for row in (monday, latest)]
    assert times[0] <= started <= times[1] <= datetime.now(timezone.utc)
    first = json.loads(cli("snapshot", named, "--json").lines[0])
    assert first == {"name": "monday", "commit": 2, "time": monday[2], "own_bytes": int(monday[3])}
    assert "named snapshots: 2" in cli("verify", named).stdout
    assert cli("snapshot", named, "monday", "--drop").stdout == ""
    assert [row[0] for row in cli("snapshot", named).rows] == ["früh am Tag"]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["snapshot", "monday"], 1, "already"),
        (["snapshot", "friday", "--drop"], 1, "no snapshot named 'friday'"),
        (["snapshot", "--drop"], 2, "needs a NAME"),
        (["snapshot", ""], 1, "1 to 255 bytes"),
        (["snapshot", "x" * 256], 1, "1 to 255 bytes"),
        (["snapshot", "a\tb"], 1, "control characters"),
        (["snapshot", b"\xff"], 1, "UTF-8"),
        (["run", "wcc", "--at", "monday", "--write", "p"], 2, "cannot change"),
        (["index", "age", "--at", "monday"], 2, "cannot change"),
        (["compact", "--at", "monday"], 2, "--into"),
        (["backup", "copy", "--at", "monday", "--update"], 2, "--at"),
        (["backup", "copy", "--at", "friday"], 1, "no snapshot named 'friday'"),
        (["verify", "--at", "friday"], 1, "no snapshot named 'friday'"),
        (["get", "b", "--at", "monday", "--at", "friday"], 2, "--at"),
    ],
)
def test_refusals_change_nothing(cli, named, words, status, message):
    before = cli.info(named)
    assert message in cli(words[0], named, *words[1:], status=status).stderr
    assert cli.info(named) == before


@pytest.mark.parametrize("options", [[], ["--reorder", "degree"]])
@pytest.mark.parametrize("into", [False, True])
def test_compaction_keeps_the_names(cli, named, options, into):
    target = named.with_name("new") if into else named
    options = [*options, "--into", target] if into else options
    latest = sorted(changes(cli, named).splitlines())
    assert "1 named snapshot keeps" in cli("compact", named, *options).stderr
    cli("snapshot", target, "tuesday")
    cli("compact", target)
    assert changes(cli, target, "--at", "monday") == changes(cli, named.with_name("then"))
    assert sorted(changes(cli, target, "--at", "tuesday").splitlines()) == latest
    cli("verify", target)
    for name, left in ("monday", ["gen-2", "gen-3"]), ("tuesday", ["gen-3"]):
        cli("snapshot", target, name, "--drop")
        assert sorted(path.name for path in target.glob("gen-*")) == left


def test_backups_and_restored_stores_have_the_names(cli, named, tmp_path):
    backup, restored = tmp_path / "backup", tmp_path / "restored"

    def at_each_name(store):
        rows = cli("snapshot", store).rows
        return [(*row[:3], changes(cli, store, "--at", row[0])) for row in rows]

    cli("config", named, "keep-log", "1M")
    cli("backup", named, backup)
    assert at_each_name(backup) == at_each_name(named)
    cli("snapshot", named, "tuesday", "--wait", 5)
    cli("apply", named, "--wait", 5, input="add-edge x y\n")
    cli("compact", named)
    cli("snapshot", named, "monday", "--drop", "--wait", 5)
    cli("snapshot", named, "monday")
    cli("backup", named, backup, "--update")
    cli("apply", named, "--wait", 5, input="add-edge y z\n")
    cli("compact", named)
    cli("restore", backup, restored, "--log-from", named)
    assert at_each_name(restored) == at_each_name(backup) == at_each_name(named)
    assert changes(cli, restored) == changes(cli, named)
    cli("verify", restored)


@pytest.mark.parametrize("compacted", [False, True])
def test_a_backup_of_a_name_can_be_restored_from_and_updated(cli, named, tmp_path, compacted):
    then, backup = named.with_name("then"), tmp_path / "backup"
    if compacted:
        cli("compact", named, "--into", tmp_path / "compacted")
        named = tmp_path / "compacted"
    cli("backup", named, backup, "--at", "monday")
    cli("verify", backup)
    assert changes(cli, backup) == changes(cli, then)
    for field in "commit", "history_hash", "commit_time":
        assert cli.info(backup)[field] == cli.info(then)[field]
    assert cli("snapshot", backup).lines == []

    cli("backup", named, backup, "--update")
    cli("verify", backup, "--at", "monday")
    assert changes(cli, backup) == changes(cli, named)
    assert changes(cli, backup, "--at", "monday") == changes(cli, then)

    cli("config", named, "keep-log", "1M")
    cli("snapshot", named, "tuesday")
    cli("apply", named, input="add-edge x y\n")
    cli("backup", named, tmp_path / "tuesday", "--at", "tuesday")
    cli("restore", tmp_path / "tuesday", tmp_path / "restored", "--log-from", named)
    assert changes(cli, tmp_path / "restored") == changes(cli, named)


def test_a_name_can_become_a_store(cli, named):
    new, then = named.with_name("new"), named.with_name("then")
    cli("compact", named, "--into", new, "--at", "monday")
    assert changes(cli, new) == changes(cli, then)
    assert cli.info(new)["history_hash"] == cli.info(then)["history_hash"]
    assert cli("snapshot", new).lines == []
    cli("apply", new, input=LATER)


def test_a_dry_run_counts_what_names_and_the_log_keep(cli, store):
    cli("config", store, "keep-log", "100M")
    grow(cli, store, 3)
    cli("snapshot", store, "old")
    grow(cli, store, 5)
    own = int(cli("snapshot", store).rows[0][3])
    notes = cli("compact", store, "--dry-run").stderr
    assert all(part in notes for part in ["would save", "of free disk", "cannot free"])
    into = cli("compact", store, "--dry-run", "--json", "--into", store.with_name("new")).json
    planned = cli("compact", store, "--dry-run", "--json").json
    done = cli("compact", store, "--json").json
    assert own <= planned["named_bytes"] == done["named_bytes"]
    assert done["disk_bytes"]["after"] == disk_bytes(store)
    assert planned["disk_bytes"]["after"] == pytest.approx(disk_bytes(store), rel=0.08)
    assert disk_bytes(store / "gen-1") == pytest.approx(done["named_bytes"], rel=0.1)
    assert planned["disk_bytes_needed"] == pytest.approx(disk_bytes(store / "gen-2"), rel=0.08)
    assert into["disk_bytes_needed"] == planned["disk_bytes_needed"] + planned["named_bytes"]
    assert planned["disk_bytes_free"] > 0


def test_compaction_packs_each_column_by_its_current_values(cli, store):
    """A few huge values make the whole column wide, and stay in their tier once overwritten."""
    small = "".join(f"set v{i} a {i * i % 65521}\n" for i in range(30_000))
    outliers = range(0, 30_000, 1000)
    wide = (f"set v{i} a {i * i % 65521 if i % 1000 else 2**62 + i}\n" for i in range(30_000))
    cli("apply", store, input="".join(wide))
    cli("apply", store, input="".join(f"set v{i} a {i * i % 65521}\n" for i in outliers))
    fresh = cli("compact", cli.make(store.with_name("fresh"), small), "--json").json
    sizes = cli("compact", store, "--json").json["catalog_bytes"]
    assert sizes["after"] == pytest.approx(fresh["catalog_bytes"]["after"], abs=8192)
    assert sizes["after"] < sizes["before"] - 4 * 30_000


def test_a_dry_run_counts_sorts_on_disk(cli, store):
    grow(cli, store, 3)
    words = ["compact", store, "--dry-run", "--json", "--reorder", "degree"]
    roomy, tight = cli(*words).json, cli(*words, "--memory", "256K").json
    assert roomy["disk_bytes_needed"] == roomy["disk_bytes"]["after"]
    sorted_bytes = cli.info(store)["entries"] * 2 * 16
    assert tight["disk_bytes_needed"] >= tight["topology_bytes"]["after"] + sorted_bytes


@pytest.mark.parametrize("setting", [["keep-log", "10M"], ["keep-log-age", "1d"]])
@pytest.mark.parametrize("into", [False, True])
def test_the_kept_log_survives_unless_the_ids_change(cli, store, tmp_path, setting, into):
    cli("apply", store, input="add-edge not kept\n")
    cli("config", store, *setting)
    cli("apply", store, input=MONDAY)
    cli("apply", store, input=LATER)
    grow(cli, store, 3, 100)
    expected = cli("log", store, "--since", 1, "--times").stdout
    target = tmp_path / "new" if into else store
    cli("compact", store, *(["--into", target] if into else []))
    assert cli("log", target, "--since", 1, "--times").stdout == expected
    assert "commit 1 is not in the log" in cli("log", target, status=1).stderr
    cli("apply", target, input="add-edge x y\n")
    assert cli("log", target, "--since", 1, "--times").stdout.startswith(expected)
    cli("verify", target)
    cli("compact", target, "--reorder", "degree")
    assert "not in the log" in cli("log", target, "--since", 4, status=1).stderr


@pytest.mark.parametrize("obstacle", ["a file", "a folder with notes", "another store's"])
def test_a_foreign_next_generation_is_passed_over(cli, named, obstacle):
    foreign = named / "gen-2"
    if obstacle == "a file":
        foreign.write_text("mine")
    elif obstacle == "a folder with notes":
        foreign.mkdir()
        (foreign / "notes").write_text("mine")
    else:
        shutil.copytree(cli.make(named.with_name("other"), LATER) / "gen-1", foreign)

    def content():
        return {path: path.read_bytes() for path in [foreign, *foreign.glob("*")] if path.is_file()}

    before, latest = content(), changes(cli, named)
    cli("compact", named)
    assert changes(cli, named, "--at", "monday") == changes(cli, named.with_name("then"))
    cli("snapshot", named, "monday", "--drop")
    cli("compact", named)
    assert sorted(path.name for path in named.glob("gen-*")) == ["gen-2", "gen-4"]
    assert (content(), changes(cli, named)) == (before, latest)
    cli("verify", named)


@pytest.mark.skipif(os.geteuid() != 0, reason="acting as another user needs root")
def test_a_compaction_that_would_change_the_owner_is_refused(cli):
    member = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        cli.path = shutil.copy(cli.path, folder)
        store = cli.make(Path(folder) / "store", MONDAY)
        for path in [store, *store.rglob("*")]:
            os.chown(path, 0, NOBODY)
            path.chmod(0o770 if path.is_dir() else 0o660)
        before = sorted(store.rglob("*"))
        assert "belongs to user 0" in cli("compact", store, status=1, **member).stderr
        assert sorted(store.rglob("*")) == before
        cli("snapshot", store, "theirs", **member)
        cli("verify", store)
