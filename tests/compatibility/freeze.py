"""Freezes a release: its headers and ABI, its stores, and what its command and library print.

Usage: freeze.py BUILD NUMBER

BUILD is a build of that release with its tests and the Python package, such as build-test. All
that this makes in release-NUMBER is made anew, so never run it for a release that has been
published. It keeps the programs' sources and the shell lines of commands.txt, which are written by
hand. Only history hashes, times and kept logs are taken from the stores; the models work out the
graphs.
"""

import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import transcripts
from fixture_store import Store, save
from frozen import HERE, run

ROOT = HERE.parents[1]


def copy_interface(release):
    shutil.rmtree(release / "include", ignore_errors=True)
    shutil.copytree(ROOT / "api/include", release / "include")
    for record in ROOT.glob("tests/package/*.abi"):
        shutil.copy(record, release)


def make_stores(command, release, recipes, scratch):
    def new(*options):
        path = Path(tempfile.mkdtemp(dir=scratch)) / "store"
        store = Store(command, path, recipes.MODEL(*options))
        store.run("create", *options)
        return store

    shutil.rmtree(release / "stores", ignore_errors=True)
    for name, recipe in recipes.recipes(new).items():
        store = recipe()
        save(store, recipes.further(name, store), release / "stores" / name)


def make_crash_fixtures(build):
    """Those of tests/crash have states that no command can leave, such as a merge half done."""
    with tempfile.TemporaryDirectory() as scratch:
        run(build / "pmagraph", "create", Path(scratch, "store"))
        info = json.loads(run(build / "pmagraph", "info", Path(scratch, "store"), "--json"))
    for fixture in ROOT.glob(f"tests/crash/fixtures/format-{info['format_version']}-*"):
        shutil.rmtree(fixture)
    run(build / "tests/crash/crash_fixtures", env={**os.environ, "PMG_MAKE_FIXTURES": "1"})


def record_programs(build, release, scratch):
    env = {**os.environ, "PYTHONPATH": str(build / "python")}
    for source in [*release.glob("programs/*.c"), *release.glob("programs/*.py")]:
        built = build / "tests/compatibility" / release.name / source.stem
        argv = [built] if source.suffix == ".c" else [sys.executable, source]
        output = run(*argv, cwd=tempfile.mkdtemp(dir=scratch), env=env)
        source.with_name(f"{source.name}.out").write_text(output, encoding="utf-8")


def main(build, number):
    release, command = HERE / f"release-{number}", build / "pmagraph"
    copy_interface(release)
    targets = "compatibility", "crash_fixtures"
    subprocess.run(["cmake", "--build", build, "--target", *targets], check=True)
    with tempfile.TemporaryDirectory() as scratch:
        make_stores(command, release, importlib.import_module(f"recipes_{number}"), scratch)
        transcripts.record(command, release, Path(scratch))
        record_programs(build, release, scratch)
    make_crash_fixtures(build)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), sys.argv[2])
