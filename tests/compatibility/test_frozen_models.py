"""One model for each feature of the language, with its results. A released file must keep its meaning.

Never edit a model here; add one. Change a result only where it was wrong. `python -m
tests.compatibility.test_frozen_models` adds the results of new models.
"""

import json
from pathlib import Path

import pytest

import rbd
from rbd.model.metrics import METRICS
from tests.support import close

FOLDER = Path(__file__).parent
RESULTS = FOLDER / "results.json"
MODELS = {path.stem: path for path in sorted(FOLDER.glob("*.rbd"))}


def results_of(name):
    """Each figure that is no estimate, by a flat name."""
    model = rbd.load(MODELS[name]).with_estimation(exact=True).with_estimation(exact=True)
    found = {f"requirement {number}": float(each["met"]) for number, each in enumerate(model.check(), 1)}
    for system in model.systems.values():
        if name == "processes":
            simulated = system.simulate(runs=400, seed=1)
            figures = {metric: simulated[metric]["mean"] for metric in ("availability", "failures", "cost")}
        elif name == "intervals":
            figures = system.bounds("reliability", at=24)["bounds"]["reliability"]
        else:
            figures = system.evaluate(at=24)
        for metric, value in figures.items():
            if metric in (*METRICS, "low", "high") and value is not None:
                found[f"{system.name}.{metric}"] = value[0] if isinstance(value, list) else value
        found.update((f"{system.name} has {unit}", 1.0) for unit in system.units)
    return found | model.results


@pytest.mark.parametrize("name", MODELS)
def test_a_frozen_model_keeps_its_results(name):
    frozen, found = json.loads(RESULTS.read_text())[name], results_of(name)
    # A later release may draw other random numbers, and may give figures that this one refuses.
    assert {key: found.get(key) for key in frozen} == close(frozen, 2 if name == "processes" else 8)


@pytest.mark.parametrize(
    ("name", "system", "references"),
    [
        ("change_overs", "delayed", {"unavailability": 9.49869786e-7, "failure_frequency": 1.99908717 / 8760}),
        ("change_overs", "bridged", {"unavailability": 9.49869786e-9, "failure_frequency": 0.0199908717 / 8760}),
        ("periodic_tests", "waiting", {"unavailability": 4.469454e-7, "failure_frequency": 1.305081e-3 / 8760}),
        ("planned_work", "covered", {"unavailability": 4.996e-8, "planned_downtime": 0}),
        ("planned_work", "alone", {"planned_downtime": 16, "running_cost": 200}),
    ],
)
def test_an_estimate_covers_its_reference(name, system, references):
    """The references are from closed forms and chains, so they hold whatever random numbers a release draws."""
    found = rbd.load(MODELS[name]).with_estimation(precision="10%")[system].evaluate(list(references))
    for metric, reference in references.items():
        value = found[metric]
        ends = found["intervals"].get(metric, {"low": value, "high": value})
        width = ends["high"] - ends["low"]
        assert width <= reference / 4
        # Twice the interval, which a right estimate misses once in 10,000 and not once in 20.
        assert value == pytest.approx(reference, rel=1e-3, abs=width)


if __name__ == "__main__":
    known = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    RESULTS.write_text(json.dumps({name: known.get(name) or results_of(name) for name in MODELS}, indent=1) + "\n")
