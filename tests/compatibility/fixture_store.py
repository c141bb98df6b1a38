"""A store that is being made into a fixture, with the model that says what it must hold."""

import copy
import difflib
import json
import subprocess
from contextlib import ExitStack

from frozen import times
from model import stream

KEEP_LOG = 64 << 20
SHARED = ("--wait", "60")


class Store:
    """A store and its model, which are given the same changes."""

    def __init__(self, command, path, model):
        self.command, self.path, self.model = command, path, model
        self.named = {}  # the model at each named snapshot

    def run(self, verb, *arguments, input=""):
        argv = [self.command, verb, self.path, *arguments]
        return subprocess.check_output(argv, input=input.encode()).decode()

    def apply(self, commits, *options):
        self.run("apply", *options, input=stream(commits))
        for changes in commits:
            self.model.commit(changes)
        return self

    def apply_and_kill(self, commits, *options, writers=1):
        """The writers commit in turn, and are then killed, so that only the log has the commits."""
        checkpoint = self.info()["checkpoint_commit"]
        argv, pipe = [self.command, "apply", self.path, *options], subprocess.PIPE
        with ExitStack() as stack:
            running = [
                stack.enter_context(
                    subprocess.Popen(argv, stdin=pipe, stdout=pipe, encoding="utf-8")
                )
                for _ in range(writers)
            ]
            for turn, changes in enumerate(commits):
                writer = running[turn % writers]
                print(stream([changes]), end="", file=writer.stdin, flush=True)
                self.model.commit(changes)
                assert writer.stdout.readline() == f"committed {self.model.commits}\n"
            for writer in running:
                writer.kill()
                writer.wait()
        assert self.info()["checkpoint_commit"] == checkpoint
        return self

    def load(self, changes, *arguments, input=""):
        """Imports files that stand for the changes."""
        self.run("import", *arguments, input=input)
        self.model.commit(changes)
        return self

    def keep_log(self):
        self.run("config", "keep-log", str(KEEP_LOG))
        self.model.keep_log = KEEP_LOG
        return self

    def keep_log_age(self, seconds):
        self.run("config", "keep-log-age", str(seconds))
        self.model.keep_log_age = seconds
        return self

    def name(self, name):
        """Names the latest commit, which seals it. A shared handle leaves that unfolded."""
        self.run("snapshot", name, *SHARED)
        self.named[name] = copy.deepcopy(self.model)
        return self

    def drop(self, name):
        self.run("snapshot", name, "--drop", *SHARED)
        del self.named[name]
        return self

    def compact(self, reorder=False):
        self.run("compact", *(["--reorder", "degree"] if reorder else []))
        if reorder:
            self.model.reorder()
        return self

    def backup(self, *options):
        path = self.path.with_name("backup")
        self.run("backup", path, *options)
        backup = Store(self.command, path, copy.deepcopy(self.model))
        backup.named = dict(self.named)
        return backup

    def info(self, *options):
        return json.loads(self.run("info", "--json", *options))

    def lines(self):
        return self.model.lines(self.info()["history_hash"])


def write_lines(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def save_history(store, folder):
    """Records the graph at each named snapshot, and the times of the commits."""
    for name, model in store.named.items():
        lines = model.lines(store.info("--at", name)["history_hash"])
        write_lines(folder / f"at-{name}.txt", lines)
    write_lines(folder / "times.txt", times(store.run, (folder / "log.txt").exists()))


def save(store, further, folder):
    """Packs the store, and then commits `further` to learn the hash that this release gives."""
    folder.mkdir(parents=True)
    anonymous = ["--owner=0", "--group=0", "--numeric-owner", "--mtime=@0", "--sort=name"]
    tar = ["tar", "--create", "--xz", "--sparse", *anonymous, "--file", folder / "store.tar.xz"]
    subprocess.run([*tar, "--directory", store.path, "."], check=True)
    before = store.lines()
    write_lines(folder / "graph.txt", before)
    if store.model.keep_log and store.path.name != "backup":  # A backup's log starts empty.
        (folder / "log.txt").write_text(store.run("log"), encoding="utf-8")
    if store.info()["format_version"] > 1:
        save_history(store, folder)
    (folder / "further.txt").write_text(stream(further), encoding="utf-8")
    after = store.apply(further).lines()
    difference = list(difflib.unified_diff(before, after, n=0))[2:]
    write_lines(folder / "further.diff", (line for line in difference if line[0] != "@"))
