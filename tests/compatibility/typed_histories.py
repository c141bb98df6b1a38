"""Histories like those of histories.py, of what release 2 can newly store."""

import math

import histories
from typed_model import List, On, Repeated, Scope, Time

MARCH = 1_772_357_400_000_000  # 2026-03-01T09:30:00Z
HOUR = 3_600_000_000

VALUES = {
    "start-of-1970": Time(0),
    "just-before-1970": Time(-1),
    "year-1": Time(-62_135_596_800_000_000),
    "end-of-9999": Time(253_402_300_799_999_999),
    "integers": List("int64", (0, -(2**63), 2**63 - 1)),
    "doubles": List("double", (0.1, -0.0, math.inf, histories.real_of("fff8000000abcdef"))),
    "bools": List("bool", (True, False, True)),
    "strings": List("string", ("en", "", "東京", 'a "b", c]')),
    "embedding": List("float32", (0.5, -1.25, 2.0**-149, 2.0**127)),
    **{f"no-{type}": List(type) for type in ("int64", "double", "bool", "string", "float32")},
}

# From 16 KiB on, a value lies outside its row group.
LARGE_VALUES = {
    "just-small": Repeated("s", 16383),
    "just-large": Repeated("L", 16384),
    "large-list": List("int64", tuple(i % 7 for i in range(2100))),
}


def payments(source, target, count):
    """A pair of over 32 edges stores its exact sum, which these weights would lose in doubles."""
    weights = [1e100, *(0.1 * i for i in range(count - 2)), -1e100]
    return [
        change
        for i, weight in enumerate(weights)
        for change in (
            ("add-edge", source, target, weight, On("paid", "next")),
            ("set-edge", source, target, "at", Time(MARCH + i * 7 % 12 * HOUR), On("paid", "last")),
        )
    ]


def indexes(name):
    """Entries of each class of value, by order and by hash, and of edges in both directions."""
    values = [1, 2**53 + 1, 0.5, math.nan, True, Time(MARCH), "short", "a text of over 15 bytes"]
    values += [b"\0", List("int64", (1, 2))]
    return [
        *(("set", name(10 + i), "sorted", value) for i, value in enumerate(values)),
        *(("set", name(i), "email", f"person-{i}@example.org") for i in range(0, 20, 2)),
        ("add-index", "sorted"),
        ("add-index", "passing"),
        ("add-index", "email", Scope(label="Person", unique=True)),
        ("add-edge-index", "at", Scope(type="paid")),
        ("add-edge-index", "mixed"),
        ("add-edge-index", "passing", Scope(type="knows")),
    ]


def sample(name):
    """The sample of release 1, with each new kind of change and of value in its commits."""
    first, second, third, empty, fifth, last = histories.sample(name)
    knows, far = On("knows"), On("", 2**64 - 1)
    first += [("label", name(i), "Person") for i in range(0, 20, 2)]
    first += [("label", name(6), "Größe"), ("label", name(6), "L" * 255), ("label", name(46), "X")]
    first += [("add-edge", name(i), name(i + 1), 1, knows) for i in range(8)]
    first += [
        ("add-edge", name(1), name(0), 0.25, far),
        ("add-edge", name(2), name(2), -0.0, knows),
    ]
    first += [("add-edge", name(4), name(5), math.inf, On("t" * 255, 7))]
    first += payments(name(7), name(8), 40) + payments(name(8), name(7), 3)
    second += [("set", name(2), *item) for item in VALUES.items()]
    second += [("set-edge", name(1), name(0), *item, far) for item in VALUES.items()]
    second += indexes(name)
    third += [
        ("del-edge", name(7), name(8), On("paid", 5)),
        ("del-edge", name(0), name(1), knows),
        ("unset-edge", name(7), name(8), "at", On("paid", 6)),
        ("unlabel", name(4), "Person"),
        ("del-index", "passing"),
        ("del-edge-index", "passing", Scope(type="knows")),
    ]
    fifth += [
        ("add-edge", name(7), name(8), 2.5, On("paid", 3)),
        ("add-edge", name(7), name(8), 1, On("paid", "next")),
        ("add-edge", name(5), name(6), 3, knows),
        ("label", name(6), "Again"),
        ("set", name(4), "email", "person-2@example.org"),
        ("add-index", "tenth"),
    ]
    return [first, second, third, empty, fifth, last]


def further(name):
    """The commits of histories.further(), which also change stored sums, labels and indexes."""
    first, second = histories.further(name)
    first += payments(name(7), name(8), 3)
    first += [("label", name(60), "Person"), ("set", name(60), "email", "new@example.org")]
    second += [
        ("del-edge", name(7), name(8), On("paid", 0)),
        ("unlabel", name(2), "Person"),
        ("set", name(10), "sorted", List("float32", (1.5,))),
        ("add-index", "new"),
    ]
    return [first, second]


def large_values():
    vertex = histories.keyed(2)
    return [
        [("set", vertex, *item) for item in LARGE_VALUES.items()],
        [("set-edge", vertex, vertex, "large", LARGE_VALUES["just-large"], On("knows"))],
    ]


def layer(name, number):
    """A commit that adds, reweights and removes what the ones before it left."""
    ids = range(number, 120, number + 1)
    return [
        *(("add-edge", name(i), name(i * 7 % 120), 1 + number % 2 * i / 4) for i in ids),
        *(("del-edge", name(i - 1), name((i - 1) * 7 % 120)) for i in ids[1::3]),
        ("del-vertex", name(100 + number)),
        ("add-edge", name(7), name(8), number, On("paid", "next")),
        ("set", name(number), "layer", number),
    ]


def tier(number):
    """A tier stays apart if it has over 256 KiB, and over twice as much as all newer ones."""
    name, ids = histories.keyed, range(0, 120, (1, 3, 40)[number])
    changes = [("set", name(i), "text", Repeated("abc"[number], 8000 + i)) for i in ids]
    changes += [("set", name(i), "score", i / 10 + number) for i in ids]
    changes += [("unset", name(i + number), "score") for i in ids[::4]]
    return [*changes, ("add-edge", name(number), name(number + 1), 2, On("knows"))]


def tables():
    """A vertex file, an edge file, and the changes that `import --property-graph` makes of them."""
    name, count = histories.keyed, 150
    vertices, edges, changes = ["id,:LABEL,tags:string[]"], ["source,target,:TYPE,at:date"], []
    for i in range(count):
        label, tags = ("Person", "Shop")[i % 2], ("en", "fr")[: 1 + i % 2]
        vertices.append(f"v{i},{label},{';'.join(tags)}")
        changes += [("label", name(i), label), ("set", name(i), "tags", List("string", tags))]
    for i in range(count):
        source, target, type = i // 6, i // 3, ("knows", "paid")[i % 2]
        edges.append(f"v{source},v{target},{type},1970-01-{1 + i % 28:02}")
        ends = name(source), name(target)
        changes.append(("add-edge", *ends, 1, On(type, "next")))
        changes.append(("set-edge", *ends, "at", Time(i % 28 * 24 * HOUR), On(type, "last")))
    return "\n".join([*vertices, ""]), "\n".join([*edges, ""]), changes


def friends():
    """Two triangles of friends, and some payments, for the recorded output of commands."""
    people = ada, ben, cy, dee, eli, fay = b"ada", b"ben", b"cy", b"dee", b"eli", b"fay"
    ages = 36, 17, 52, 29, 44, 29
    known = (ada, ben), (ben, cy), (cy, ada), (cy, dee), (dee, eli), (eli, fay), (fay, dee)
    paid = (ada, cy, 40), (ada, cy, 25), (ada, ben, 5), (dee, cy, 120), (cy, b"shop", 60)
    return [
        [
            *(("label", person, "Person") for person in people),
            *(("set", person, "age", age) for person, age in zip(people, ages)),
            *(("set", person, "email", f"{person.decode()}@example.org") for person in people),
            *(("add-edge", *pair, 1, On("knows")) for pair in known),
            ("set", ada, "languages", List("string", ("en", "fr"))),
            ("add-index", "email", Scope(label="Person", unique=True)),
        ],
        [
            change
            for day, (*pair, amount) in enumerate(paid)
            for change in (
                ("add-edge", *pair, 1 + day / 2, On("paid", "next")),
                ("set-edge", *pair, "amount", amount, On("paid", "last")),
                ("set-edge", *pair, "at", Time(MARCH + day * 24 * HOUR), On("paid", "last")),
            )
        ],
        [
            ("label", b"shop", "Shop"),
            ("label", ada, "Admin"),
            ("set", ben, "age", 18),
            ("add-edge", ada, cy, 7),
            ("add-edge-index", "at", Scope(type="paid")),
        ],
    ]
