"""Transcripts: shell lines that start with "$ ", each followed by what it printed.

The lines run in order, in a folder that starts with a copy of the fixture friends. Standard error
is not recorded, since its wording is not promised.
"""

import os
import re
import subprocess

from frozen import TIMEOUT, unpack


def read(path):
    """Pairs of a shell line and its output."""
    parts = re.split(r"^\$ (.*)\n", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return list(zip(parts[1::2], parts[2::2]))


def play(command, release, lines, folder):
    """Yields each line's output, which ends with the exit status unless that is 0."""
    unpack(release / "stores/friends", folder / "friends")
    for line in lines:
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", f'pmagraph() {{ "$PMAGRAPH" "$@"; }}; {line}'],
            cwd=folder,
            env={**os.environ, "PMAGRAPH": str(command)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            timeout=TIMEOUT,
            check=False,
        )
        yield done.stdout + (f"[exit status {done.returncode}]\n" if done.returncode else "")


def record(command, release, folder):
    """Fills in the outputs in the release's commands.txt. Lines that fail must say so."""
    path = release / "commands.txt"
    lines = [line for line, _ in read(path)]
    pairs = list(zip(lines, play(command, release, lines, folder)))
    for line, output in pairs:
        assert ("[exit status" in output) == line.endswith("# fails"), f"{line}\n{output}"
    path.write_text("".join(f"$ {line}\n{output}" for line, output in pairs), encoding="utf-8")
