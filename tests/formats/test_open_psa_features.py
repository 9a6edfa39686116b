"""Common-cause groups, periodic tests, deviates, several files and events with no probability, held to SCRAM."""

import json
import math
import re
from pathlib import Path

import pytest
from scipy import stats

import rbd
from tests.support import close
from tests.support.fault_trees import (
    TIME,
    basic,
    by_scram,
    component,
    document,
    event,
    gate,
    load_xml,
    needs_scram,
    parameter,
    scram_report,
    tag,
    value_of,
)


def group(model, members, distribution, factors, name="all"):
    """`factors` is a list, or goes by level."""
    levels = factors.items() if isinstance(factors, dict) else ((None, each) for each in factors)
    listed = (tag("factor", each, **({"level": str(level)} if level else {})) for level, each in levels)
    content = tag("members", *(f'<basic-event name="{each}"/>' for each in members)), tag("distribution", distribution)
    return tag("define-CCF-group", *content, tag("factors", *listed)).replace(
        ">", f' name="{name}" model="{model}">', 1
    )


def one_event(expression, *others):
    return document(gate("top", event("e")), basic("e", expression), *others)


def in_every_form(text, folder):
    """As read, as a .rbd file, and as that written out again, which is left in `again.xml`."""
    model = load_xml(text, folder)
    converted = rbd.loads(model.to_rbd())
    (folder / "again.xml").write_text(converted.to_open_psa(), encoding="utf-8")
    assert not [each for each in converted.warnings if "never used" in each.message]
    return [each["top"] for each in (model, converted, rbd.load(folder / "again.xml"))]


def assert_as_scram(text, folder, times):
    forms = in_every_form(text, folder)
    for hours in times:
        [(chance, cut_sets)] = by_scram(folder / "tree.xml", hours).values()
        assert [top.point_unavailability(hours) for top in forms] == close([chance] * 3, 5)
    assert [top.cuts(top=0)["count"] for top in forms] == [cut_sets] * 3
    assert by_scram(folder / "again.xml", hours) == {"top": (close(chance, 5), cut_sets)}


def test_alpha_factors_by_hand(tmp_path):
    text = document(gate("top", tag("and", *map(event, "abc"))), group("alpha-factor", "abc", 0.01, [0.95, 0.03, 0.02]))
    one, two, three = (0.01 * each / 1.07 for each in (0.95, 0.03, 0.06))
    without_three = two**3 + 3 * two**2 * (1 - two) + 3 * two * (1 - two) ** 2 * one + (1 - two) ** 3 * one**3
    top = load_xml(text, tmp_path)["top"]
    assert top.unavailability == close(three + (1 - three) * without_three) == close(5.69142e-4, 5)
    assert top.cuts()["cuts"][0]["units"] == top.single_points()["units"] == ["all"]


VOTE = gate("top", tag("or", tag("atleast", *map(event, "abcd"), min="3"), tag("and", event("a"), event("x"))))
GROUPS = [
    ("beta-factor", [0.1]),
    ("MGL", {2: 0.2, 3: 0.4, 4: 0.6}),
    ("MGL", [0.2, 0.4]),
    ("alpha-factor", {2: 0.06, 1: 0.9, 4: 0.01, 3: 0.03}),
    ("alpha-factor", [0.5, 0.2]),
    ("phi-factor", [0.7, 0.1, 0.15, 0.05]),
]
DISTRIBUTIONS = [
    tag("lognormal-deviate", 0.05, 2, 0.95),
    tag("exponential", 1e-3, TIME),
    tag("Weibull", 900, 2, 0, TIME),
    tag("GLM", 0, 1e-3, 0.01, TIME),
    tag("GLM", 0.3, 1e-3, 0.01, TIME),
    tag("periodic-test", 1e-3, 100, 30, TIME),
    tag("periodic-test", 1e-3, 0.05, 100, 30, TIME),
]


@needs_scram
@pytest.mark.parametrize(
    ("model", "factors", "distribution"),
    [*((*each, 0.05) for each in GROUPS[3:]), *((*GROUPS[place % 3], law) for place, law in enumerate(DISTRIBUTIONS))],
    ids=range(len(GROUPS[3:]) + len(DISTRIBUTIONS)),
)
def test_common_cause_groups_as_scram(tmp_path, model, factors, distribution):
    assert_as_scram(document(VOTE, basic("x", 0.02), group(model, "abcd", distribution, factors)), tmp_path, [275])


def test_a_tested_common_cause_is_one_item_of_a_cut_set(tmp_path):
    text = document(gate("top", tag("and", *map(event, "ab"))), group("beta-factor", "ab", DISTRIBUTIONS[5], [0.1]))
    top = load_xml(text, tmp_path)["top"]
    found = top.cuts(metric="point_availability", at=80, order=1)
    assert found["cuts"] == [{"units": ["all"], "probability": close(-0.1 * math.expm1(-0.05))}]
    assert (found["single_points"], top.fault_tolerance) == (["all"], 0)


def test_a_private_group_with_a_member_that_no_gate_uses(tmp_path):
    inside = component(
        "c", group("beta-factor", "abz", 0.1, [0.2]), gate("g", tag("and", *map(event, "ab"))), role="private"
    )
    model = load_xml(document(gate("top", event("c.g")), inside), tmp_path)
    assert (model["top"].unavailability, model.warnings) == (close(0.02 + 0.98 * 0.08**2), ())


@needs_scram
@pytest.mark.parametrize(
    "law",
    [
        tag("periodic-test", 1e-3, 100, 0, TIME),
        tag("periodic-test", 1e-3, 100, 250, TIME),
        tag("periodic-test", 1e-3, 0.02, 100, 30, TIME),
        tag("periodic-test", 0.02, 0.02, 100, 0, TIME),
        tag("periodic-test", 1e-3, 0, 100, 30, TIME),
        tag("periodic-test", 1e-3, 100, 30, 330),
        tag("mul", 0.3, tag("periodic-test", 1e-3, 100, 30, TIME)),
    ],
    ids=range(7),
)
def test_periodic_tests_as_scram(tmp_path, law):
    other = basic("f", tag("periodic-test", 2e-3, 70, 10, TIME))
    text = document(gate("top", tag("and", event("e"), event("f"))), basic("e", law), other)
    assert_as_scram(text, tmp_path, [20, 8750])
    assert "<periodic-test>" in (tmp_path / "again.xml").read_text()


def test_the_long_form_of_a_perfect_test_is_the_short_one(tmp_path):
    long = tag("periodic-test", 1e-3, 5e-3, 0.02, 100, 30, 0, 0, 1, 1, 0, TIME)
    short = tag("periodic-test", 1e-3, 0.02, 100, 30, TIME)
    assert load_xml(one_event(long), tmp_path).to_rbd() == load_xml(one_event(short), tmp_path).to_rbd()


@pytest.mark.parametrize(
    ("fields", "metric", "message"),
    [
        ("mtbf = 9 yr", "availability", "averages"),
        ("life = weibull(shape = 2, mean = 9 yr)", "point_availability", "weibull"),
    ],
)
def test_tests_that_no_fault_tree_can_hold(fields, metric, message):
    with pytest.raises(rbd.MetricError, match=message):
        rbd.loads(f"system s {{ {fields}, test_interval = 1 yr }}").to_open_psa(metric=metric)


SIGMA = math.log(3) / stats.norm.ppf(0.9)
DEVIATES = [
    (tag("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
    (tag("normal-deviate", 0.3, 0.02), stats.norm(0.3, 0.02)),
    (tag("lognormal-deviate", 0.01, 3, 0.9), stats.lognorm(SIGMA, scale=0.01 * math.exp(-(SIGMA**2) / 2))),
    (tag("lognormal-deviate", -5, 0.5), stats.lognorm(0.5, scale=math.exp(-5))),
    (tag("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
    (tag("beta-deviate", 2, 30), stats.beta(2, 30)),
    (
        tag("histogram", 0.1, tag("bin", 0.2, 3), tag("bin", 0.6, 1)),
        stats.rv_histogram(([3, 1], [0.1, 0.2, 0.6]), density=False),
    ),
]


@pytest.mark.parametrize(("deviate", "law"), DEVIATES, ids=range(len(DEVIATES)))
def test_a_deviate_stands_for_its_mean_and_is_sampled_from_its_own_law(tmp_path, deviate, law):
    for top in in_every_form(one_event(deviate), tmp_path):
        assert top.unavailability == close(law.mean(), 8)
        assert list(top.bounds("unavailability")["bounds"]["unavailability"].values()) == close(
            law.ppf([0.05, 0.95]), 8
        )
        found = top.percentiles("unavailability", samples=20_000)["percentiles"]["unavailability"]
        assert law.cdf([found["p5"], found["p50"], found["p95"]]) == pytest.approx([0.05, 0.5, 0.95], abs=0.012)


@needs_scram
def test_one_draw_serves_a_parameter_and_a_whole_group_as_in_scram(tmp_path):
    rate = parameter("r", tag("lognormal-deviate", 1e-3, 3, 0.95), unit="hours-1")
    twins = (basic(name, tag("exponential", value_of("r"), TIME)) for name in "xy")
    top = gate("top", tag("or", tag("and", *map(event, "ab")), tag("and", *map(event, "xy"))))
    text = document(top, *twins, rate, group("beta-factor", "ab", tag("uniform-deviate", 0.01, 0.2), [0.1]))
    forms = in_every_form(text, tmp_path)
    options = "--uncertainty", "true", "--num-trials", 20_000, "--seed", 1
    reports = (scram_report(tmp_path / name, 100, *options) for name in ("tree.xml", "again.xml"))
    means = [float(next(report.iter("mean")).get("value")) for report in reports]
    for each in forms[:2]:
        found = each.percentiles("unreliability", at=100, samples=20_000)["percentiles"]["unreliability"]
        assert found["mean"] * 2 == pytest.approx(means, rel=0.025)


def test_an_event_with_no_probability_has_cut_sets_and_a_diagram_but_no_figures(cli, tmp_path):
    text = document(
        gate("top", tag("or", event("a"), tag("and", *map(event, "bc")))), basic("a"), basic("b"), basic("c", 0.5)
    )
    for top in in_every_form(text, tmp_path):
        assert top.cuts()["cuts"] == [{"units": units, "probability": None} for units in (["a"], ["b", "c"])]
    for command in ("check", "cuts", "draw"):
        assert cli(command, "tree.xml").exit_code == 0
    for command in ("eval", "importance", "formula", "sensitivity", "simulate"):
        result = cli(*command.split(), "tree.xml")
        assert (result.exit_code, result.stderr.count("`a` and `b` have no probability")) == (2, 2), command
    given = rbd.load("tree.xml").with_values({"a.unavailability": 0.1, "b.unavailability": 0.2})
    assert given["top"].unavailability == close(0.19)


TREE = document(gate("top", tag("and", event("a"), event("b"))))
DATA = tag("model-data", basic("a", 0.1), basic("b", value_of("q")), basic("spare", 0.5))
Q = tag("opsa-mef", tag("model-data", parameter("q", 0.2)))


def write(**files):
    for name, text in files.items():
        path = Path(f"{name.replace('__', '/')}.xml")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


def test_a_model_in_several_files(cli):
    write(tree=TREE, data=tag("opsa-mef", DATA), q=Q, other=one_event(0.3))
    for order in ("tree.xml data.xml q.xml", "q.xml data.xml tree.xml ./data.xml"):
        assert json.loads(cli("eval", *order.split(), "--json").stdout)["systems"]["top"]["unavailability"] == close(
            0.02
        )
        assert rbd.loads(cli("convert", *order.split()).stdout)["top"].unavailability == close(0.02)
    assert "one file too many" in cli("eval", "tree.xml", "model.rbd").stderr
    assert (
        "on line 1 of data.xml"
        in cli("eval", "data.xml", "q.xml", "twice.xml", model=write(twice=tag("opsa-mef", DATA))).stderr
    )
    # A file that needs no other stays apart, so its `top` is no second definition.
    Path("both.rbd").write_text('import "q.xml"\nimport "tree.xml"\nimport "data.xml"\nblock mine = series(top)')
    model = rbd.loads('import "both.rbd"\nimport "other.xml"\nsystem s = parallel(mine, spare, e)')
    assert model["s"].unavailability == close(0.003)


def including(*attributes, inside=""):
    listed = "".join(f"<xi:include {each}>{inside}</xi:include>" for each in attributes)
    return TREE.replace("<opsa-mef>", f'<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">{listed}')


@pytest.mark.parametrize(
    "text",
    [
        including('href="sub/part.xml"', 'href="q.xml" xpointer="xpointer(/opsa-mef/*)"'),
        including('href="sub/p%61rt.xml"', 'href="q.xml" xpointer="element(/1/1)"'),
        including('href="sub/whole.xml" xpointer="xpointer(//model-data)"'),
        including(
            'href="sub/part.xml"',
            'href="absent.xml"',
            inside=tag("xi:fallback", tag("model-data", parameter("q", 0.2))),
        ),
    ],
    ids=range(4),
)
def test_xinclude(cli, text):
    whole = including('href="part.xml"', 'href="../q.xml" xpointer="xpointer(/opsa-mef/model-data[1])"')
    write(tree=text, sub__part=DATA, sub__whole=whole, q=Q)
    model = rbd.load("tree.xml")
    assert model["top"].unavailability == rbd.loads(model.to_rbd())["top"].unavailability == close(0.02)
    assert Path("sub/part.xml") in map(Path, model.files)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ('href="../q.xml"', "not in or below the model's folder"),
        ('href="link.xml"', "not in or below the model's folder"),
        ('href="file:q.xml"', "not in or below the model's folder"),
        ('href="tree.xml"', "includes itself"),
        ('href="absent.xml"', "there is no file"),
        ('href="q.xml" parse="text"', "only XML"),
        ('href="q.xml" xpointer="xpointer(id(q))"', "is not supported"),
        ('href="q.xml" xpointer="xpointer(/other)"', "points to nothing"),
    ],
)
def test_what_is_not_included(cli, attributes, message):
    write(sub__tree=including(attributes), sub__q=Q, q=Q)
    Path("sub/link.xml").symlink_to("../q.xml")
    assert re.match(rf"sub.tree\.xml:2:\d+: error: .*{message}", cli("check", "sub/tree.xml").stderr)


def test_inclusions_that_multiply_are_refused(cli, monkeypatch):
    monkeypatch.setenv("RBD_MAX_INCLUDES", "50")
    write(**{f"f{n}": tag("opsa-mef", 2 * f'<include file="f{n + 1}.xml"/>') for n in range(30)}, f30="<model-data/>")
    assert "RBD_MAX_INCLUDES" in cli("check", "f0.xml").stderr


def with_group(*arguments, others=()):
    return document(gate("top", event("a")), group(*arguments), *others)


MISTAKES = {
    "`sigma` must be zero or more": one_event(tag("normal-deviate", 0.1, -1)),
    "the parameter `s` is not defined": one_event(tag("normal-deviate", 0.1, value_of("s"))),
    "the lower end is above": one_event(tag("uniform-deviate", 0.3, 0.1)),
    "`error_factor` must be 1 or more": one_event(tag("lognormal-deviate", 0.1, 0.5, 0.95)),
    "`level` must be between": one_event(tag("lognormal-deviate", 0.1, 3, 95)),
    "`shape` must be more than zero": one_event(tag("gamma-deviate", -1, -0.1)),
    "`alpha` must be more than zero": one_event(tag("beta-deviate", -1, -3)),
    "bounds of a histogram must rise": one_event(tag("histogram", 0.3, tag("bin", 0.2, 1))),
    "a test must take no time": one_event(tag("periodic-test", 1e-3, 1e-3, 0.1, 100, 30, 0, 2, 1, 1, 0, TIME)),
    "takes 4, 5 or 11": one_event(tag("periodic-test", 1e-3, 100, TIME)),
    "`<periodic-test>` is not supported": one_event(tag("sqrt", tag("periodic-test", 1e-3, 100, 0, TIME))),
    "did you mean `MGL`": with_group("mgl", "ab", 0.1, [0.1]),
    "`all` is incomplete": with_group("MGL", "a", 0.1, [0.1]),
    "factor of level 3": with_group("MGL", "ab", 0.1, [0.1, 0.2]),
    "no factor of level 2": with_group("alpha-factor", "abc", 0.1, {1: 0.9, 3: 0.1}),
    "must add up to 1": with_group("phi-factor", "ab", 0.1, [0.5, 0.1]),
    "a factor must be from 0 to 1": with_group("alpha-factor", "ab", 0.1, [9, 1]),
    "a probability must be from 0 to 1": with_group("beta-factor", "ab", 1.5, [0.5]),
    "can be in only one": with_group("MGL", "ab", 0.1, [0.1], others=[group("MGL", "bc", 0.1, [0.1], name="more")]),
    "RBD_MAX_CCF_EVENTS": with_group("MGL", "abcdefghijklmnop", 0.1, [0.5] * 15),
    "is in fit, but its value is a time": one_event(value_of("p"), parameter("p", tag("mul", 2, TIME), unit="fit")),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named_at_their_place(tmp_path, message):
    with pytest.raises(rbd.ModelError, match=re.escape(message)) as raised:
        load_xml(MISTAKES[message], tmp_path)
    assert re.match(r".*tree\.xml:\d+:\d+: error: ", str(raised.value))


def test_what_is_not_supported_is_the_first_error(tmp_path):
    (tmp_path / "tree.xml").write_text(TREE.replace("</opsa-mef>", '<define-event-tree name="t"/></opsa-mef>'))
    for load in (lambda: rbd.load(tmp_path / "tree.xml"), lambda: rbd.loads('import "tree.xml"', folder=tmp_path)):
        with pytest.raises(rbd.ModelError) as raised:
            load()
        assert raised.value.diagnostics[0].message == "`<define-event-tree>` is not supported here"
