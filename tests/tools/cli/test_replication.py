"""backup, log and apply together: restoring a commit, and keeping a replica."""

import random
import subprocess

import pytest

KINDS = [[], ["--numbered", "--undirected"]]
VALUES = ["-3", "0.1", "1e300", "-0.0", "nan", "true", '"a\\n"', '""', 'x"00"']


def random_commit(rng):
    lines = []
    for _ in range(rng.choice([0, 1, 5, 30])):
        a, b, value = rng.randrange(30), rng.randrange(30), rng.choice(VALUES)
        choices = [
            f"add-vertex {a}",
            f"del-vertex {a}",
            f"add-edge {a} {b} {rng.random()}",
            f"add-edge {a} {b}\nset-edge {a} {b} p {value}",
            f"del-edge {a} {b}",
            f'set {a} "p q" {value}',
            f'unset {a} "p q"',
            f"unset-edge {a} {b} p",
        ]
        lines.append(rng.choice(choices) + "\n")
    return f"begin\n{''.join(lines)}commit\n"


def state(cli, store):
    info = cli.info(store)
    return info["commit"], info["history_hash"], cli("export", store, "--format", "changes").raw


def kept(cli, store, *kind):
    cli("create", store, *kind)
    cli("config", store, "keep-log", "64M")
    return store


class Writer:
    def __init__(self, cli, store, seed):
        self.process = cli.start("apply", store)
        self.rng = random.Random(seed)

    def commit(self, count):
        for _ in range(count):
            self.process.stdin.write(random_commit(self.rng).encode())
            self.process.stdin.flush()
            number = int(self.process.stdout.readline().split()[1])
        return number


@pytest.mark.parametrize("kind", KINDS)
def test_a_backup_and_the_log_restore_any_commit(cli, tmp_path, kind, seed):
    primary = kept(cli, tmp_path / "primary", *kind)
    writer = Writer(cli, primary, seed)
    writer.commit(10)
    assert "commit 10" in cli("backup", primary, tmp_path / "backup").stdout
    cli("backup", primary, tmp_path / "backup", status=1)
    states = {10: state(cli, primary)}
    for count in (1, 9, 20):
        number = writer.commit(count)
        states[number] = state(cli, primary)
    writer.process.stdin.close()
    assert writer.process.wait() == 0

    for number, expected in states.items():
        restored = tmp_path / f"restored{number}"
        cli("backup", tmp_path / "backup", restored)
        result = cli("apply", restored, input=cli("log", primary, "--until", number).raw)
        assert result.lines == [f"committed {n}" for n in range(11, number + 1)]
        assert state(cli, restored) == expected


def test_an_import_and_written_results_replicate(cli, tmp_path):
    primary, replica = kept(cli, tmp_path / "primary"), kept(cli, tmp_path / "replica")
    cli("import", primary, "-", input="from,to,weight,note\na,b,0.5,x\nb,007,2,y z\n")
    cli("run", primary, "pagerank", "--write", "rank")
    log = cli("log", primary).raw
    cli("apply", replica, input=log)
    assert state(cli, replica) == state(cli, primary)
    assert cli("log", replica).raw == log


def test_the_text_of_the_log(cli, tmp_path):
    store = kept(cli, tmp_path / "s")
    cli("apply", store, input="add-vertex a\nbegin\nadd-edge a   b 2.50\ndel-vertex c\ncommit\n")
    begin = f"begin 2 {cli.info(store)['history_hash']}"
    expected = [begin, "add-edge a b 2.5", "del-vertex c", "commit"]
    assert cli("log", store, "--since", 1).lines == expected
    assert cli("log", store, "--since", 1, "--until", 2, "--follow").lines == expected
    assert cli("log", store, "--since", 2).lines == []
    assert "only at commit 2" in cli("log", store, "--until", 5).stderr
    cli("log", store, "--since", 3, status=1)


def test_commits_that_were_not_kept_are_a_gap(cli, store):
    cli("apply", store, input="add-vertex a\n")
    result = cli("log", store, status=1)
    assert result.stdout == ""
    assert "keep-log" in result.stderr


def test_a_gap_and_a_diverged_replica_are_refused(cli, tmp_path):
    primary = kept(cli, tmp_path / "primary")
    cli("apply", primary, input="".join(f"begin\nadd-vertex v{n}\ncommit\n" for n in range(3)))
    replica = cli.make(tmp_path / "replica", cli("log", primary, "--until", 1).raw)
    cli("apply", replica, input=cli("log", primary, "--since", 2).raw, status=1)
    cli("apply", replica, input=cli("log", primary).raw.replace(b"v1", b"v9"), status=1)
    assert cli.info(replica)["commit"] == 1

    cli("apply", replica, input="add-vertex mine\n")
    before = state(cli, replica)
    for since in (0, 1, 2):
        log = cli("log", primary, "--since", since).raw
        assert "histor" in cli("apply", replica, input=log, status=1).stderr
    assert state(cli, replica) == before


@pytest.mark.parametrize("kind", KINDS)
def test_a_replica_resumes_after_either_end_is_killed(cli, tmp_path, kind, seed, scale):
    primary, replica = kept(cli, tmp_path / "primary", *kind), tmp_path / "replica"
    writer = Writer(cli, primary, seed)
    writer.commit(5)
    cli("backup", primary, replica)

    def follow():
        since = cli.info(replica)["commit"]
        log = cli.start("log", primary, "--follow", "--since", since, stdin=subprocess.DEVNULL)
        apply = cli.start("apply", replica, stdin=log.stdout)
        log.stdout.close()
        return log, apply

    for victim in ["log", "apply", "writer"] * scale:
        log, apply = follow()
        writer.commit(20)
        assert apply.stdout.readline().startswith(b"committed")
        if victim == "writer":
            writer.process.kill()
            writer.process.wait()
            cli("checkpoint", primary)
            writer = Writer(cli, primary, writer.rng.random())
            assert f"committed {writer.commit(5)}\n".encode() in apply.stdout
        (apply if victim == "apply" else log).kill()
        log.wait(timeout=60)
        apply.wait(timeout=60)

    log, apply = follow()
    assert f"committed {writer.commit(3)}\n".encode() in apply.stdout
    assert state(cli, replica) == state(cli, primary)
    cli("verify", replica)


def test_a_follower_pins_what_it_has_not_read(cli, store):
    log = cli.start("log", store, "--follow")
    writer = Writer(cli, store, 1)
    writer.commit(1)
    assert log.stdout.readline().startswith(b"begin 1 ")
    writer.process.stdin.close()
    writer.process.wait()

    # More than a pipe holds, so the follower stalls while checkpoints pass.
    for _ in range(4):
        cli("apply", store, input=f'set a text "{"x" * 300000}"')
    assert any(line.startswith(b"begin 5 ") for line in log.stdout)


@pytest.mark.parametrize("kind", ["--undirected", "--numbered"])
def test_a_replica_of_another_kind_is_refused(cli, tmp_path, kind):
    primary, other = kept(cli, tmp_path / "primary"), kept(cli, tmp_path / "other", kind)
    cli("apply", primary, input="add-edge 1 2\nadd-edge 2 1 5\n")
    log = cli("log", primary).raw
    assert "another history" in cli("apply", other, input=log, status=1).stderr
    assert cli.info(other)["commit"] == 0
    lean = cli.make(tmp_path / "lean", log, "--no-in-edges")
    assert state(cli, lean) == state(cli, primary)
