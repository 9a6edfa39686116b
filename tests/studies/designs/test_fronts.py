"""Fronts against enumeration."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from rbd.studies.designs.fronts import non_dominated
from tests.support import close

MODEL = rbd.loads("""
    param pumps = 1
    param fans = 1
    param colour = 1
    type pump { unavailability = 1e-7, cost = 0.1 }
    type fan { unavailability = 1e-5, cost = 0.3 + 0 * colour }
    system s = series(parallel(pumps * pump), parallel(fans * fan))
    system air = parallel(fans * fan)
    require air.availability >= 99.9999 %
""")


def enumerated(points):
    """The keys of the points that no other beats, by the definition."""

    def beats(first, second):
        return first != second and all(a <= b for a, b in zip(first, second, strict=True))

    return {key for key, point in points.items() if not any(beats(other, point) for other in points.values())}


@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.tuples(*[st.sampled_from([-np.inf, 0, 1, 2, 3, np.inf])] * n), min_size=1)
    )
)
def test_random_points(points):
    assert set(non_dominated(np.array(points, dtype=float).T).tolist()) == enumerated(dict(enumerate(points)))


@pytest.mark.parametrize("aim", [{"maximize": "availability"}, {"minimize": "unavailability"}])
def test_the_front_tells_apart_chances_that_all_round_to_one(aim):
    points = {}
    for pumps, fans in itertools.product(range(1, 6), range(2, 7)):
        up = (1 - Fraction(1, 10**7) ** pumps) * (1 - Fraction(1, 10**5) ** fans)
        points[pumps, fans] = (pumps + 3 * fans, Fraction(f"{float(1 - up):.11e}"))
    options = {"minimize": ["cost", aim.get("minimize", "cost")], "maximize": aim.get("maximize")}
    result = MODEL.optimize({"pumps": "0:5", "fans": "1:6"}, system="s", **options)
    assert {tuple(row["params"].values()) for row in result["rows"]} == enumerated(points)
    assert (result["designs"], result["feasible"]) == (36, 25)
    assert result["rows"][-1]["unavailability"] == close(1e-30 + 1e-35)
    assert [row["cost"] for row in result["rows"]] == sorted(row["cost"] for row in result["rows"])
    assert "6 of the 36 designs" in result["notes"][0]


def test_designs_that_tie_all_stay():
    # Four pumps and two fans cost what one pump and three fans do, though not in floats.
    vary = {"pumps": "1,4", "fans": "2,3", "colour": "1,2"}
    rows = MODEL.optimize(vary, system="s", minimize="cost", require="s.cost > 0.8", metrics="cost")["rows"]
    assert [tuple(row["params"].values()) for row in rows] == [(1, 3, 1), (1, 3, 2), (4, 2, 1), (4, 2, 2)]


def test_objectives_may_be_inputs_other_systems_and_times():
    model = rbd.loads("param n = 1\ntype a { rate = 1 / h }\nsystem s = parallel(n * a)\nsystem t = series(n * a)")
    result = model.optimize({"n": "1:3"}, system="s", minimize="n", maximize=["reliability(1 h)", "t.mttf"], at=2)
    assert [row["objectives"] for row in result["rows"]] == [
        close({"n": n, "reliability(1 h)": 1 - (1 - np.exp(-1)) ** n, "t.mttf": 1 / n}) for n in (1, 2, 3)
    ]
    assert result["rows"][0]["at"] == [2, 1]
    assert model.optimize({"n": "1:3"}, system="s", maximize="reliability(3 h)")["rows"][0]["at"] == [3]


def test_the_fewest_that_meet_the_requirements():
    rows = MODEL.optimize({"fans": "1:5"}, minimize="fans", system="s")["rows"]
    assert [row["params"] for row in rows] == [{"fans": 2}]


def test_a_requirement_that_cannot_be_checked_is_bad_input():
    with pytest.raises(rbd.MetricError, match="can't be checked"):
        MODEL.optimize({"fans": "1:2"}, minimize="cost", system="s", require="s.mttr < 1 h")


def test_a_design_that_cannot_be_judged_is_owned_up_to(monkeypatch):
    monkeypatch.setenv("RBD_MAX_VOTE_STEPS", "20")
    model = rbd.loads("param n = 3\ntype a { availability = 0.9 }\nsystem s = kofn(2, n * a)")
    result = model.optimize({"n": "3,100"}, maximize="availability")
    assert "may be incomplete" in result["notes"][0]


@pytest.mark.parametrize(
    ("aim", "message"),
    [
        (None, "nothing to optimize"),
        ("cots", "did you mean `cost`"),
        ("reliability", "one time"),
        ("mtbf(1 h)", "no time"),
    ],
)
def test_mistakes(aim, message):
    with pytest.raises(rbd.ModelError, match=message):
        MODEL.optimize({"fans": "1:2"}, system="s", minimize=aim)
