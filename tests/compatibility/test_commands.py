"""A release's command lines print today what they printed then.

A report may gain lines or JSON fields, and its volatile figures may differ. A listing of the graph
must be exactly the same, since a line more would be a wrong result.
"""

import json
import re

import pytest
import transcripts
from frozen import COMMAND, find, label, rounded

REPORTS = {"info", "config", "verify", "backup", "restore", "diff --summary"}

# These fields depend on the layout of the files, on the machine or on chance.
VOLATILE = {
    "catalog_bytes",
    "checkpoints",
    "commit_time",
    "disk_bytes",
    "format_version",
    "free_pages",
    "io",
    "log_bytes",
    "own_bytes",
    "simd",
    "topology_bytes",
    "uuid",
    "vertex_array_bytes",
}


def stable_lines(report):
    report = re.sub(rf"(?m)^({'|'.join(VOLATILE)}) +\S.*", r"\1 ?", report)
    report = re.sub(r"\d+ pages|[\d.]+ [KMG]iB$", "?", report, flags=re.MULTILINE)
    return [re.sub(" +", " ", line) for line in report.splitlines()]


def stable_fields(fields, names):
    """The fields are compared as text, since in Python 1, 1.0 and True are equal."""
    return {
        name: type(value) if name in VOLATILE else json.dumps(value)
        for name, value in fields.items()
        if name in names
    }


def comparable(line, old, new):
    """Reduces the two outputs of a shell line to what must be equal."""
    verb = re.findall(r"pmagraph (\w+)", line)[-1] + (" --summary" if "--summary" in line else "")
    if "[exit status" in old + new:
        return old, new
    if old.startswith("{") and verb != "export":
        old, new = ([json.loads(line) for line in output.splitlines()] for output in (old, new))
        names = {name for fields in old for name in fields}
        return ([stable_fields(fields, names) for fields in objects] for objects in (old, new))
    if verb in REPORTS:
        old = stable_lines(old)
        return old, [kept for kept in stable_lines(new) if kept in old]
    return (rounded(old), rounded(new)) if verb == "run" else (old, new)


@pytest.mark.parametrize("transcript", find("commands.txt"), ids=label)
def test_commands_print_as_recorded(transcript, tmp_path):
    lines, outputs = zip(*transcripts.read(transcript))
    today = transcripts.play(COMMAND, transcript.parent, lines, tmp_path)
    for line, old, new in zip(lines, outputs, today):
        expected, found = comparable(line, old, new)
        assert found == expected, line
