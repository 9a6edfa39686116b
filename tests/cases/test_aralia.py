"""Some of the Aralia fault trees; tests/benchmarks/aralia.py runs them all."""

import csv

import pytest

import rbd
from tests.support import close


@pytest.mark.parametrize("name", ["baobab1", "chinese", "das9601", "edf9202", "edf9206", "isp9602", "jbd9601"])
def test_probability_and_count_of_cut_sets(shared, name):
    with (shared / "data/aralia/answers.csv").open() as answers:
        row = next(row for row in csv.DictReader(answers) if row["tree"] == name)
    (tree,) = rbd.load(shared / f"data/aralia/{name}.xml").systems.values()
    assert tree.unavailability == close(float(row["probability"]), 5.3)
    if row["coherent"] == "yes":
        assert tree.cuts()["count"] == int(row["minimal_cut_sets"])


def test_the_hardest_is_refused_by_name(shared, monkeypatch):
    monkeypatch.setenv("RBD_MAX_DIAGRAM_NODES", "100000")
    (tree,) = rbd.load(shared / "data/aralia/nus9601.xml").systems.values()
    with pytest.raises(rbd.MetricError, match="RBD_MAX_DIAGRAM_NODES"):
        tree.evaluate()
