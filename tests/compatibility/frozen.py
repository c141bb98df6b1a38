"""Finds the releases' frozen files, and runs today's build on copies of them."""

import json
import os
import re
import subprocess
import tarfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build"
COMMAND = Path(os.environ.get("PMAGRAPH", BUILD / "pmagraph")).resolve()
PROGRAMS = Path(os.environ.get("PMG_OLD_PROGRAMS", BUILD / "tests/compatibility")).resolve()
TIMEOUT = 300


def find(pattern):
    """The matching paths in every release. With none, a test would pass without having run."""
    paths = sorted(HERE.glob(f"release-*/{pattern}"))
    assert paths, f"no release has {pattern}"
    return paths


def label(path):
    return str(path.relative_to(HERE))


def unpack(fixture, into):
    with tarfile.open(fixture / "store.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "tar_filter", None)
        archive.extractall(into)
    return into


def rounded(output):
    """Cuts long fractions to 12 digits, since a score's last bits depend on the order of sums."""
    return re.sub(r"\d+\.\d{13,}", lambda number: f"{float(number[0]):.12g}", output)


def times(run_on_store, has_log):
    """The lines of times.txt. `run_on_store` takes a command's name and its options."""
    lines = [f"latest {json.loads(run_on_store('info', '--json')).get('commit_time')}"]
    for named in run_on_store("snapshot").splitlines():
        lines.append(" ".join(["named", *named.split("\t")[:3]]))
    log = run_on_store("log", "--times") if has_log else ""
    return lines + [line for line in log.splitlines() if line.startswith("begin ")]


def run(*argv, **options):
    """The standard output of a program, which must succeed."""
    done = subprocess.run(
        argv, capture_output=True, encoding="utf-8", timeout=TIMEOUT, check=False, **options
    )
    assert done.returncode == 0, f"{argv}: status {done.returncode}\n{done.stderr}"
    return done.stdout


def pmagraph(*arguments, **options):
    return run(COMMAND, *arguments, **options)
