"""Intervals against published values, ranges against closed forms and grids, samples against distributions."""

import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from tests.support import close, system

EDG = """
type edg {
  mttf = estimate(1662 h, low = 1180 h, high = 2410 h)
  fts = estimate(0.13 %, low = 0.10 %, high = 0.17 %)
  oa = 99.98 %
}
system s = series(8 * edg)
"""


def ends(text, metric, **options):
    found = system(text).bounds(metric, **options)["bounds"][metric]
    return found["low"], found["high"]


def test_starts_give_the_interval_in_the_generator_report():
    low, high = ends("type x { fts = observed(failures = 44, starts = 34134) }\nsystem s = x", "unavailability")
    assert (round(100 * low, 2), round(100 * high, 2)) == (0.10, 0.17)


@pytest.mark.parametrize(("failures", "starts"), [(0, 10), (1, 10), (3, 50), (7, 7)])
def test_clopper_pearson_leaves_five_percent_in_each_tail(failures, starts):
    def at_most(count, chance):
        return sum(math.comb(starts, k) * chance**k * (1 - chance) ** (starts - k) for k in range(count + 1))

    low, high = ends(
        f"type x {{ fts = observed(failures = {failures}, starts = {starts}) }}\nsystem s = x", "unavailability"
    )
    assert at_most(failures - 1, low) == close(0.95) if failures else low == 0
    assert at_most(failures, high) == close(0.05) if failures < starts else high == 1


@pytest.mark.parametrize(("failures", "lower", "upper"), [(0, 0, 5.991), (3, 1.635, 15.507), (10, 10.851, 33.924)])
def test_time_gives_the_tabulated_chi_square_points(failures, lower, upper):
    low, high = ends(f"type x {{ rate = observed(failures = {failures}, time = 12 yr) }}\nsystem s = x", "mttf")
    assert (2 * 12 * 8760 / high, 2 * 12 * 8760 / low) == pytest.approx((lower, upper), abs=5e-4)


def test_each_input_goes_its_own_way():
    result = system(EDG).bounds(["reliability", "unreliability"], at="0 h, 14 d")
    worst, best = (
        [(0.9998 * (1 - fts) * math.exp(-t / mttf)) ** 8 for t in (0, 336)]
        for mttf, fts in ((1180, 0.0017), (2410, 0.001))
    )
    assert result["bounds"]["reliability"] == {"low": close(worst), "high": close(best)}
    assert result["bounds"]["unreliability"]["high"] == close([1 - chance for chance in worst])
    assert result["searched"] == []
    assert any("not a confidence interval" in note for note in result["notes"])


def test_a_direction_depends_on_the_metric():
    """A more reliable part that is quick to mend lengthens the mean repair of the whole."""
    text = """type quick { rate = estimate(2 / yr, low = 1 / yr, high = 4 / yr), mttr = 1 h }
    type slow { rate = 1 / yr, mttr = 100 h }
    system s = series(quick, slow)"""
    at_rate = [rbd.loads(text).with_values({"quick.rate": rate})["s"] for rate in ("4 / yr", "1 / yr")]
    assert ends(text, "mttr") == close(tuple(each.mttr for each in at_rate))
    assert ends(text, "downtime") == close(tuple(each.downtime for each in reversed(at_rate)))


def test_an_extreme_inside_the_interval_is_found_and_not_guaranteed():
    text = """param share = estimate(0.2, low = 0.1, high = 0.77)
    type a { availability = share }
    type b { availability = 1 - share }
    system s = series(a, b)"""
    result = system(text).bounds("availability")
    assert result["bounds"]["availability"] == {"low": close(0.09), "high": close(0.25, 7)}
    assert result["searched"] == ["availability"]
    assert any("not guaranteed" in note for note in result["notes"])


FIELDS = [
    "mtbf = 1000 h * a, mttr = 10 h * b",
    "mtbf = 500 h / a, mttr = 30 h",
    "rate = (a + b) / 900 h, mttr = 50 h / b",
    "mtbf = 700 h * a^2, mttr = 5 h, beta = b / 10",
    "mtbf = 800 h * (4 - a * b), mttr = 20 h",
    "life = weibull(shape = a, scale = 300 h), mttr = 9 h, fts = b / 50",
    "life = weibull(shape = 2, mean = 300 h * exp(-b)), mttr = 9 h, oa = 1 - a / 100",
]
STRUCTURES = ["series(x, parallel(2 * y))", "kofn(2, x, 2 * y)", "parallel(x, y)"]


@settings(max_examples=15)
@given(st.sampled_from(FIELDS), st.sampled_from(FIELDS), st.sampled_from(STRUCTURES))
def test_ranges_take_in_a_grid_of_the_inputs(x, y, structure):
    model = rbd.loads(f"""param a = estimate(1, low = 0.5, high = 1.7)
    param b = estimate(1, low = 0.6, high = 2)
    type x {{ {x} }}
    type y {{ {y} }}
    system s = {structure}""")
    metrics = ["unavailability", "failure_frequency", "unreliability"]
    grid = [
        model.with_values({"a": a, "b": b})["s"].evaluate(metrics, at=200)
        for a, b in itertools.product([0.5, 0.8, 1.3, 1.7], [0.6, 1.2, 2])
    ]
    result = model["s"].bounds(metrics, at=200)
    for metric in metrics:
        values = np.ravel([point[metric] for point in grid])
        low, high = np.ravel([result["bounds"][metric][end] for end in ("low", "high")])
        assert low <= values.min() * (1 + 1e-9)
        assert high >= values.max() * (1 - 1e-9)
        assert metric in result["searched"] or (low, high) == close((values.min(), values.max()))


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("param n = estimate(3, low = 1.5, high = 4)\nsystem s = parallel(n * g)", 0.5**4, 0.5**2),
        ("system s = supply(3 * g, load = estimate(150 kW, low = 90 kW, high = 210 kW))", 1 / 8, 7 / 8),
        ("system s = supply(2 * g, load = estimate(1, low = 0.9, high = 1.1) * profile([100 kW]))", 1 / 4, 3 / 4),
        ("system s = series(ceil(estimate(1.5, low = 0.7, high = 2.2)) * g)", 1 / 2, 7 / 8),
    ],
)
def test_inputs_that_shape_the_system(text, low, high):
    assert ends(f"type g {{ availability = 50 %, capacity = 100 kW }}\n{text}", "unavailability") == close((low, high))


def test_a_count_in_one_system_leaves_another_guaranteed():
    text = f"{EDG}\nparam n = estimate(3, low = 2, high = 4)\nsystem other = parallel(n * edg)"
    assert system(text).bounds("mttf")["searched"] == []


def test_values_that_a_field_cannot_take_are_left_out():
    plant = system("param q = estimate(0.3, low = 0.2, high = 0.6)\ntype x { unavailability = 2 * q }\nsystem s = x")
    result = plant.bounds("unavailability")
    assert result["bounds"]["unavailability"] == {"low": close(0.4), "high": close(1, 4)}
    sampled = plant.percentiles("unavailability")
    assert sampled["percentiles"]["unavailability"]["p95"] < 1
    assert all("can't take" in " ".join(each["notes"]) for each in (result, sampled))


def test_a_set_value_has_no_interval():
    plant = rbd.loads(EDG).with_values({"edg.mttf": "1000 h", "edg.fts": 0})["s"]
    result = plant.bounds("mttf")
    assert result["bounds"]["mttf"] == {"low": plant.mttf, "high": plant.mttf}
    assert plant.percentiles("mttf")["percentiles"]["mttf"]["p5"] == plant.mttf
    assert "No input has an interval" in result["notes"][-1]


@pytest.mark.parametrize(
    ("field", "metric", "expected"),
    [
        ("mtbf = estimate(100 h, low = 20 h, high = 130 h), mttr = 1 h", "mtbf", (20, 100, 130)),
        ("availability = estimate(99 %, low = 90 %, high = 99.9 %)", "unavailability", (0.001, 0.01, 0.1)),
        ("fts = estimate(1 %, low = 0, high = 3 %)", "unavailability", (0, 0.01, 0.03)),
        # Chi-square with 7 degrees of freedom, over twice the time.
        (
            "rate = observed(failures = 3, time = 500 h), mttr = 1 h",
            "mtbf",
            (1000 / 14.067, 1000 / 6.346, 1000 / 2.167),
        ),
        # Beta(1/2, 3/2) has the distribution function (2 asin(sqrt(x)) + 2 sqrt(x - x^2)) / pi.
        ("fts = observed(failures = 0, starts = 1)", "unavailability", (0.001543, 0.16319, 0.77148)),
    ],
)
def test_distributions(field, metric, expected):
    found = system(f"type x {{ {field} }}\nsystem s = x").percentiles(metric, samples=50_000)["percentiles"][metric]
    assert (found["p5"], found["p50"], found["p95"]) == pytest.approx(expected, rel=0.04, abs=2e-4)


def test_all_units_of_a_type_share_one_draw():
    """Fifty draws of their own would average out."""
    text = "type x { mtbf = estimate(1000 h, low = 500 h, high = 2000 h) }\nblock a : x\nsystem s = series(a, 49 * x)"
    found = system(text).percentiles("mttf", samples=1000)["percentiles"]["mttf"]
    assert (found["p5"], found["p95"]) == pytest.approx((10, 40), rel=0.08)


def test_one_seed_gives_one_result():
    first, again, other = (system(EDG).percentiles("reliability", samples=50, seed=seed) for seed in (7, 7, 8))
    assert first == again
    assert first["percentiles"] != other["percentiles"]


@pytest.mark.parametrize("options", [{"samples": 0}, {"samples": 2.5}, {"seed": -1}, {"samples": 10**9}])
def test_bad_sampling_is_refused(options):
    with pytest.raises(rbd.ModelError):
        system(EDG).percentiles("mttf", **options)


def test_the_command(cli):
    arguments = [
        "eval",
        "model.rbd",
        "--bounds",
        "--samples",
        20,
        "--seed",
        3,
        "--at",
        "14d",
        "--metric",
        "reliability",
    ]
    found = json.loads(cli(*arguments, "--json", model=EDG).stdout)["systems"]["s"]
    assert found["bounds"] == system(EDG).bounds("reliability", at=336)["bounds"]
    assert found["percentiles"] == system(EDG).percentiles("reliability", at=336, samples=20, seed=3)["percentiles"]
    assert "19.606 %  10.095 %  32.467 %" in cli(*arguments).stdout


def test_the_table_keeps_the_nines_of_each_end(cli):
    text = "type x { unavailability = estimate(1e-6, low = 1e-7, high = 1e-5) }\nsystem s = parallel(3 * x)"
    row = cli("eval", "model.rbd", "--bounds", "--metric", "availability", model=text).stdout.split("high")[1]
    assert row.index("18 nines") < row.index("15 nines") < row.index("21 nines")


def test_a_standby_pair_against_its_closed_form():
    plant = system("""type x {
      mtbf = estimate(1000 h, low = 500 h, high = 2000 h)
      mttr = estimate(10 h, low = 5 h, high = 20 h)
    }
    system s = standby(2 * x)""")
    result = plant.bounds()
    assert result["bounds"]["mttff"] == {"low": close(2 * 500 + 500**2 / 20), "high": close(2 * 2000 + 2000**2 / 5)}
    assert result["bounds"]["mttf"] == {"low": close(1000), "high": close(4000)}
    assert "mttf" in result["searched"]
    assert "mttff" not in plant.percentiles(samples=3)["percentiles"]
    assert "mttff" in plant.percentiles("mttff", samples=3)["percentiles"]


def test_a_fleet_against_a_profile_is_guaranteed():
    plant = system("""type g { mttf = estimate(10 h, low = 5 h, high = 20 h), capacity = 1 kW }
    system s = supply(2 * g, load = profile([2 kW, 2 kW]))""")
    result = plant.bounds("reliability", at=3)
    assert result["bounds"]["reliability"] == {"low": close([math.exp(-6 / 5)]), "high": close([math.exp(-6 / 20)])}
    assert result["searched"] == []
