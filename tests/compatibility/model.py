"""The graph that a series of changes must give, worked out without pmagraph.

A change is a tuple of the words of its line in a change stream, such as ("add-edge", b"a", b"b",
2.5). A vertex is its key as bytes, or in a numbered graph its id.
"""

import json
import math
import struct
from collections import Counter


def bits_of(real):
    return struct.pack(">d", real).hex()


def stream_word(word):
    if hasattr(word, "in_stream"):  # See typed_model.py.
        return word.in_stream()
    if isinstance(word, bytes):
        return f'x"{word.hex()}"'
    if isinstance(word, float):
        return f"nan({bits_of(word)})" if math.isnan(word) else repr(word)
    return json.dumps(word, ensure_ascii=False)


def stream_vertex(vertex):
    if isinstance(vertex, bytes) and vertex.replace(b"-", b"").isalnum():
        return vertex.decode()
    return stream_word(vertex)


def stream(commits):
    """The commits, each a list of changes, as a change stream."""
    lines = []
    for changes in commits:
        lines.append("begin")
        for verb, *words in changes:
            ends = 2 if verb.endswith("edge") else 0 if verb.endswith("index") else 1
            rest = map(stream_word, words[ends:])
            lines.append(" ".join([verb, *map(stream_vertex, words[:ends]), *rest]))
        lines.append("commit")
    return "".join(f"{line}\n" for line in lines)


def shown_text(data):
    plain = set(range(32, 127)) - set(b'"\\')
    return '"' + "".join(chr(byte) if byte in plain else f"\\x{byte:02x}" for byte in data) + '"'


def shown_real(real):
    return f"nan({bits_of(real)})" if math.isnan(real) else f"{real:.17g}"


def shown_value(value):
    if hasattr(value, "shown"):
        return value.shown()
    if isinstance(value, int):
        return f"{'bool' if isinstance(value, bool) else 'int64'} {value:d}"
    if isinstance(value, float):
        return f"double {shown_real(value)}"
    if isinstance(value, str):
        return f"string {shown_text(value.encode())}"
    return f"bytes {shown_text(value)}"


def shown_runs(items):
    """Makes one line of the items (prefix, id, suffix) that differ only by consecutive ids."""
    runs = []
    for prefix, number, suffix in items:
        if runs and runs[-1][:3] == [prefix, suffix, number - 1]:
            runs[-1][2] = number
        else:
            runs.append([prefix, suffix, number, number])
    for prefix, suffix, last, first in runs:
        yield f"{prefix} {first}{f'..{last}' if last != first else ''}{suffix}"


class Model:
    def __init__(self, *options):
        """The options are those of `pmagraph create`."""
        self.keyed = "--numbered" not in options
        self.directed = "--undirected" not in options
        self.in_edges = "--no-in-edges" not in options
        self.keep_log = 0
        self.commits = 0
        self.id_bound = 0
        self.ids = {}  # by vertex
        self.weights = {}  # by pair of ids
        self.properties = {}  # by the tuple of the owner's one or two ids, and then by name

    def commit(self, changes):
        for verb, *words in changes:
            getattr(self, verb.replace("-", "_"))(*words)
        self.commits += 1

    def ordered(self, ids):
        return tuple(ids if self.directed else sorted(ids))

    def owner(self, *vertices):
        """The ids of a vertex or an edge, or None if a vertex is missing."""
        if all(vertex in self.ids for vertex in vertices):
            return self.ordered([self.ids[vertex] for vertex in vertices])
        return None

    def add_vertex(self, vertex):
        if vertex not in self.ids:
            self.ids[vertex] = self.id_bound if self.keyed else vertex
            self.id_bound = max(self.id_bound, self.ids[vertex] + 1)

    def del_vertex(self, vertex):
        gone = self.ids.pop(vertex, None)
        self.weights = {ids: w for ids, w in self.weights.items() if gone not in ids}
        self.properties = {ids: p for ids, p in self.properties.items() if gone not in ids}

    def add_edge(self, source, target, weight=1.0):
        self.add_vertex(source)
        self.add_vertex(target)
        self.weights[self.owner(source, target)] = float(weight)

    def del_edge(self, source, target):
        self.weights.pop(self.owner(source, target), None)
        self.properties.pop(self.owner(source, target), None)

    def set(self, vertex, name, value):
        self.add_vertex(vertex)
        self.properties.setdefault(self.owner(vertex), {})[name] = value

    def unset(self, vertex, name):
        self.properties.get(self.owner(vertex), {}).pop(name, None)

    def set_edge(self, source, target, name, value):
        self.properties.setdefault(self.owner(source, target), {})[name] = value

    def unset_edge(self, source, target, name):
        self.properties.get(self.owner(source, target), {}).pop(name, None)

    def reorder(self):
        """Renumbers a keyed, directed graph as docs/compaction.md says."""
        out, into = (Counter(pair[end] for pair in self.weights) for end in (0, 1))
        order = sorted(self.ids.values(), key=lambda old: (-out[old], -into[old], old))
        new = {old: place for place, old in enumerate(order)}
        self.ids = {vertex: new[old] for vertex, old in self.ids.items()}
        self.weights = {tuple(map(new.get, ids)): w for ids, w in self.weights.items()}
        self.properties = {tuple(map(new.get, ids)): p for ids, p in self.properties.items()}
        self.id_bound = len(order)

    def property_lines(self, what, ends):
        return [
            f"{what} {' '.join(map(str, ids))} {shown_text(name.encode())} {shown_value(value)}"
            for ids in sorted(self.properties)
            if len(ids) == ends
            for name, value in sorted(self.properties[ids].items())
        ]

    def counts(self):
        """The numbers of edges and of their properties."""
        return len(self.weights), len(self.property_lines("edge-property", 2))

    def lines(self, history_hash):
        """The graph in the form of graph.txt."""
        of_vertices = self.property_lines("vertex-property", 1)
        of_edges = self.property_lines("edge-property", 2)
        edge_count, edge_properties = self.counts()
        entries = sum(1 if self.directed or s == t else 2 for s, t in self.weights)
        weighted = any(weight != 1 for weight in self.weights.values())
        vertices = sorted((number, vertex) for vertex, number in self.ids.items())
        edges = sorted(self.weights.items())
        return [
            f"kind {'keyed' if self.keyed else 'numbered'}"
            f" {'directed' if self.directed else 'undirected'}"
            f" {'in-edges' if self.in_edges else 'no-in-edges'}",
            f"keep-log {self.keep_log}",
            f"commit {self.commits}",
            f"history-hash {history_hash}",
            f"id-bound {self.id_bound}",
            f"counts vertices={len(vertices)} edges={edge_count} entries={entries}"
            f" vertex-properties={len(of_vertices)} edge-properties={edge_properties}"
            f" weighted={weighted:d}",
            *shown_runs(
                ("vertex", number, f" {shown_text(key)}" if self.keyed else "")
                for number, key in vertices
            ),
            *of_vertices,
            *shown_runs((f"edge {s}", t, f" {shown_real(w)}") for (s, t), w in edges),
            *of_edges,
        ]
