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
    """Each figure by a flat name."""
    model = rbd.load(MODELS[name]).with_estimation(exact=True)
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


if __name__ == "__main__":
    known = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    RESULTS.write_text(json.dumps({name: known.get(name) or results_of(name) for name in MODELS}, indent=1) + "\n")
