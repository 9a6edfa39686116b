"""Where names are declared and used, found without building the model."""

import re
from pathlib import Path

from rbd.language.loading import parse_program
from rbd.language.references import References

TEXT = """param n = 2
block d { mtbf = n * d }
type broken { mtbf = 1,000 h }
type run(feed, n = 3) = series(feed, n * broken, own) with { block own : d }
block bus[0] = run(d, n = n)
block bus[i] = series(bus[i - 1], nowhere) for i in 1..n
block site = network { junction j[i] for i in 1..0, in -> bus[1] -> j[1] }
system load[i] = fed(site, j[i]) for i in 1..n
result worst = max(load[k].downtime for k in 1..n)
require worst < 1 h
"""
FOUND = References(parse_program(TEXT, "main", Path()))


def lines(names):
    return sorted(name.span.line for name in names)


def test_each_name_has_its_definitions_and_references():
    found = {
        (each.symbol.kind, each.symbol.name, *lines(each.definitions)): lines(each.references)
        for each in FOUND.names.values()
    }
    assert found == {
        ("param", "n", 1): [2, 5, 6, 8, 9],
        ("block", "d", 2): [4, 5],
        ("param", "broken", 3): [4],
        ("type", "run", 4): [5],
        ("parameter", "feed", 4): [4],
        ("parameter", "n", 4): [4, 5],
        ("block", "own", 4): [4],
        ("block", "bus", 5, 6): [6, 7],
        ("variable", "i", 6): [6, 6],
        ("block", "site", 7): [8],
        ("junction", "j", 7): [7, 8],
        ("variable", "i", 7): [7],
        ("system", "load", 8): [9],
        ("variable", "i", 8): [8, 8],
        ("result", "worst", 9): [10],
        ("variable", "k", 9): [9],
    }
    assert [name.text for name, _, _ in FOUND.undeclared] == ["nowhere"]


def test_a_place_gives_its_name_and_what_is_in_sight():
    place = re.search(r"n \* broken", TEXT).start()
    assert FOUND.at("main", place).symbol.kind == "parameter"
    assert {each.name: each.kind for each in FOUND.visible_at(place)}.items() >= {("n", "parameter"), ("own", "block")}
    assert "own" not in {each.name for each in FOUND.visible_at(TEXT.index("nowhere"))}
