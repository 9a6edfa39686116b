"""Whatever is in a data file, only our own error comes out."""

import io
import zipfile

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import rbd
from tests.support.tables import moments, profile_model, profile_of, save, workbook

WORDS = """0 1 7 25 000 1e999 1e-999 99999999999999999999 nan inf １２ ² ٣ é 负 PM Z +01:00 Total sep=;
2024-02-29 0001-01-01 9999-12-31 01/02/03 24:00 1:00 45300.5 1700000000 20240101 Jan
name kW kWh MW/h hour minute date time month day mtbf (h) fts life fixed( /0 per 10^99 cumulative"""
PIECES = [*',;\t|"\n\n\r -+.:/%#()[]=$\0', *WORDS.split()]
TEXTS = [
    "time,kW\n2023-11-05 00:30,1.5\n2023-11-05 01:00,2\n2023-11-05 01:30,nan\n2023-11-05 02:00,4\n",
    "Title\nmonth;day;hour;Load\n-;-;-;kWh\n1;1;1;1.200,5\n1;1;2;7\n1;1;3;8\nTotal;;;9",
    "date\ttime\tA\n01/02/2024\t11:00 PM\t5\n02/02/2024\t12:00 AM\t6\n",
    "1700000000,5\n1700000900,6\n1700001800,7",
    'name,label,MTBF (h),mttr,fts (%),life\nx,"a, b",1000,0:30,1,\ny,,,2 h,,fixed(1 yr)\n',
]
OPTIONS = ["", "unit = kW", 'column = 2, unit = kWh, gaps = "interpolate"', 'peak = 1 MW, step = 30 min, gaps = "skip"']
BOOK = workbook(
    A=[["name", "mtbf (h)", "t", "kW"], *(["x", ("=1", 5), t, (5, "0%")] for t in moments("2024-01-01", 5, 2))]
)
MARKUP = ['"', "<", ">", "0", "9", "99999999999", "-1", "ZZZZ", ' t="s"', ' t="e"', "<c><v>1</v></c>", "<row/>", ""]


def edits(pieces):
    return st.lists(st.tuples(st.integers(0, 999), st.integers(0, 6), st.sampled_from(pieces)), max_size=6)


def edited(text, changes):
    for thousandths, length, piece in changes:
        start = len(text) * thousandths // 1000
        text = text[:start] + piece + text[start + length :]
    return text


def read_both_ways(content, options):
    save(content, "parts.csv")
    for read in (lambda: profile_model(content, options), lambda: rbd.loads('import "parts.csv"')):
        try:
            model = read()
        except rbd.ModelError as error:
            str(error)  # Showing its place must work too.
            continue
        assert model.findings
        if len(model):
            loads = profile_of(model).readings
            assert len(loads)
            assert (np.isfinite(loads) & (loads >= 0)).all()


@given(st.sampled_from(TEXTS), edits(PIECES), st.sampled_from(OPTIONS), st.sampled_from(["utf-8", "utf-16", "gbk"]))
def test_damaged_text(text, changes, options, encoding):
    read_both_ways(edited(text, changes).encode(encoding, "replace"), options)


@given(st.binary(max_size=60), st.sampled_from(OPTIONS))
def test_any_bytes(content, options):
    read_both_ways(content, options)


@given(st.sampled_from(["sheet1.xml", "sharedStrings.xml", "styles.xml", "workbook.xml"]), edits(MARKUP))
def test_damaged_workbook(part, changes):
    original, file = zipfile.ZipFile(io.BytesIO(BOOK)), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in original.namelist():
            text = original.read(name).decode()
            archive.writestr(name, edited(text, changes) if name.endswith(part) else text)
    read_both_ways(file.getvalue(), "")
