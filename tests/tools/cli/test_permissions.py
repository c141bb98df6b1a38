"""Files that are added to a store take its owner, group and permissions."""

import os
import stat

import pytest

NOBODY = 65534
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="changing an owner needs root")


def access(path):
    facts = path.lstat()
    return facts.st_uid, facts.st_gid, oct(stat.S_IMODE(facts.st_mode))


def accesses(store):
    return {(path.is_dir(), access(path)) for path in [store, *store.rglob("*")]}


def give(store, owner, file_mode, folder_mode):
    for path in [store, *store.rglob("*")]:
        os.chown(path, owner, owner)
        path.chmod(folder_mode if path.is_dir() else file_mode)


@pytest.mark.parametrize(
    "rights",
    [
        pytest.param((NOBODY, 0o600, 0o700), id="another user's", marks=needs_root),
        pytest.param((-1, 0o600, 0o700), id="private"),
        pytest.param((-1, 0o664, 0o2775), id="shared"),
    ],
)
def test_new_files_take_after_the_store(cli, store, rights):
    give(store, *rights)
    expected = accesses(store)

    def run(*arguments, **options):
        cli(*arguments, umask=0o022, **options)
        assert accesses(store) == expected, arguments

    run("config", store, "keep-log", "1M")
    run("apply", store, input="add-edge a b\n")
    run("checkpoint", store)
    run("compact", store)
    for reader in ("info", "verify"):
        (store / "LOCK").unlink(missing_ok=True)
        (store / "gen-2/catalog.mdb-lock").unlink(missing_ok=True)
        run(reader, store)


def test_compaction_keeps_lock_files_open_to_readers(cli, store):
    (store / "gen-1/catalog.mdb-lock").chmod(0o666)
    expected = access(store / "gen-1/catalog.mdb-lock")
    cli("compact", store, umask=0o022)
    assert access(store / "gen-2/catalog.mdb-lock") == expected


@pytest.mark.parametrize("owner", [-1, pytest.param(NOBODY, marks=needs_root)])
@pytest.mark.parametrize("name", ["LOCK", "gen-1/catalog.mdb-lock"])
def test_the_target_of_a_link_keeps_its_access(cli, store, tmp_path, name, owner):
    give(store, owner, 0o666, 0o777)
    outside = tmp_path / "outside"
    outside.touch(0o600)
    expected = access(outside)
    (store / name).unlink()
    (store / name).symlink_to(outside)
    cli("info", store)
    assert access(outside) == expected


@pytest.mark.parametrize("command", [["backup"], ["compact", "--into"], ["recover", "--into"]])
@pytest.mark.parametrize(
    ("file_mode", "folder_mode", "expected"),
    [(0o644, 0o700, 0o700), (0o640, 0o755, 0o750), (0o666, 0o777, 0o755)],
)
def test_a_copy_is_as_private_as_its_source(cli, store, command, file_mode, folder_mode, expected):
    give(store, -1, file_mode, folder_mode)
    copy = store.parent / "copy"
    cli(command[0], store, *command[1:], copy, umask=0o022)
    assert stat.S_IMODE(copy.stat().st_mode) == expected
