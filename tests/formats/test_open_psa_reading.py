"""Reading Open-PSA: the formulas of its specification, and one bad input for each mistake."""

import itertools
import math
import random
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from tests.support import close
from tests.support.fault_trees import (
    TIME,
    basic,
    component,
    document,
    event,
    gate,
    house,
    load_xml,
    parameter,
    tag,
    value_of,
)

CHANCES = {"a": 0.1, "b": 0.25, "c": 0.6, "d": 1e-9}
HOUSES = {"yes": True, "no": False}
DATA = [*(basic(*each) for each in CHANCES.items()), house("yes", tag("constant", value="true")), house("no")]
CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda values: not all(values),
    "nor": lambda values: not any(values),
    "xor": lambda values: sum(values) % 2 == 1,
    "iff": lambda values: values.count(False) % 2 == 0,
    "not": lambda values: not values[0],
    "imply": lambda values: values[1] or not values[0],
}


def connected(inner):
    some = st.lists(inner, min_size=1, max_size=4)
    return st.one_of(
        st.tuples(st.sampled_from(["and", "or", "and", "or", "nand", "nor", "xor", "iff"]), some),
        st.tuples(st.just("not"), st.tuples(inner)),
        st.tuples(st.just("imply"), st.tuples(inner, inner)),
        some.flatmap(lambda members: st.tuples(st.integers(0, len(members)), st.just(members))),
    )


def written(formula):
    if isinstance(formula, str):
        return event(formula)
    kind, members = formula[0], map(written, formula[1])
    return tag("atleast", *members, min=str(kind)) if isinstance(kind, int) else tag(kind, *members)


def occurs(formula, state):
    if isinstance(formula, str):
        return state[formula]
    values = [occurs(member, state) for member in formula[1]]
    return sum(values) >= formula[0] if isinstance(formula[0], int) else CONNECTIVES[formula[0]](values)


@given(st.recursive(st.sampled_from([*CHANCES, *CHANCES, *HOUSES]), connected, max_leaves=12))
def test_formulas_against_enumeration(tmp_path, formula):
    states = (dict(zip(CHANCES, state, strict=True)) for state in itertools.product([True, False], repeat=4))
    expected = math.fsum(
        math.prod(q if state[name] else 1 - q for name, q in CHANCES.items())
        for state in states
        if occurs(formula, state | HOUSES)
    )
    assert load_xml(document(gate("top", written(formula)), *DATA), tmp_path)["top"].unavailability == close(expected)


def one_event(expression, *others):
    return document(gate("top", event("e")), basic("e", expression), *others)


def glm(gamma, rate, repair_rate, t):
    both = rate + repair_rate
    return rate / both - (rate - gamma * both) / both * math.exp(-both * t)


RATE = parameter("r", 1e-3)
LAWS = [
    (tag("exponential", 1e-3, TIME), [], -math.expm1(-0.05)),
    (tag("exponential", 1e-3, 20), [], -math.expm1(-0.02)),
    (tag("exponential", 1e-18, 2), [], 2e-18),
    (
        value_of("q"),
        [parameter("q", tag("exponential", value_of("r"), value_of("t"))), RATE, parameter("t", TIME)],
        -math.expm1(-0.05),
    ),
    (tag("exponential", value_of("r"), TIME), [parameter("r", 8.76, unit="years-1")], -math.expm1(-0.05)),
    (tag("exponential", value_of("r", unit="fit"), TIME), [parameter("r", 1e6, unit="fit")], -math.expm1(-0.05)),
    (tag("exponential", 1e-5, value_of("h")), [parameter("h", 2, unit="years")], -math.expm1(-0.1752)),
    (
        tag("exponential", value_of("twice"), TIME),
        [parameter("twice", tag("mul", 2, value_of("r")), unit="years-1"), parameter("r", 8.76, unit="years-1")],
        -math.expm1(-0.1),
    ),
    (
        tag("exponential", value_of("l"), TIME),
        [parameter("l", tag("add", value_of("m"), 100), unit="fit"), parameter("m", 10, unit="fit")],
        -math.expm1(-50 * 110e-9),
    ),
    (
        tag("exponential", value_of("l"), TIME),
        [
            parameter("l", tag("max", 1, tag("add", value_of("k"), 8.76)), unit="years-1"),
            parameter("k", tag("div", 2, value_of("life"))),
            parameter("life", 1000, unit="hours"),
        ],
        -math.expm1(-0.15),
    ),
    (tag("GLM", 0.01, 1e-4, tag("mul", 0, 1), TIME), [], glm(0.01, 1e-4, 0, 50)),
    (tag("GLM", 0.01, 1e-4, tag("sub", value_of("r"), 1e-3), TIME), [RATE], glm(0.01, 1e-4, 0, 50)),
    (tag("switch", tag("case", 0, 0.1), tag("case", 1, tag("abs", -0.2)), 0.3), [], 0.2),
    (tag("div", tag("mod", -17, 5), -10), [], 0.2),
    (
        tag("mul", tag("tanh", -2), tag("tan", -0.1), tag("sinh", 1), tag("cosh", 1)),
        [],
        math.tanh(2) * math.tan(0.1) * math.sinh(2) / 2,
    ),
    (tag("GLM", 0, 1e-3, 0.02, TIME), [], glm(0, 1e-3, 0.02, 50)),
    (tag("GLM", 0.3, 1e-3, 0.02, TIME), [], glm(0.3, 1e-3, 0.02, 50)),
    (tag("GLM", 0.01, 1e-3, 0.02, TIME), [], glm(0.01, 1e-3, 0.02, 50)),
    (tag("GLM", 0.3, 1e-3, 0, TIME), [], glm(0.3, 1e-3, 0, 50)),
    (tag("GLM", 0.3, 0, 0.02, TIME), [], glm(0.3, 0, 0.02, 50)),
    (tag("GLM", 0.3, 1e-3, 0.02, 7), [], glm(0.3, 1e-3, 0.02, 7)),
    (tag("Weibull", 200, 1.5, 0, TIME), [], -math.expm1(-(0.25**1.5))),
    (tag("Weibull", 200, 1.5, 30, TIME), [], -math.expm1(-(0.1**1.5))),
    (tag("Weibull", 200, 1.5, 60, TIME), [], 0),
    (tag("sub", 1, tag("exp", tag("mul", tag("neg", value_of("r")), TIME))), [RATE], -math.expm1(-0.05)),
    (tag("div", tag("sub", 9, tag("sub", 2, 1), -2), tag("pow", tag("neg", 2), 2), tag("log10", 1e5)), [], 0.5),
    (tag("ite", tag("and", tag("lt", 1, 2), tag("not", 0)), tag("mean", 0.1, 0.3), 0.9), [], 0.2),
    (tag("lognormal-deviate", 0.01, 3, 0.95), [], 0.01),
    (tag("mul", tag("uniform-deviate", 0, 0.5), tag("beta-deviate", 1, 3), tag("gamma-deviate", 2, 4)), [], 0.5),
]


@pytest.mark.parametrize(("expression", "others", "expected"), LAWS, ids=range(len(LAWS)))
def test_an_event_has_the_chance_that_the_format_defines(tmp_path, expression, others, expected):
    model = load_xml(one_event(expression, *others), tmp_path)
    for each in (model, rbd.loads(model.to_rbd()), load_xml(model.to_open_psa(), tmp_path)):
        assert each["top"].point_unavailability(50) == close(expected)


def test_a_failure_on_demand_is_repaired_and_the_event_stays_one_unit(tmp_path):
    top = load_xml(one_event(tag("GLM", 0.3, 1e-3, 0.02, TIME)), tmp_path)["top"]
    assert top.unavailability == close(1 / 21)
    assert top.reliability(50) == close(0.7 * math.exp(-0.05))
    assert top.cuts()["cuts"] == [{"units": ["e"], "probability": close(1 / 21)}]
    assert top.single_points()["units"] == list(top.importance()["units"]) == ["e"]


AWKWARD = document(
    gate("no-power", tag("label", 'The "bus"\n is  dead'), tag("or", event("in"), event("pump-1"), event("pump_1"))),
    gate("system", tag("and", event("in"), event("d"))),
    basic("in", value_of("d")),
    basic("d", value_of("in")),
    basic("pump-1", value_of("q-1")),
    basic("pump_1", 0.4),
    *(parameter(name, value) for name, value in {"d": 0.1, "in": 0.2, "q-1": 0.3}.items()),
)


def test_names_are_kept_and_each_top_gate_is_a_system(tmp_path):
    model = load_xml(AWKWARD, tmp_path)
    assert {name: system.units for name, system in model.systems.items()} == {
        "no-power": ["in", "pump-1", "pump_1"],
        "system": ["in", "d"],
    }
    assert model["no-power"].label == 'The "bus" is dead'
    assert model.with_values({"q-1": 0.5})["no-power"].availability == close(0.9 * 0.5 * 0.6)
    assert not model.warnings


def test_names_are_respelt_for_a_model_file(tmp_path):
    text = load_xml(AWKWARD, tmp_path).to_rbd()
    importing = rbd.loads('import "tree.xml"\nsystem both = series(no_power, system_)', folder=tmp_path)
    assert rbd.loads(text)["no_power"].availability == importing["both"].availability == close(0.9 * 0.7 * 0.6)
    assert 'block pump_1_ "pump-1"' in text


def test_private_names_and_paths(tmp_path):
    def train(name, chance):
        return component(name, gate("down", event("e")), basic("e", chance), role="private")

    top = gate("top", tag("and", event("left.down"), event("ft.right.down"), event("e")))
    system = load_xml(document(top, train("left", 0.1), train("right", 0.2), basic("e", 0.3)), tmp_path)["top"]
    assert system.unavailability == close(0.006)
    assert system.units == ["ft.left.e", "ft.right.e", "e"]


def test_house_events_are_in_no_cut_set(tmp_path):
    formula = ("or", [("and", ["a", "yes", "b"]), ("and", ["c", ("not", ["yes"])]), "no"])
    assert load_xml(document(gate("top", written(formula)), *DATA), tmp_path)["top"].cuts()["cuts"][0]["units"] == [
        "a",
        "b",
    ]
    never = load_xml(document(gate("top", written(("and", ["a", "no"]))), *DATA), tmp_path)
    assert (never["top"].cuts()["count"], rbd.loads(never.to_rbd())["top"].unavailability) == (0, 0)
    assert "never occurs" in never.warnings[0].message


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        ("utf-16", "UTF-16"),
        ("utf-16-be", "UTF-16"),
        ("utf-8-sig", "UTF-8"),
        ("iso-8859-2", "ISO-8859-2"),
        ("utf-8", "UTF-16"),
    ],
)
def test_encodings(tmp_path, encoding, declared):
    text = document(gate("łącze", event("e")), basic("e", 0.5)).replace("?>", f' encoding="{declared}"?>')
    assert load_xml(text.replace("\n", "\r\n").encode(encoding), tmp_path)["łącze"].unavailability == 0.5


def with_doctype(doctype, name):
    return one_event(0.5).replace("<opsa-mef>", f'{doctype}\n<opsa-mef name="{name}">')


MISTAKES = {
    "not well-formed": "<opsa-mef><a></opsa-mef>",
    "no Open-PSA file": "<html/>",
    "entities are refused": with_doctype('<!DOCTYPE opsa-mef [<!ENTITY x "y">]>', "plain"),
    "XML entities": with_doctype('<!DOCTYPE opsa-mef SYSTEM "absent.dtd">', "&x;"),
    "a number takes no unit": one_event('<float value="0.5" unit="fit"/>'),
    "`<cardinality>` is not supported": document(gate("top", tag("cardinality", event("a"))), *DATA),
    "did you mean `yes`": document(gate("top", event("yess")), *DATA),
    "`a` is a basic event, not a gate": document(gate("top", '<gate name="a"/>'), *DATA),
    "g -> f -> g": document(gate("g", event("f")), gate("f", event("g"))),
    "`p` is defined by itself": one_event(value_of("p"), parameter("p", tag("neg", value_of("p")))),
    "already defined on line": one_event(0.5, gate("e", event("top"))),
    "from 0 to 1": one_event(1.5),
    "`0,5` is not a number": one_event('<float value="0,5"/>'),
    "holds 1 element, but takes 2": one_event(tag("exponential", 0.1)),
    "`min` can't be `3`": document(gate("top", written((3, ["a", "b"]))), *DATA),
    "a time by its unit, but a rate is due": one_event(
        tag("exponential", value_of("p"), TIME), parameter("p", 1, unit="hours")
    ),
    "defined in fit, not in hours-1": one_event(value_of("p", unit="hours-1"), parameter("p", 1, unit="fit")),
    "`weeks` is not a unit": one_event(value_of("p"), parameter("p", 1, unit="weeks")),
    "the mission time is in hours": one_event(tag("exponential", 1, '<system-mission-time unit="years"/>')),
    "`e` is not defined": document(gate("top", event("e")), component("c", basic("e", 0.1), role="private")),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named_at_their_place(tmp_path, message):
    with pytest.raises(rbd.ModelError, match=re.escape(message)) as raised:
        load_xml(MISTAKES[message], tmp_path)
    assert re.match(r".*tree\.xml:\d+:\d+: error: ", str(raised.value))


def test_a_plain_doctype_and_deep_nesting_are_fine(tmp_path):
    assert load_xml(with_doctype("<!DOCTYPE opsa-mef>", "a &amp; b"), tmp_path).title == "a & b"
    deep = f"<or>{event('a')}<and>{event('c')}" * 600 + event("b") + "</and></or>" * 600
    assert load_xml(document(gate("top", deep), *DATA), tmp_path)["top"].availability == close(0.9 * 0.85)


def test_padded_attributes_and_an_ampersand_that_is_plain_text(tmp_path):
    either = tag("or", event("a", type=" basic-event "), event("b"))
    text = document(gate("top", "<label><![CDATA[R&D;]]></label>", either), basic("a", 0.1), basic("b", 0.2))
    text = text.replace("<opsa-mef>", "<!DOCTYPE opsa-mef><!-- R&D; --><?note &x;?><opsa-mef>")
    assert load_xml(text, tmp_path)["top"].unavailability == close(0.28)


@pytest.mark.parametrize("command", ["cuts", "importance", "convert"])
def test_what_needs_coherence_refuses_by_name(cli, tmp_path, command):
    load_xml(document(gate("top", written(("xor", ["a", "b"]))), *DATA), tmp_path)
    result = cli(command, "tree.xml")
    assert (result.exit_code, "`xor`" in result.stderr) == (2, True)
    assert cli("check", "tree.xml").exit_code == 0


SEEDS = [AWKWARD, *(one_event(expression, *others) for expression, others, _ in LAWS), *MISTAKES.values()]
TOKEN = re.compile(r"[\w.+-]+")
WORDS = sorted(
    {word for seed in SEEDS for word in TOKEN.findall(seed)} | {"", "-1", "1e999", "1e-400", "NaN", "²", "&#10;"}
)


@given(st.integers())
def test_only_our_own_error_comes_out(tmp_path, seed):
    chooser = random.Random(seed)
    for _ in range(4):
        text = chooser.choice(SEEDS)
        if chooser.random() < 0.7:
            old, new = chooser.choice(TOKEN.findall(text)), chooser.choice(WORDS)
            text = re.sub(rf"(?<![\w.+-]){re.escape(old)}(?![\w.+-])", new, text)
        else:
            start = chooser.randrange(len(text))
            text = (
                text[:start]
                + chooser.choice([*LAWS[0][0], TIME, event("top"), "\0", ""])
                + text[start + chooser.randrange(3) :]
            )
        with suppress(rbd.ModelError):
            model = load_xml(text, tmp_path)
            assert all(0 <= system.point_availability(10) <= 1 for system in model.systems.values())
            assert len(rbd.loads(model.to_rbd())) == len(model)
