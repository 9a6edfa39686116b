"""A parts table means the same as the types written out."""

import datetime

import pytest

import rbd
from tests.support import close
from tests.support.tables import save, workbook

SYSTEM = "system s = series(pump, parallel(2 * fan))"
WRITTEN = f"""
type pump {{ mtbf = 120_000 h, mttr = 6.5 h, fts = 1.3 % }}
type fan {{ mtbf = 50_000 h, mttr = 30 min }}
{SYSTEM}"""
PLAIN = "name,MTBF (h),MTTR (h),fts\npump,120000,6.5,0.013\nfan,50000,0.5,\n"

SAME_PARTS = {
    "plain": PLAIN,
    "units in cells": "Name,mtbf,Mttr,FTS\npump,120_000 Hrs,390min,1.3%\nfan,50000 h,0:30,-",
    "other headings": "Component\tmtbf_hours\tMTTR / min\tFailure to start [%]\npump\t1.2e5\t390\t1.3\nfan\t5e4\t30",
    "a cell's unit wins": "name,MTBF (h),MTTR (h),fts (%)\npump,5000 d,6.5,1.3 %\nfan,50000,30 min,",
    "German": "name;MTBF in h;MTTR (h);fts;Größe\npump;120.000;6,5;0,013;XL\nfan;50.000;0,5;;S".encode("cp1252"),
    "thousands": 'name,MTBF (h),MTTR (h),fts\npump,"120,000",6.5,0.013\nfan,"50,000",0.5,',
    "titles and totals": f"Parts list\n\n{PLAIN}Spares\nTotal,170000,7,0.013",
    "row of units": "name,mtbf,mttr,fts\n,h,min,%\npump,120000,390,1.3\nfan,50000,30,",
    "rates": "name,mtbf,λ (per 10⁶ h),mttr (h),fts\npump,120000 h,,6.5,0.013\nfan,,20,0.5,",
    "expressions": 'name,life,mttr (h),fts\npump,exponential(1.2e5 h),6.5,13/1000\nfan,"exponential(5e4 h)",0.5,',
    "workbook": workbook(
        Notes=[["From the vendor"]],
        Pumps=[["Name", "MTBF (h)", "MTTR (h)", "FTS (%)"], ["pump", ("=12*10000", 120000), 6.5, (0.013, "0.0%")]],
        Fans=[["name", "rate (FIT)", "mttr"], ["fan", 20000, (datetime.timedelta(minutes=30), "[h]:mm")]],
    ),
}


def imported(content, rest=SYSTEM):
    save(content, "parts.csv")
    return rbd.loads(f'import "parts.csv"\n{rest}')


@pytest.mark.parametrize("content", SAME_PARTS.values(), ids=SAME_PARTS)
def test_forms_of_one_table(content):
    model, written = imported(content), rbd.loads(WRITTEN)["s"]
    assert (model["s"].unavailability, model["s"].mtbf) == (close(written.unavailability), close(written.mtbf))
    assert not model.warnings


@pytest.mark.parametrize(
    ("unit", "per_hour"),
    [
        ("1/h", 1),
        ("/yr", 1 / 8760),
        ("failures per million hours", 1e-6),
        ("1e-6/h", 1e-6),
        ("h⁻¹", 1),
        ("%/1000 h", 1e-5),
    ],
)
def test_units_of_rate(unit, per_hour):
    assert imported(f"name,Failure rate ({unit})\nx,2", "").inputs["x.rate"] == close(2 * per_hour)


def test_fields_can_be_set_and_inherited():
    changes = {"pump.mtbf": "9e4 h", "fan.fts": "2 %"}
    model = imported(PLAIN, f"{SYSTEM}\ntype big : fan {{ mttr = 1 h }}\nsystem b = big").with_values(changes)
    assert model["s"].unavailability == close(rbd.loads(WRITTEN).with_values(changes)["s"].unavailability)
    assert model["b"].availability == close(0.98 * 50_000 / 50_001)


@pytest.mark.parametrize(
    ("encoding", "label"), [("cp1251", "Статический переключатель"), ("cp932", "静止形の切替スイッチ")]
)
def test_labels_sources_and_findings(encoding, label):
    table = f'name,label,mtbf (yr),source,Vendor\nsts,{label},5,"a ""b""\nc",x\nBus bar,,9,,y'
    model = imported(table.encode(encoding), "system s = series(sts, Bus_bar)")
    switch, bus = model._definition.systems["s"].members
    assert (switch.label, switch.equipment.source, bus.label) == (label, 'a "b" c', "Bus bar")
    assert "2 types: sts and Bus_bar" in model.findings[0]
    assert "ignored: `Vendor`" in model.findings[0]


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        ("name,MTBF\nx,1000", "1:6", "mtbf (h)"),
        ("name,MTBF (kW)\nx,1000", "1:6", "no unit for `mtbf`"),
        ("name,rate (h)\nx,1000", "1:6", "rate (1/h)"),
        ("name,mtbf\nx,5 kW", "2:3", "must be a time"),
        ("name,availability\nx,99.9", "2:3", "99.9 %"),
        ("name,mtbf (h)\nx,TBD", "2:3", "`TBD`"),
        ("name,mtbf (h)\nx,nan", "2:3", "`nan`"),
        ("name,mtbf (h)\nx,100,000", "2:7", "quotes"),
        ("name;mtbf (h)\nx;100.000", "2:3", "may mean"),
        ("name,mtbf (h)\nx,5\n,6", "3:1", "no name"),
        ("name,mtbf (h)\nx,5\nx,6", "3:1", "already declared on line 2"),
        ("name,mtbf (h),rate (FIT)\nx,5,6", "2:5", "contradicts"),
        ('name,fts (%)\nx,"estimate(0.2, low = 0.1, high = 0.3)"', "2:4", "`%`"),
        ("hour,kW\n1,5", "1:1", "profile(...)"),
        ("name,mtbf (h)", "1:1", "no parts"),
        (workbook(A=[["name", "fts"], ["x", ("=1/0", "#DIV/0!")]]), "2:3", "#ERROR"),
        (workbook(A=[["name", "fts"], ["x", ("=1/50", 0)]]), "2:3", "formula's result"),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_faults_point_into_the_table(content, place, words):
    with pytest.raises(rbd.ModelError) as raised:
        imported(content, "system s = x")
    (error,) = raised.value.diagnostics
    assert str(error).startswith(f"parts.csv:{place}: error:")
    assert words in str(error)


def test_figures_that_are_passed_over_get_a_warning():
    warnings = imported("name,mtbf (h),MTRR (h),fts,Weight\nx,1000,5,n/a,80", "system s = x").warnings
    assert [(warning.line, warning.column) for warning in warnings] == [(1, 15), (2, 10)]
    assert warnings[0].mend == "did you mean `mttr`?"


def test_formulas_and_intervals_work_as_on_written_types():
    assert imported(PLAIN)["s"].formula("availability") == rbd.loads(WRITTEN)["s"].formula("availability")
    plant = imported('name,mtbf\nx,"estimate(5 h, low = 4 h, high = 7 h)"', "system s = x")["s"]
    assert plant.bounds("mttf")["bounds"]["mttf"] == {"low": close(4), "high": close(7)}
