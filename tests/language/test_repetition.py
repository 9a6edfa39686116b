"""Types with parameters, loops and indices, against the same models written out."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.model.structure import Vote, units
from tests.support import errors_of

CAMPUS = Path(__file__).parent / "models" / "campus.rbd"
X = "type x { mtbf = 100 h, mttr = 10 h }\n"
CABLE = "type cable(metres, repair = 12 h) { rate = metres * 2e-5 / h, mttr = repair, cost = 5 }\n"


def root(text, name="s"):
    return rbd.loads(text)._definition.systems[name]


def names(text):
    return [name for unit in units(root(text)) for name in unit.names()]


def down(rate, repair):
    return rate * repair / (1 + rate * repair)


def test_the_campus_repeats_no_line_and_is_the_pasted_one(shared):
    lines = [line.strip() for line in CAMPUS.read_text().splitlines() if len(line.strip()) > 1]
    assert len(lines) == len(set(lines))
    short, long = rbd.load(CAMPUS), rbd.load(shared / "cases" / "files" / "campus.rbd")
    assert list(short) == ["hall[1]", "hall[2]", "hall[3]", "site"]
    same = {}
    for one, other in zip(short.systems.values(), long.systems.values(), strict=True):
        assert (one.label, one.cost) == (other.label, other.cost)
        assert_alike(one._root, other._root, same)
    assert len(set(same.values())) == len(same)


def assert_alike(one, other, same):
    """The same kinds, figures and sharing, whatever the names."""
    while isinstance(one, Vote) and len(one.members) == one.need == 1:
        one = one.members[0]
    assert same.setdefault(one, other) is other
    for side in (type, lambda n: (getattr(n, "need", 0), n.multiplicity), lambda n: [e.value for e in n.expressions()]):
        assert side(one) == side(other)
    for pair in zip(one.members, other.members, strict=True):
        assert_alike(*pair, same)


@given(st.integers(1, 4), st.integers(1, 3), st.integers(0, 3), st.booleans())
@settings(max_examples=20)
def test_a_model_equals_its_written_out_form(count, need, shift, shared_feed):
    head = X + "type y { mtbf = 50 h, mttr = 2 h }\n"
    feed = "f[{}]" if shared_feed else "y"
    short = head + (
        f"param n = {count}\n"
        "block f[i] { mtbf = i * 70 h, mttr = 3 h } for i in 1..n\n"
        "type line(feed, k, spare = 1) = parallel(series(feed, kofn(k, (k + spare) * x)), series(feed, y))\n"
        f"block u[i] = line({feed.format('i')}, k = {need}, spare = i) for i in 1..n\n"
        f"system s = series(parallel(u[i], series(f[i], u[mod(i + {shift}, n) + 1])) for i in 1..n)"
    )
    long, pairs = head, []
    for i in range(1, count + 1):
        own = f"f{i}" if shared_feed else "y"
        long += f"block f{i} {{ mtbf = {70 * i} h, mttr = 3 h }}\n"
        long += f"block u{i} = parallel(series({own}, kofn({need}, {need + i} * x)), series({own}, y))\n"
        pairs.append(f"parallel(u{i}, series(f{i}, u{(i + shift) % count + 1}))")
    one, other = rbd.loads(short)["s"], rbd.loads(long + f"system s = series({', '.join(pairs)})")["s"]
    assert one.unavailability == pytest.approx(other.unavailability, rel=1e-12)
    assert one.failure_frequency == pytest.approx(other.failure_frequency, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CABLE + "system s = series(cable(1), 2 * cable(2))", ["s.cable[1]", "s.cable[2]", "s.cable[3]"]),
        (
            X + "block r[i][j] : x for i in 1..2 for j in i..2\nsystem s = series(r[2, 2], r[1][2])",
            ["r[2][2]", "r[1][2]"],
        ),
        (
            X + "block b[0] : x\nblock b[i] = series(b[i - 1], x)\n for i in 1..2\nsystem s = b[2]",
            ["b[0]", "b[1].x", "b[2].x"],
        ),
        (X + "system s = series(x, x for i in 2..1)", ["s.x"]),
        (X + "type two(p) = parallel(p, p)\nsystem s : two(series(x))", ["s.x[1]", "s.x[2]"]),
        (X + "type two(p = x) = parallel(p, p)\nsystem s : two", ["s.x[1]", "s.x[2]"]),
        (X + "block d : x\ntype two(p) = series(p, parallel(p, x))\nsystem s : two(d)", ["d", "s.x"]),
        (
            X
            + "type w(p) = series(p)\ntype r = series(w(f), w(w(f))) with { block f : x }\nsystem s = parallel(2 * r)",
            ["s.r[1].f", "s.r[2].f"],
        ),
        (
            X + "type r(n) = series(f[i] for i in 1..n) with { block f[i] : x for i in 1..n }\nsystem s : r(2)",
            ["s.f[1]", "s.f[2]"],
        ),
        (CABLE + "type run(kind) = series(kind(1), kind(2))\nsystem s : run(cable)", ["s.cable[1]", "s.cable[2]"]),
        (X + "block b[i] : x for i in 1..2\ntype all(of) = series(of[1], of[2])\nsystem s : all(b)", ["b[1]", "b[2]"]),
        (X + "type fed(a) = series(a)\nsystem s : fed(x)", ["s.x"]),
    ],
)
def test_the_units_and_their_names(text, expected):
    assert names(text) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("mod(7, 3) + 10 * mod(-7, 3) + 100 * mod(7, -3)", 7 % 3 + 10 * (-7 % 3) + 100 * (7 % -3)),
        ("mod(25 h, 1 d) / h", 1),
        ("sum(list) + sum(1, 2) + sum(i for i in 3..2) + sum([])", 63),
        ("sum(i * j for i in 1..3 for j in 1..i)", 25),
        ("max(list[i] for i in 1..2) + min(15, list[i] for i in 2..3)", 35),
        ("[[1, 2], [3, 4]][2][1] + [i^2 for i in -1..3][5]", 12),
        ("sum(q[i] for i in 1..2)", 6),
    ],
)
def test_values(text, value):
    assert (
        rbd.loads(f"param list = [10, 20, 30]\nparam q[i] = 2 * i for i in 1..2\nparam p = {text}").inputs["p"] == value
    )


def test_no_new_word_is_reserved():
    model = rbd.loads(
        X + "param sum = 2\nparam mod = 1.\nblock for, result, fed, reserve, i : x\n"
        "system s = series(for, i)"
        + "\nsystem n = network {\n in -> result -> out\n in -> for\n fed\n in -> fed -> for -> out }"
        + "\nsystem u = kofn(sum * mod,\n result,\n for, reserve, sum * x)"
    )
    assert [unit.name for unit in units(model["u"]._root)] == ["result", "for", "reserve", "u.x[1..2]"]
    assert [unit.name for unit in units(model["n"]._root)] == ["result", "for", "fed"]


def test_labels_are_filled_only_in_a_loop():
    model = rbd.loads(X + 'system a[i] "A{i} {j}" : x for i in 1..2\nsystem b "B{i}" : x')
    assert [system.label for system in model.systems.values()] == ["A1 {j}", "A2 {j}", "B{i}"]


def test_options_take_indices_in_either_spelling(cli, tmp_path):
    (tmp_path / "m.rbd").write_text(X + "system r[i, j] : x for i in 1..2 for j in 1..2")
    options = ["--system", "r[1, 2],r[2][1]", "--set", "r[1,2].mttr=100h", "--metric", "availability", "--json"]
    systems = json.loads(cli("eval", str(tmp_path / "m.rbd"), *options).stdout)["systems"]
    assert {name: each["availability"] for name, each in systems.items()} == pytest.approx(
        {"r[1][2]": 0.5, "r[2][1]": 1 / 1.1}
    )


def test_what_uses_no_parameter_is_one_input_for_all_calls():
    text = CABLE.replace("2e-5", "estimate(2e-5, low = 1e-5, high = 3e-5)")
    model = rbd.loads(text + "system s = series(cable(40), cable(40), cable(10 * i) for i in 4..5)")
    assert set(model.inputs) == {
        *("cable.repair", "cable.rate.estimate", "cable.cost"),
        *("cable(40).rate", "cable(40).mttr", "cable(50).rate", "cable(50).mttr"),
    }


@pytest.mark.parametrize(
    ("values", "first", "second"),
    [
        ({}, (2e-5, 12), (4e-5, 12)),
        ({"cable.repair": "1 h"}, (2e-5, 1), (4e-5, 1)),
        ({"cable.mtbf": "10 h"}, (0.1, 12), (0.1, 12)),
        ({"cable(length[2]).mttr": "2 h", "cable.mttr": "1 h"}, (2e-5, 1), (4e-5, 2)),
        ({"c[2].mttr": "2 h"}, (2e-5, 12), (4e-5, 2)),
        ({"c[2].mtbf": "2 h", "c.rate": "1 / h"}, (1, 12), (0.5, 12)),
        ({"c[1].metres": "7"}, (14e-5, 12), (4e-5, 12)),
        ({"c.metres": "7"}, (14e-5, 12), (14e-5, 12)),
        ({"length[2]": "7"}, (2e-5, 12), (14e-5, 12)),
    ],
)
def test_setting(values, first, second):
    text = (
        "param length = [1, 2]\nblock c[i] : cable(metres = length[i]) for i in 1..2\nsystem s = parallel(c[1], c[2])"
    )
    system = rbd.loads(CABLE + text).with_values(values)["s"]
    assert system.unavailability == pytest.approx(down(*first) * down(*second), rel=1e-12)


@pytest.mark.parametrize("name", ["g.mttr", "g.mtbf", "b[2].mttr", "b.mttr", "g(2 h).mttr", "n"])
def test_a_sweep_agrees_with_setting(name):
    text = "param n = 2\ntype g(mttr = 5 h) { mtbf = 90 h, mttr = mttr }\nblock b[i] : g for i in 1..n\n"
    model = rbd.loads(text + "system s = parallel(g, g(2 h), b[i] for i in 1..n)")
    choices = ["3", "4"] if name == "n" else ["30 h", "40 h"]
    rows = model.sweep({name: choices}, metrics=["unavailability"])["rows"]
    expected = [model.with_values({name: choice})["s"].unavailability for choice in choices]
    assert [row["unavailability"] for row in rows] == pytest.approx(expected, rel=1e-12)
    assert expected[0] != expected[1]


def test_beta_is_one_event_whatever_the_arguments():
    kind = "{ mtbf = 100 h, mttr = 5 h, beta = 10 %"
    plain = rbd.loads(f"type g {kind} }}\nsystem s = parallel(3 * g)")["s"]
    model = rbd.loads(f"type g(price) {kind}, cost = price }}\nblock a : g(1)\nsystem s = parallel(a, g(2), g(3))")
    assert model["s"].unavailability == pytest.approx(plain.unavailability, rel=1e-12)
    assert model.warnings == ()


def test_a_common_cause_of_unlike_units_has_the_worst_rate():
    model = rbd.loads("type g(r) { rate = r / h, mttr = 5 h, beta = 10 % }\nsystem s = parallel(g(0.01), g(0.02))")
    own = down(0.009, 5) * down(0.018, 5)
    assert model["s"].availability == pytest.approx((1 - own) * (1 - down(0.002, 5)), rel=1e-12)
    assert "takes the worst" in model.warnings[0].message


def test_a_type_that_is_only_derived_from_has_no_common_cause():
    model = rbd.loads(
        "type g(r) { rate = r / h, mttr = 5 h, beta = 10 % }\ntype big : g(0.02)\nsystem s = parallel(g(0.01), big)"
    )
    first, second = (1 - (1 - down(0.9 * rate, 5)) * (1 - down(0.1 * rate, 5)) for rate in (0.01, 0.02))
    assert (model["s"].unavailability, model.warnings) == (pytest.approx(first * second, rel=1e-12), ())


@pytest.mark.parametrize("name", ["b.k", "counts[1]"])
def test_solving_for_a_name_that_is_no_input_until_it_is_set(name):
    text = "param counts = [1]\ntype bank(k) = parallel(k * x)\nblock b[i] = bank(k = counts[i]) for i in 1..1\n"
    assert rbd.loads(X + text + "system s = b[1]").solve(name, require="s.unavailability < 1e-3")["value"] == 3


def test_arguments_that_double_at_each_level_are_refused_quickly():
    levels = "".join(f"type a{k + 1}(p, list) = a{k}(pair(p, p), [list, list])\n" for k in range(60))
    text = "type pair(a, b) = series(a, b)\ntype a0(p, list) = p\n" + levels + "system s = a60(x, 1)"
    assert "passes the limit" in errors_of(X + text)[0].message


def test_spares_are_one_stock_whatever_the_arguments():
    text = "type g(m) { mtbf = m, mttr = 5 h, spares = 1, lead_time = 9 h }\nsystem s = parallel(g(10 h), g(20 h))"
    assert len({unit.equipment.stock for unit in units(root(text))}) == 1


def test_an_error_in_a_type_shows_its_calls_and_comes_once():
    (error,) = errors_of(
        CABLE + "type run(m) = series(cable(m - j) for j in 1..9)\nblock b[i] = run(i) for i in 2..50\nsystem s = b[2]"
    )
    assert (error.line, "must be zero or more" in error.message) == (1, True)
    assert [(note.message, note.span and note.span.line) for note in error.notes] == [
        ("in the call `cable(-1)`", 2),
        ("where j = 3", None),
        ("in the call `run(2)`", 3),
        ("where i = 2", None),
    ]
    assert "<text>:3:14: note: in the call `run(2)`" in str(error)


def test_a_warning_in_a_loop_comes_once_and_an_empty_loop_uses_its_names():
    model = rbd.loads(
        X + "block b[i] { cost = i } for i in 1..9\nsystem s = series(b[i] for i in 1..9, x for i in 1..0)"
    )
    assert [warning.message for warning in model.warnings] == ["`b[1]` has no failure data, so it never fails"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type a(n) = series(x, a(n - 1))\nsystem s = a(3)", "`a` calls itself: a -> a"),
        ("type a(n) = b(n)\ntype b(n) = series(a(n + 1))\nsystem s = a(3)", "`a` calls itself: a -> b -> a"),
        ("type a(n) = b(n)\ntype b(n) = a(n)\nsystem s : x", "`a` calls itself: a -> b -> a"),
        ("type a(n) = series(x, y)\nsystem s : x", "`y` is not declared"),
        ("block b[i] = b[3 - i] for i in 1..2", "`b[1]` is defined by itself"),
        ("param p[i] = 1 for i in 1..p[1]", "`p` is defined by itself"),
        ("system s = series(x for i in 1..1e12)", "limit of 100,000 turns"),
        ("block b[i][j] : x for i in 1..999 for j in 1..999\nsystem s = b[1][1]", "limit of 100,000 turns"),
        ("system s = series(x for i in 1..2.5)", "must be a whole number"),
        ("system s = series(x for i in 1..2 h)", "must be a plain number"),
        ("system s = series(x for i in 1..0)", "has no members"),
        ("system s = series(x for h in 1..2)", "can't be named `h`"),
        ("type a(t) = x\nsystem s = a(1)", "can't be named `t`"),
        ("result h = 1", "can't be named `h`"),
        ("result r[i] = 1 for i in 1..2\nrequire r[1] < < 1", "unexpected `<`"),
        ("type series(a) = a", "can't be named `series`"),
        ("block b(n) = x\nsystem s = b(1)", "a block has no parameters"),
        ("block b : x for i in 1..2\nsystem s = b", "again and again"),
        ("block b[1] : x for i in 1..2\nsystem s = b[1]", "`b[1]` is already declared"),
        ("block b[i] : x for i in 1..4\nsystem s = series(b[i + 1] for i in 1..4)", "there is no `b[5]`"),
        ("block b[i] : x for i in 1..4\nsystem s = b", "`b` needs an index"),
        ("system s = x[1]", "`x` has no index"),
        ("system s = x(1)", "`x` has no parameters"),
        ("param p = [1, 2][0]", "has no item 0"),
        ("param p = mod(1, 0)", "divides by zero"),
        ("param p = min(i for i in 1..0)", "nothing to choose from"),
        ("param p = sum(1 h, 1 kW)", "must be a time"),
        (CABLE + "system s = cable", "needs `metres`"),
        (CABLE + "system s = cable(1, 2 h, 3)", "takes 2 arguments"),
        (CABLE + "system s = cable(1, metre = 2)", "has no `metre`"),
        (CABLE + "system s = cable(x)", "`metres` is given a type"),
        (CABLE + "system s = cable(i for i in 1..2)", "not a loop"),
        ("type a(p) = series(p)\nsystem s = a(3)", "`p` is given a value"),
        ("block b : x\ntype a(p) = parallel(2 * p)\nsystem s = a(b)", "can't be copied"),
        ("type g(n) : x { spares = n, lead_time = 9 h }\nsystem s = series(g(1), g(2))", "one stock"),
    ],
)
def test_refusals(text, message):
    (error,) = errors_of(X + text)
    assert message in error.message


def test_calls_that_multiply_are_refused(monkeypatch):
    monkeypatch.setenv("RBD_MAX_CALLS", "200")
    levels = "".join(f"type a{k + 1}(n) = series(a{k}(2 * n), a{k}(2 * n + 1))\n" for k in range(60))
    (error,) = errors_of(X + "type a0(n) = x\n" + levels + "system s = a60(1)")
    assert "limit of 200 calls" in error.message
