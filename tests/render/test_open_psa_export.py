"""Exported fault trees, read back and given to SCRAM."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from tests.support import MODELS, close
from tests.support.fault_trees import by_scram, load_xml, needs_scram
from tests.support.plants import networks, plants

MIXED = """
model "Yard <1> & co"
type set "Set <A>" { mtbf = 900 h, mttr = 20 h, fts = 1 %, beta = 10 %, capacity = 1 MW }
type big : set { capacity = 2 MW }
type bearing { life = weibull(shape = 2, scale = 300 h), beta = 20 % }
block seal { life = fixed(10 h) }
block cell { reliability = 1 / (1 + (t / 400 h)^2) }
block relay { rate = 2 / yr, oa = 99 % }
block 母線, g { availability = 97 % }
system fleet = supply(3 * set, big, load = 3 MW)
system drive = kofn(2, 2 * bearing, seal, cell, relay)
system yard = network { in -> fleet -> 母線 -> out, in -> drive -> g -> out, fleet -- relay -- drive }
system lone = cell
"""


@given(st.one_of(plants(), networks()))
@settings(max_examples=settings().max_examples // 2)
def test_random_plants_come_back_the_same(tmp_path, plant):
    model = rbd.loads(plant.text)
    tree = load_xml(model.to_open_psa(), tmp_path)
    assert list(tree) == ["s"]
    for back in (tree["s"], rbd.loads(tree.to_rbd())["s"]):
        assert (back.availability, back.unavailability) == close(plant.up_and_down(plant.long_run_chances()))
        assert back.unreliability(100) == close(plant.up_and_down(plant.mission_chances(100))[1])
        assert back.cuts(top=0)["count"] == model["s"].cuts(top=0)["count"]


@needs_scram
@pytest.mark.parametrize("metric", ["point_availability", "reliability"])
@pytest.mark.parametrize("name", ["mixed", "bridge", "data_hall", "ups_lines"])
def test_scram_agrees(tmp_path, name, metric):
    model = rbd.loads(MIXED) if name == "mixed" else rbd.load(MODELS / f"{name}.rbd")
    path = tmp_path / "out.xml"
    path.write_text(model.to_open_psa(metric=metric), encoding="utf-8")
    down = "unreliability" if metric == "reliability" else "point_unavailability"
    expected = {name: (close(getattr(model[name], down)(30), 5), model[name].cuts(top=0)["count"]) for name in model}
    assert by_scram(path, 30) == expected
    assert list(rbd.load(path)) == list(model)


def test_any_distribution_exports_its_long_run_chance(tmp_path):
    model = rbd.loads("system s { life = lognormal(mean = 99 h, sigma = 1), repair = fixed(1 h) }")
    assert load_xml(model.to_open_psa(metric="availability"), tmp_path)["s"].unavailability == close(0.01)
    for metric in ("point_availability", "reliability"):
        with pytest.raises(rbd.MetricError, match="lognormal life"):
            model.to_open_psa(metric=metric)


@pytest.mark.parametrize(
    ("structure", "word"),
    [("standby(2 * x)", "standby"), ("parallel(2 * x, crews = 1)", "crews"), ("backup(x, hold = 1 h)", "backup")],
)
def test_dependence_is_refused_by_name_and_the_file_is_kept(cli, structure, word):
    Path("out.xml").write_text("earlier")
    model = f"type x {{ mtbf = 100 h, mttr = 1 h }}\nsystem s = {structure}\nsystem plain = series(2 * x)"
    result = cli("convert", "model.rbd", "-o", "out.xml", model=model)
    assert (result.exit_code, Path("out.xml").read_text()) == (2, "earlier")
    assert f"`{word}` in `s`" in result.stderr
    assert cli("convert", "model.rbd", "--system", "plain", "--set", "x.mttr=100h", "-o", "out.xml").exit_code == 0
    assert cli("convert", "out.xml", "-o", "back.rbd").exit_code == 0
    assert rbd.load("back.rbd")["plain"].availability == close(0.25)
