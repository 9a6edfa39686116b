import json
from pathlib import Path

import pytest

import rbd
from tests.support import close

OLD = """
model "Plant"
param repair = 6 h
type pump { mtbf = 1000 h, mttr = repair }
type big : pump { cost = 5 }
block feed "Feed" { mtbf = 9000 h, mttr = 1 h }
block a, b : pump
block ring = network { in -> a -> out, in -> b -> out }
system s = series(feed, ring, parallel(2 * big))
require s.availability >= 99.98 %
"""


def changes(*replacements):
    new = OLD
    for old_text, new_text in replacements:
        assert old_text in new
        new = new.replace(old_text, new_text)
    return [tuple(change.values()) for change in rbd.loads(OLD).diff(rbd.loads(new))["changes"]]


def test_spelling_layout_and_idle_order_are_no_change():
    same = [("6 h", "360 min # comment"), ("2 * big", "big,\n big"), ("feed, ring", "ring, feed"), ("9000 h", "9e3h")]
    assert changes(*same) == []


@pytest.mark.parametrize(
    ("replacement", "expected"),
    [
        (("6 h", "4 h"), [("param", "repair", "6 h", "4 h")]),
        (("1000 h", "900 h"), [("field", "pump.mtbf", "1000 h", "900 h")]),
        (("cost = 5", "cost = 5, mttr = 1 h"), [("field", "big.mttr", "repair = 6 h", "1 h")]),
        (("cost = 5", "cost = 5, fts = 1 %"), [("field", "big.fts", None, "1 %")]),
        (("block feed", "type feed"), [("kind", "feed", "block", "type")]),
        (('"Feed"', '"Grid"'), [("label", "feed", "Feed", "Grid")]),
        (('"Plant"', '"Site"'), [("title", "model", "Plant", "Site")]),
        (("b -> out", "b -> out, b -- a"), [("link", "ring", None, "a -- b")]),
        (
            ("parallel(2 * big)", "kofn(2, 3 * big)"),
            [("structure", "s", "series(feed, ring, parallel(2 * big))", "series(feed, ring, kofn(2, 3 * big))")],
        ),
        (("require", "system extra = feed\nrequire"), [("system", "extra", None, "feed")]),
        (("param repair", 'param repair "Repair"'), [("label", "repair", None, "Repair")]),
        (("require", "type idle { cost = 2 }\nrequire"), [("unused field", "idle.cost", None, "2")]),
        (
            ("99.98 %", "99 %"),
            [
                ("requirement", "s", "s.availability >= 99.98 %", None),
                ("requirement", "s", None, "s.availability >= 99 %"),
            ],
        ),
    ],
)
def test_a_change_is_listed_once_in_the_models_terms(replacement, expected):
    assert changes(replacement) == expected


@pytest.mark.parametrize(
    ("structure", "old", "new", "what"),
    [
        (
            "network { in -> p, in -> r, q -> out, u -> out, p -> x -> q, r -> x -> u }",
            "q, r -> x -> u",
            "u, r -> x -> q",
            "link",
        ),
        ("parallel(series(x, p), q, crews = 1)", "x, p", "p, x", "structure"),
        ("parallel(2 * two, crews = 1) with { type two = series(x, p) }", "x, p", "p, x", "structure"),
        ("standby(p, q, switch = estimate(0.9, low = 0.8, high = 0.95))", "0.8", "0.7", "interval"),
    ],
)
def test_a_change_that_keeps_the_members_is_not_missed(structure, old, new, what):
    text = "type x { mtbf = 9 h, mttr = 1 h }\nblock p, q, r, u : x\nsystem s = "
    before, after = (rbd.loads(text + each) for each in (structure, structure.replace(old, new)))
    assert {change["what"] for change in before.diff(after, metrics="cost")["changes"]} == {what}


def test_a_load_that_changed_under_the_same_name_is_a_change():
    text = "type x { mtbf = 9 h, capacity = 5 kW }\nsystem s = supply(x, load = profile([%s]))"
    old, new = (rbd.loads(text % loads) for loads in ("1 kW, 2 kW", "2 kW, 1 kW"))
    assert [change["what"] for change in old.diff(new, metrics="cost")["changes"]] == ["structure"]


def test_metrics_and_requirements_before_and_after(cli):
    Path("new.rbd").write_text(OLD.replace("6 h", "60 h"))
    found = json.loads(cli("diff", "model.rbd", "new.rbd", "--json", model=OLD).stdout)["systems"]["s"]
    for side, repair in (("before", 6), ("after", 60)):
        assert found[side]["availability"] == close(9000 / 9001 * (1 - (repair / (1000 + repair)) ** 2) ** 2)
    assert [found["requirements"][0][side]["met"] for side in ("before", "after")] == [True, False]
    text = cli("diff", "model.rbd", "new.rbd").stdout
    assert "NOT MET" in text
    assert "worse" in text


def test_markdown_shows_a_label_as_typed(cli):
    Path("new.rbd").write_text(OLD.replace('"Feed"', '"<b>|*x*& \\N"'))
    assert cli("diff", "model.rbd", "new.rbd", "-o", "change.md", model=OLD).exit_code == 0
    assert r"| label | feed | Feed | &lt;b&gt;\|\*x\*&amp; \\N |" in Path("change.md").read_text()
