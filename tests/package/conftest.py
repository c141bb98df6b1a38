"""The packages, tried as their users would: from outside the checkout, with the README's programs.

`tools/dev package` runs these. PMG_BUILD names a finished build of this checkout.
"""

import os
import shutil
from pathlib import Path

import pytest
from user import ROOT, build_project, run


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)


@pytest.fixture(scope="session")
def build():
    return Path(os.environ.get("PMG_BUILD", ROOT / "build"))


@pytest.fixture(scope="session")
def git_url(tmp_path_factory):
    """A repository of the working tree, with what is not yet committed."""
    copy = tmp_path_factory.mktemp("repository")
    listed = run("git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message=The working tree")
    return copy.as_uri()


@pytest.fixture(scope="session")
def fetched(git_url, tmp_path_factory):
    """The build of a project that fetches this one. It has debug information, for the ABI."""
    return build_project(
        tmp_path_factory.mktemp("fetched"),
        f"""
        include(FetchContent)
        FetchContent_Declare(pmagraph GIT_REPOSITORY {git_url} GIT_TAG main)
        FetchContent_MakeAvailable(pmagraph)
        """,
        "-DCMAKE_C_FLAGS=-g",
        "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
    )
