"""Load profiles as people save them give the right kilowatts, or a message at the right row."""

import csv
import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import rbd
from tests.support.tables import moments, profile_model, profile_of, workbook

LOADS = [1200.5, 980, 1310.25]
PLAIN = "hour,load_kw\n1,1200.5\n2,980\n3,1310.25\n"
TIMES = moments("2024-01-13", 60, 3)

SAME_LOADS = {
    "plain": (PLAIN, ""),
    "byte-order mark": (PLAIN.encode("utf-8-sig"), ""),
    "UTF-16 with tabs": (PLAIN.replace(",", "\t").encode("utf-16"), ""),
    "UTF-16 with no mark": (PLAIN.encode("utf-16-be"), ""),
    "old Mac line ends": (PLAIN.replace("\n", "\r"), ""),
    "Windows-1252": ("Zähler;Leistung [kW]\nA;1.200,5\nA;980\nA;1.310,25".encode("cp1252"), ""),
    "Windows-1251": ("Час;Активная мощность, кВт\n1;1200,5\n2;980\n3;1310,25".encode("cp1251"), ""),
    "thousands commas": ('Load (kW)\n"1,200.5"\n980\n"1,310.25"', ""),
    "thousands spaces": ("h;kW\n1;1\u00a0200,5\n2;980\n3;1\u202f310,25", ""),
    "one column, decimal commas": ("kW\n1200,5\n980,0\n1310,25", ""),
    "one column, no header": ("1200,5\n980,0\n1310,25", 'unit = kW, decimal = ","'),
    "figures among the titles": (f"Year,2024\n2024,4711\n{PLAIN}", ""),
    "spaces": ("hour kW\n1 1200.5\n2 980\n3 1310.25", ""),
    "stated separator": ("sep=;\n" + PLAIN.replace(",", ";"), ""),
    "titles, blanks, total": (f"Site A, hall 1\nAccount,4711\n\n{PLAIN}\n,\nTotal,3490.75\nEnd of report", ""),
    "row of units": ("Hour,Demand\n-,MW\n1,1.2005\n2,0.98\n3,1.31025", ""),
    "column of units": ("Usage,Units,Cost\n1200.5,kWh,$3\n980,kWh,$2\n1310.25,kWh,$4", ""),
    "units in cells": ("load\n1200.5 kW\n0.98 MW\n1310250 W", ""),
    "joined exports": ("hour,kW\n1,1200.5\nhour,kW\n2,980\n3,1310.25", ""),
    "ids and counters": ("meter_id,row,°C,DEMAND KW,kVAr\n7,1,3,1200.5,9\n7,2,4,980,8\n7,3,2,1310.25,9", ""),
    "a register": ("Cumulative kWh,kWh\n1201,1200.5\n2181,980\n3491,1310.25", ""),
    "no header": ("4711,1,1200.5\n4711,2,980\n4711,3,1310.25", "unit = kW"),
    "meter as heading": ("Time,4711\n0:00,1200.5\n1:00,980\n2:00,1310.25", 'unit = "kw"'),
    "by name": ("A (kW),B (kW)\n1,1200.5\n2,980\n3,1310.25", 'column = "b"'),
    "by number": ("A (kW),B (kW)\n1,1200.5\n2,980\n3,1310.25", "column = 2"),
    "kVA": ("kVA\n2401\n1960\n2620.5", "unit = 0.5 kW"),
    "energy": ("LoadkWh\n300.125\n245\n327.5625", "step = 15 min"),
    "a unit in pieces": ("Energy K Wh\n1200.5\n980\n1310.25", ""),
    "energy by the clock": ("t,kW h\n23:30,600.25\n00:00,490\n00:30,655.125", ""),
    "newest first": ("t,kW\n2024-01-13 02:00,1310.25\n2024-01-13 01:00,980\n2024-01-13 00:00,1200.5", ""),
    "workbook": (workbook(Notes=[["Read me"]], Data=[[], ["When", "kW"], *zip(TIMES, LOADS, strict=True)]), ""),
    "chosen sheet": (workbook(A=[["kW"], [1], [2]], B=[["kW"], [1200.5], ["980"], ["1310,25"]]), 'sheet = "b"'),
}


@pytest.mark.parametrize(("content", "options"), SAME_LOADS.values(), ids=SAME_LOADS)
def test_forms_of_one_profile(content, options):
    model = profile_model(content, options)
    assert profile_of(model).readings.tolist() == LOADS
    assert not model.warnings


def stamped(stamps, header="time,kW"):
    return "\n".join([header, *(f"{stamp},{(7 * row) % 11}.5" for row, stamp in enumerate(stamps))])


def assert_reads_in_order(stamps, minutes, header="time,kW", options=""):
    model = profile_model(stamped(stamps, header), options)
    assert profile_of(model).readings.tolist() == [(7 * row) % 11 + 0.5 for row in range(len(stamps))]
    assert profile_of(model).step == Fraction(minutes, 60)
    return model.findings[0]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("time", "%Y-%m-%d %H:%M:%S-05:00"),
        ("time", "%Y%m%dT%H%M"),
        ("time", "%Y%m%d%H%M%S"),
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%y %I:%M %p"),
        ("time", "%d.%m.%Y %H:%M"),
        ("time", "%a %d-%b-%y %I:%M%p"),
        ("time", '"%B %d, %Y %H:%M"'),
        ("time", "%Y年%m月%d日 %H:%M"),
        ("Date/Time", " %m/%d  %H:%M:%S"),
        ("time", "%I:%M %p"),
        ("date,time", "%m/%d/%Y,%I:%M:%S %p"),
        ("time,date", "%H:%M,%Y%m%d"),
        ("date,hour,minute", "%Y/%m/%d,%H,%M"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
    ],
)
@pytest.mark.parametrize(("start", "minutes"), [("2024-02-28 21:00", 30), ("2023-12-31 23:00", 5), ("2023-03-04", 60)])
def test_ways_to_write_the_time(header, form, start, minutes):
    assert_reads_in_order([f"{moment:{form}}" for moment in moments(start, minutes, 60)], minutes, f"{header},kW")


@pytest.mark.parametrize(
    ("stamps", "minutes", "header", "options"),
    [
        ([round(45300 + step / 96, 6) for step in range(9)], 15, "date,kW", ""),
        ([1700000000 + 600 * step for step in range(9)], 10, "timestamp,kW", ""),
        ([step / 4 for step in range(9)], 15, "Time (h),kW", ""),
        (list(range(9)), 15, "Hour,kW", "step = 15 min"),
        ([f"2023-05-0{day},{hour}" for day in (1, 2) for hour in range(1, 25)], 60, "Date,Hour Ending,kW", ""),
        ([f"2023-05-0{day}" for day in (1, 2) for _ in range(48)], 30, "Date,kW", "step = 30 min"),
        (["2023-05-01 23:00", "2023-05-01 24:00", "2023-05-02 01:00"], 60, "time,kW", ""),
        (["2023-05-01,23:00", "2023-05-01,00:00", "2023-05-02,01:00"], 60, "date,time,kW", ""),
        (["2023-05-01,23:00", ",23:30", "2023-05-02,00:00", ",00:30"], 30, "date,time,kW", ""),
        ([f"{hour},2023-05-0{1 + hour // 24}" for hour in range(60)], 60, "hour,date,kW", ""),
        (["00:00-00:15", "00:15-00:30", "00:30-00:45"], 15, "interval,kW", ""),
        (["10:00:01", "10:14:58", "10:30:03"], 15, "time,kW", ""),
        (["2024-02-28 22:00", "2024-02-28 23:00", "2024-03-01 00:00"], 60, "time,kW", ""),
        (["01/02/2024", "01/03/2024", "01/04/2024"], 1440, "date,kW", 'dates = "mdy"'),
    ],
)
def test_other_clocks(stamps, minutes, header, options):
    assert_reads_in_order(stamps, minutes, header, options)


def wall_clock(day, minutes, change):
    """Six hours from midnight, with clocks moved by `change` hours at 02:00."""
    return [
        moment + datetime.timedelta(hours=change * (moment.hour >= 2))
        for moment in moments(day, minutes, 360 // minutes)
    ]


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_daylight_saving(minutes):
    assert "clocks go forward on 12 March" in assert_reads_in_order(wall_clock("2023-03-12", minutes, 1), minutes)
    assert "clocks go back on 5 November" in assert_reads_in_order(wall_clock("2023-11-05", minutes, -1), minutes)
    for weekday, change in (("2023-03-14", 1), ("2023-11-07", -1)):
        with pytest.raises(rbd.ModelError, match=f"load.csv:{120 // minutes + 2}:1"):
            profile_model(stamped(wall_clock(weekday, minutes, change)))


def test_a_repeated_hour_that_was_sorted():
    rows = sorted(f"{moment},{row + 10}" for row, moment in enumerate(wall_clock("2023-11-05", 15, -1)))
    assert profile_of(profile_model("\n".join(rows), "unit = kW")).readings.tolist() == list(range(10, 34))


GAPPY = "time,kW\n0:00,10\n1:00,nan\n3:00,40\n4:00,50\n5:00,"


@pytest.mark.parametrize(
    ("method", "loads"),
    [
        ("interpolate", [10, 20, 30, 40, 50, 30]),
        ("previous", [10, 10, 10, 40, 50, 50]),
        ("peak", [10, 50, 50, 40, 50, 50]),
        ("skip", [10, 40, 50]),
    ],
)
def test_gaps_are_filled_on_request(method, loads):
    model = profile_model(GAPPY, f'gaps = "{method}"')
    assert profile_of(model).readings.tolist() == loads
    assert "3 missing readings" in model.findings[0]


@pytest.mark.parametrize(
    ("content", "options", "loads"),
    [
        ("kW\n4\n-9\n6", 'negative = "zero"', [4, 0, 6]),
        ("kW\n4\n-9\n6", 'negative = "gap", gaps = "interpolate"', [4, 5, 6]),
        ("MW\n1.1\n0.07", "", [1100, 70]),
        ("h;kW\n1;1.234\n2;987", 'decimal = ","', [1234, 987]),
        ("h;kW\n1;1.234\n2;9,5", "", [1234, 9.5]),
        ("h;kW\n1;1,234\n2;0,500", "", [1.234, 0.5]),
        (workbook(A=[["kW"], [1.234], ["9,5"]]), "", [1.234, 9.5]),
    ],
)
def test_values(content, options, loads):
    assert profile_of(profile_model(content, options)).readings.tolist() == loads


@pytest.mark.parametrize(
    ("content", "options", "place", "words"),
    [
        ("h,A (kW),B (kW)\n1,2,3\n2,3,4", "", "1:3", 'column = "A (kW)"'),
        ("h,load,solar_kw\n1,2,3\n2,3,4", "", "1:3", "any of the columns"),
        ("hour,load\n1,2\n2,3", "", "1:6", "unit = kW"),
        ("hour,Load (x1000 kW)\n1,2\n2,3", "", "1:6", "no unit"),
        ("hour,Load (kW/m2)\n1,2\n2,3", "", "1:6", "no unit"),
        ("hour,meter\n1,7\n2,7", "unit = kW", "1:1", "no column looks like a load"),
        ("hour,load_kw,x\n1,,4\n2,,5", "", "2:3", "has no readings"),
        (GAPPY, "", "3:6", "the first of 3"),
        ("hour,kW\n1,5\n2,5\n4,5\n5,5", "", "4:1", "missing before this row"),
        ("kW\n#DIV/0!\n5\n6", "", "2:1", "missing"),
        ("kW\nabout 4\n5\n6", "", "2:1", "is not a load"),
        ("load\n3\n4\nabout 4 kW\n5\n6", "unit = kW", "4:1", "is not a load"),
        ("hour,kW\n1,about 4\n2,5\n3,6", "", "2:3", "is not a load"),
        ("hour,kW\n1,4\n2,5\n3,inf", "", "4:3", "is not a load"),
        ("hour,kW\n1,4\n2,-9999", "", "3:3", "negative"),
        ("hour,kW\n1,900\n2,1,200", "", "3:5", "quotes"),
        ('hour,kW,note\n1,9,"open\n2,8,x', "", "2:1", "quote"),
        ("h;kW\n1;1.234\n2;987", "", "2:3", "may mean 1.234 or 1234"),
        ("t,kW\n0:00,1\n1:00,1\n1:00,1\n2:00,1", "", "4:1", "twice"),
        ("t,kW\n0:00,1\n1:00,1\n2:00,1\n2:20,1", "", "5:1", "out of step"),
        ("t,kW\n0:00,1\n0:15,1", "step = 1 h", "3:1", "15 min apart"),
        ("t,kW\n0:00,1\nnoon,1\n2:00,1", "", "3:1", "`noon`"),
        ("date,kW\n01/02/2024,1\n01/03/2024,2", "", "2:1", 'dates = "dmy"'),
        ("date,kW\n2024-01-01,1\n2024-01-01,2", "", "3:1", "step"),
        ("Cumulative kWh\n1\n2\n4", "", "2:1", "running total"),
        ("hour,kW\n", "", "1:1", "no readings"),
        (workbook(A=[[], ["hour", "kW"], [1, 5], [2, ("=1/0", "#DIV/0!")], [3, 5]]), "", "4:3", "missing"),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_faults_point_into_the_table(content, options, place, words):
    with pytest.raises(rbd.ModelError) as raised:
        profile_model(content, options)
    assert str(raised.value).startswith(f"load.csv:{place}: error:")
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (PLAIN, 'column = "lod_kw"', "did you mean `load_kw`"),
        (PLAIN, "column = 3", "no column 3"),
        (PLAIN, "unit = h", "power or an energy"),
        (PLAIN, 'gaps = "interpolated"', "did you mean `interpolate`"),
        ("load\n1 kW\n2 kW", "unit = MW", "the rows say kW"),
        (PLAIN, "sheet = 1", "has no sheets"),
        ("", "", "is empty"),
        (bytes(range(256)), "", "neither text nor"),
        (b"PK\x03\x04 cut short", "", "damaged"),
        (workbook(A=[["kW"], [1], [2]], B=[["kW"], [3], [4]]), "", 'sheet = "A"'),
        (workbook(A={0: ["kW"], 1_000_000: [None] * 16_000 + [1]}), "", "RBD_MAX_TABLE_CELLS"),
        (stamped([*TIMES, "2900-01-01 00:00"]), 'gaps = "peak"', "RBD_MAX_PROFILE_STEPS"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_faults_point_into_the_model(content, options, words):
    with pytest.raises(rbd.ModelError, match=r"^<text>:2:") as raised:
        profile_model(content, options)
    assert words in str(raised.value)


def test_a_workbook_that_unpacks_to_too_much(monkeypatch):
    monkeypatch.setenv("RBD_MAX_WORKBOOK_BYTES", "100000")
    with pytest.raises(rbd.ModelError, match="RBD_MAX_WORKBOOK_BYTES"):
        profile_model(workbook(A=[["x" * 20_000]] * 10))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("kW\n" + "5\n" * 17_520, "", "step = 30 min"),
        ("kW\n5\n\n6\n7", "", "blank row"),
        ("h;kW\n1;1,234\n2;987", "", "is read as 1.234"),
        ("kWh/15min\n5\n6", "", "rows are taken as hours"),
        ("time,kW\nday 1 0h,5\nday 1 6h,6", "", "no times can be read"),
        (PLAIN, "unit = MW", "the file says kW"),
        ("kWh\n" + "\n".join(str(row * row) for row in range(30)), "", "running total"),
        ("kW\n" + "5\n" * 20 + "100", "", "sum of all the others"),
    ],
    ids=range(8),
)
def test_warnings(content, options, words):
    (warning,) = profile_model(content, options).warnings
    assert words in str(warning)


def test_a_shape_needs_no_unit():
    profile = profile_of(profile_model("share\n0.25\n0.5", "peak = 2 MW"))
    assert (profile.readings * float(profile.factor)).tolist() == [1000, 2000]


def test_a_rebuild_reads_nothing_and_says_the_same():
    model = profile_model(PLAIN, "unit = MW")
    Path("load.csv").unlink()
    rebuilt = model.with_values({"g.mtbf": "1 yr"})
    assert (rebuilt.findings, rebuilt.warnings) == (model.findings, model.warnings)
    assert list(rebuilt._definition.files) == ["load.csv"]


def test_check_says_what_it_read(cli):
    profile_model(PLAIN)
    result = cli("check", "model.rbd", model='param load = profile("load.csv")')
    assert "3 rows, step 1 h, peak 1,310.25 kW, mean 1,163.58 kW; column `load_kw`, in kW" in result.stdout


def test_reference_files(shared):
    files = sorted((shared / "data" / "loads").glob("*.csv"))
    assert len(files) >= 5
    for file in files:
        metered = "15min" in file.name
        rows = list(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))[not metered :]
        written = np.array([float(row[1]) for row in rows])
        profile = profile_of(profile_model(file.read_bytes(), 'unit = kW, gaps = "peak"' if metered else ""))
        assert profile.readings.tolist() == np.nan_to_num(written, nan=np.nanmax(written)).tolist()
        assert profile.step == (Fraction(1, 4) if metered else 1)
