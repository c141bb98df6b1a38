import os
import subprocess
import sys
import textwrap

import pmagraph
import pytest


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def seed():
    value = int(os.environ.get("PMG_TEST_SEED", "1"))
    print(f"PMG_TEST_SEED={value}")
    return value


@pytest.fixture
def store():
    with pmagraph.open("keyed", create=True) as opened:
        yield opened


@pytest.fixture
def numbered():
    with pmagraph.open("numbered", create=True, numbered=True) as opened:
        yield opened


@pytest.fixture
def run_script():
    """Runs Python code in a new interpreter, which must end well and complain of nothing."""

    def run(code):
        command = [sys.executable, "-B", "-X", "faulthandler", "-c", textwrap.dedent(code)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run
