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
        ("per 106 hours", 1e-6),
        ("/109 h", 1e-9),
        ("per 102 yr", 1 / 876_000),
        ("10-6 h-1", 1e-6),
        ("x10-6/h", 1e-6),
        ("E-6/h", 1e-6),
        ("per 1 000 000 h", 1e-6),
        ("per 100 yr", 1 / 876_000),
        ("failures per unit-year", 1 / 8760),
        ("occ/yr", 1 / 8760),
        ("pro Jahr", 1 / 8760),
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
        ("name,fts\nx,0.5\ny,2", "3:3", "`(%)`"),
        ("name,rate (per 10E6 h)\nx,5", "1:6", "no unit for `rate`"),
        ("name,rate (failures per mile-year)\nx,5", "1:6", "no unit for `rate`"),
        ("name,FOR\nx,8", "2:3", "from 0 to 1"),
        ("name,mtbf (h),mttr (h),availability\nx,1000,8.0,0.9990", "2:12", "follows from"),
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


@pytest.mark.parametrize(
    ("content", "unavailability"),
    [
        ("Name,Capacity (MW),Forced outage rate\npump,30,0.08", 0.08),
        ("Unit,EFORd (%)\npump,8", 0.08),
        ("Name,MTTR (h),Forced outage rate (FOR)\npump,50,8 %", 0.08),
        ("Component,λ (f/yr),r (h)\npump,0.5,8", 8 / 17_528),
        ("Component,Failure rate λ (1/yr),MDT (hours per failure)\npump,0.5,8", 8 / 17_528),
        ("Komponente;Ausfallrate (1/a);Reparaturzeit (Std.)\npump;0,5;8", 8 / 17_528),
        ("name,λ (1/h),μ (1/h),R (ohm)\npump,0.01,0.09,3", 0.1),
        ("name,MTBF (h),MTTR (h)\nfan,1,1\n\nPumps\nname,MTTR (min),MTBF (d)\npump,160,1", 0.1),
        ("name,rate (1/h),mttr (h)\npump,1 x 10⁻³,1000", 0.5),
        ("GEN UID,Bus ID,PMax MW,FOR,MTTF Hr,MTTR Hr\npump,1,20,0.1,450,50", 0.1),
        ("Gen Name,Type,MTTF (h),MTTR (h)\npump,Thermal,450,50\nfan,Thermal,900,40", 0.1),
        ("name,MTTF Hr,MTTR Hr\npump,450,50\npv,0,0\nx,TBD,n/a\nx,1,200,3\nslow,1,2", 0.1),
        ('name,label,MTBF (h),MTTR (h),source\npump,"Pump\nduty",450,50,"book\nsee; 10"', 0.1),
        ("name,rate (1/yr),MTBF (h),MTTR (h),Availability\npump,0.29,30000,8,0.99973", 8 / 30_008),
        ("name,MTBF (h),MTTF (h),MTTR (h),MDT (h),Availability,Unavailability\npump,500,450,50,50,0.9,10 %", 0.1),
        ("name,rate (1/yr),MTTR (h),Reliability\npump,0.5,8,0.607", 8 / 17_528),
        (workbook(A=[["name", "MTBF (h)", "MTTR (h)"], ["pump", 13.5, (90, '0 "min"')]]), 0.1),
        (workbook(A=[["name", "MTBF", "MTTR"], ["pump", (13.5, '0.0" Tage"'), (1.5, "h:mm")]]), 0.1),
        (workbook(A=[["name", "unavailability"], ["pump", (0.5, '0.0"%"')]]), 0.005),
        (workbook(A=[["name", "unavailability (%)"], ["pump", (0.5, "0.0\\ \\%;[Red]-0.0")]]), 0.005),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_tables_as_handbooks_and_studies_print_them(content, unavailability):
    model = imported(content, "system s = pump")
    assert model["s"].unavailability == close(unavailability)
    assert not model.warnings


@pytest.mark.parametrize(
    ("content", "rest"),
    [
        ("name,MTTF (h),MTTR (h),FOR\nx,450,50,0.02", "system s = x"),
        ("name,MTTF (h),MTTR (h),FOR\nx,450,50,10", "system s = x"),
        ("name,MTTF (h),MTTR (h),MDT (h)\nx,450,50,70", "system s = x"),
        ("name,MTTF (h),availability,MDT (h)\nx,450,0.900,70", "system s = x"),
        ("name,FOR\nx,0.02", "type y : x { mtbf = 450 h, mttr = 50 h }\nsystem s = y"),
        ("name,MTTF (h),MTTR (h)\nx,450,50\n,1,2", "system s = x"),
    ],
)
def test_the_usual_fields_outrank_the_others(content, rest):
    model = imported(content, rest)
    assert (model["s"].unavailability, len(model.warnings)) == (close(0.1), 1)


def test_a_bad_row_is_an_error_where_it_is_used():
    content = "name,MTTF Hr,MTTR Hr\npump,450,50\npv,0,0"
    assert "pv can't be used; on line 3" in imported(content, "system s = pump").findings[-1]
    with pytest.raises(rbd.ModelError, match=r"parts.csv:3:4: error: `mttf` must be"):
        imported(content, "system s = series(pump, pv)")


def test_a_type_column_still_names_types():
    model = imported("Gen Name,Type,FOR,cost\na,Gas,0.1,1\nb,Hydro,0.2,1", "system s = parallel(a, Hydro)")
    assert model["s"].unavailability == close(0.02)


def test_a_format_that_shows_no_unit_gets_a_warning():
    (warning,) = imported(workbook(A=[["name", "mtbf (h)"], ["x", (5, '0 "cycles"')]]), "system s = x").warnings
    assert "format shows `cycles`" in warning.message


def test_an_unknown_rate_is_offered_no_field():
    (warning,) = imported("name,mtbf (h),Discount rate\nx,1000,0.05", "system s = x").warnings
    assert "`rate`" not in warning.mend


def test_maintenance_fields_are_read_on_request():
    plain = imported("name,mtbf (h),mttr (h),Spares,Lead time (wk)\nx,1000,5,2,3", "system s = x")
    assert "x.spares" not in plain.inputs
    asked = rbd.loads(plain.warnings[0].mend.split("`")[1] + "\nsystem s = x")
    assert (asked.inputs["x.spares"], asked.inputs["x.lead_time"], asked.warnings) == (2, 504, ())
    for text, words in [
        ('import "parts.csv" with { test_interval }', "no column for `test_interval`"),
        ('import "parts.csv"\nimport "parts.csv" with { spares }', "imported without `spares`"),
        ('import "std:ups" with { spares }', "only a parts table"),
    ]:
        with pytest.raises(rbd.ModelError, match=words):
            rbd.loads(text)
