"""The model of model.py, with types, serials, labels, timestamps, lists and indexes.

The change to an edge may end with On(type, serial), and one to an index with its Scope.
"""

import math
from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

from model import Model, bits_of, shown_real, shown_text, shown_value, stream_word


class On(NamedTuple):
    type: str = ""
    serial: object = 0  # a number, "next" or "last"

    def in_stream(self):
        return f"type={stream_word(self.type)} serial={self.serial}"


class Scope(NamedTuple):
    """The label or the type that an index is for."""

    label: str = ""
    type: str = ""
    unique: bool = False

    def in_stream(self):
        words = [
            f"{name}={stream_word(word)}" for name, word in zip(("label", "type"), self) if word
        ]
        return " ".join(words + ["unique"] * self.unique)


class Time(NamedTuple):
    microseconds: int

    def in_stream(self):
        moment = datetime(1970, 1, 1) + timedelta(microseconds=self.microseconds)
        return f't"{moment.isoformat()}Z"'

    def shown(self):
        return f"timestamp {self.microseconds}"


class List(NamedTuple):
    type: str
    items: tuple = ()  # Those of float32 must be ones that it holds exactly.

    def in_stream(self):
        return f"{self.type}[{', '.join(map(stream_word, self.items))}]"

    def shown(self):
        items = [shown_value(item).split(" ", 1)[1] for item in self.items]
        return " ".join(["list", self.type, *items])


class Repeated(NamedTuple):
    """A string of at least 1,000 times one letter, which graph.txt gives in short."""

    letter: str
    count: int

    def in_stream(self):
        return stream_word(self.letter * self.count)

    def shown(self):
        return f'string "{self.letter}"*{self.count}'


PLAIN = On()
EVERYTHING = Scope()


def shown_word(word):
    return shown_text(word.encode())


def sum_of(weights):
    """Exact, and rounded once. It is -0 only if all the weights are."""
    return -0.0 if set(map(bits_of, weights)) == {bits_of(-0.0)} else math.fsum(weights)


class TypedModel(Model):
    """The base keeps the pairs, and the properties of vertices and of plain edges."""

    def __init__(self, *options):
        super().__init__(*options)
        self.keep_log_age = 0
        self.edges = {}  # the weight, by pair of ids and then by (serial, type)
        self.typed_properties = {}  # by (pair, (serial, type)), and then by name
        self.labels = set()  # of (id, label)
        self.indexes = {}  # whether it is unique, by what it is of, its label or type, and property

    def edge(self, source, target, on):
        pair, serial = self.owner(source, target), on.serial
        if isinstance(serial, str):
            taken = [number for number, type in self.edges.get(pair, ()) if type == on.type]
            serial = max(taken, default=-1) + 1 if serial == "next" else max(taken, default=0)
        return pair, (serial, on.type)

    def properties_of(self, source, target, on):
        pair, edge = self.edge(source, target, on)
        if edge == (0, ""):
            return self.properties.setdefault(pair, {}) if pair else {}
        return self.typed_properties.setdefault((pair, edge), {})

    def weigh(self, pair):
        self.weights.pop(pair, None)
        if self.edges.get(pair):
            self.weights[pair] = sum_of(list(self.edges[pair].values()))

    def del_vertex(self, vertex):
        gone = self.ids.get(vertex)
        super().del_vertex(vertex)
        self.edges = {pair: edges for pair, edges in self.edges.items() if gone not in pair}
        self.typed_properties = {
            (pair, edge): properties
            for (pair, edge), properties in self.typed_properties.items()
            if pair and gone not in pair
        }
        self.labels = {item for item in self.labels if item[0] != gone}

    def add_edge(self, source, target, weight=1.0, on=PLAIN):
        self.add_vertex(source)
        self.add_vertex(target)
        pair, edge = self.edge(source, target, on)
        self.edges.setdefault(pair, {})[edge] = float(weight)
        self.weigh(pair)

    def del_edge(self, source, target, on=PLAIN):
        self.properties_of(source, target, on).clear()
        pair, edge = self.edge(source, target, on)
        self.edges.get(pair, {}).pop(edge, None)
        self.weigh(pair)

    def set_edge(self, source, target, name, value, on=PLAIN):
        self.properties_of(source, target, on)[name] = value

    def unset_edge(self, source, target, name, on=PLAIN):
        self.properties_of(source, target, on).pop(name, None)

    def label(self, vertex, label):
        self.add_vertex(vertex)
        self.labels.add((self.ids[vertex], label))

    def unlabel(self, vertex, label):
        self.labels.discard((self.ids.get(vertex), label))

    def add_index(self, name, scope=EVERYTHING):
        self.indexes["vertices", scope.label, name] = scope.unique

    def add_edge_index(self, name, scope=EVERYTHING):
        self.indexes["edges", scope.type, name] = False

    def del_index(self, name, scope=EVERYTHING):
        self.indexes.pop(("vertices", scope.label, name), None)

    def del_edge_index(self, name, scope=EVERYTHING):
        self.indexes.pop(("edges", scope.type, name), None)

    def reorder(self):
        before = self.ids
        super().reorder()
        new = {old: self.ids[vertex] for vertex, old in before.items()}
        self.edges = {tuple(map(new.get, pair)): edges for pair, edges in self.edges.items()}
        self.typed_properties = {
            (tuple(map(new.get, pair)), edge): properties
            for (pair, edge), properties in self.typed_properties.items()
            if properties
        }
        self.labels = {(new[old], label) for old, label in self.labels}

    def all_edges(self):
        return sorted((pair, edge) for pair, edges in self.edges.items() for edge in edges)

    def counts(self):
        plain_properties = super().counts()[1]
        typed_properties = sum(map(len, self.typed_properties.values()))
        return len(self.all_edges()), plain_properties + typed_properties

    def edge_lines(self):
        for pair, edge in self.all_edges():
            name = f"{pair[0]} {pair[1]} {edge[0]} {shown_word(edge[1])}"
            weight = self.edges[pair][edge]
            if edge != (0, "") or bits_of(weight) != bits_of(self.weights[pair]):
                yield f"typed-edge {name} {shown_real(weight)}"
            for word, value in sorted(self.typed_properties.get((pair, edge), {}).items()):
                yield f"typed-edge-property {name} {shown_word(word)} {shown_value(value)}"

    def lines(self, history_hash):
        kind, keep_log, *rest = super().lines(history_hash)
        edges = [edge for _, edge in self.all_edges()]
        types = Counter(type for _, type in edges if type)
        labels = Counter(label for _, label in self.labels)
        return [
            kind,
            keep_log,
            f"keep-log-age {self.keep_log_age}",
            *rest,
            f"typed-counts pairs={len(self.weights)} labels={len(self.labels)}"
            f" plain={all(edge == (0, '') for edge in edges):d}",
            *(f"type-count {shown_word(word)} {n}" for word, n in sorted(types.items())),
            *(f"label-count {shown_word(word)} {n}" for word, n in sorted(labels.items())),
            *(f"label {number} {shown_word(label)}" for number, label in sorted(self.labels)),
            *self.edge_lines(),
            *sorted(
                f"index {of} {shown_word(word)} {shown_word(name)}{' unique' * unique}"
                for (of, word, name), unique in self.indexes.items()
            ),
        ]
