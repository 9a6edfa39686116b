"""The smart charging microgrid. The paper's failure counts don't follow from its equations; these exact means do."""

import runpy

import pytest

import rbd
from tests.support import MODELS
from tests.support.estimates import covers


@pytest.fixture(scope="module")
def model():
    return rbd.load(MODELS / "microgrid.rbd")


@pytest.mark.parametrize(
    ("name", "margin", "surplus", "failures"),
    [
        ("proportional_margin", "20 kW", 329_726, 132.3),
        ("fixed_margin", "20 kW", 176_699, 207.6),
        ("fixed_margin", "25 kW", 219_457, 81.9),
    ],
)
def test_the_exact_means(model, name, margin, surplus, failures):
    result = model.with_values({"margin": margin})[name].simulate(runs=100)
    assert covers(result["surplus_energy"], surplus)
    assert covers(result["cost"], 0.1 * surplus)
    assert covers(result["failures"], failures)
    assert (round(result["exact"]["surplus_energy"]), round(result["exact"]["failures"], 1)) == (surplus, failures)


def test_a_supply_that_follows_its_load_wholly_never_fails(model):
    result = model.with_values({"correlation": 1})["fixed_margin"].simulate(runs=5, metrics=["failures", "cost"])
    assert (result["failures"]["mean"], result["cost"]["mean"]) == (0, pytest.approx(0.1 * 20 * 8760))


def test_a_week_stands_in_for_the_year(model):
    result = model["learnt"].simulate(runs=20)
    assert result["failures"]["mean"] == pytest.approx(207.6, rel=0.4)
    assert result["surplus_energy"]["mean"] == pytest.approx(176_699, rel=0.1)
    assert any("correlation of 0.9" in note or "correlation of 0.8" in note for note in result["notes"])


def test_the_record_is_what_its_script_writes():
    record = runpy.run_path(str(MODELS / "microgrid_week.py"))["record"]()
    assert record == (MODELS / "microgrid_week.csv").read_text(encoding="utf-8")
