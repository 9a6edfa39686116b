"""`rbd sweep`, `solve` and `optimize`, and each of their formats."""

import csv
import io
import json
import sys
import threading
import zipfile
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import rbd
from rbd.cli import progress
from rbd.studies.designs.jobs import Job
from tests.support import close

MODEL = """
model "Pumps & $x$"
param n = 2
param repair = 10 h
param maker = "Acme"
type pump { mtbf = 990 h, mttr = repair, cost = 5, source = maker }
system s = kofn(2, n * pump)
require s.availability >= 99.9 %
"""
SWEEP = ("sweep", "model.rbd", "--vary", "n=1:3", "--vary", "repair=30min,10h")
OPTIMIZE = ("optimize", *SWEEP[1:], "--minimize", "cost", "--maximize", "availability")
RIDE = """
param hold = 1 h
type feed { mtbf = 1000 h, repair = weibull(shape = 2, mean = 4 h) }
system s = backup(series(parallel(2 * feed), feed), hold = hold)
"""


def test_the_pivot_marks_what_meets_the_requirements(cli):
    lines = [" ".join(line.split()) for line in cli(*SWEEP, model=MODEL).stdout.splitlines()]
    assert lines[2:8] == [
        "s: availability, by repair",
        "n 30 min 10 h",
        lines[4],
        "1 invalid invalid",
        "2 99.899 % 98.01 %",
        "3 99.9999236 % * 99.9702 % *",
    ]
    assert "* meets s.availability >= 99.9 %: 2 of 6 designs" in lines
    assert any(line.startswith("- At n = 1: Invalid design: 2 working members") for line in lines)


def test_json_is_what_python_gives(cli):
    found = json.loads(cli(*SWEEP, "--json", model=MODEL).stdout)
    assert found == {"systems": {"s": rbd.loads(MODEL).sweep({"n": "1:3", "repair": "30min,10h"})}}
    assert found["systems"]["s"]["rows"][3]["availability"] == close(0.99**2)


def test_json_spells_infinity_and_text(cli):
    vary = ("--vary", "pump.rate=0,1/yr", "--vary", 'maker="None, inf %s"')
    result = cli("sweep", "model.rbd", *vary, "--metric", "mtbf", "--json", model=MODEL)
    rows = json.loads(result.stdout)["systems"]["s"]["rows"]
    assert [row["mtbf"] for row in rows] == ["Infinity", close(4380)]
    assert rows[0]["params"] == {"pump.rate": 0, "maker": "None, inf %s"}


def test_sheets_hold_numbers_and_no_formula(cli):
    makers = 'maker="=1+1","{=A1}"," @x",Über'
    for name in ("out.csv", "out.xlsx"):
        cli("sweep", "model.rbd", "--vary", makers, "--vary", "repair=-1h,10h", "-o", name, model=MODEL)
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text(encoding="utf-8-sig"))))
    assert [row["maker"] for row in rows[::2]] == ["'=1+1", "{=A1}", "' @x", "Über"]
    assert (float(rows[0]["repair (h)"]), rows[0]["availability"]) == (-1, "")
    assert float(rows[1]["availability"]) == close(0.99**2)
    header, *cells = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()
    assert header == list(rows[0])
    assert cells[1][:4] == ["s", "=1+1", 10, close(0.99**2)]
    assert "must be zero or more" in cells[0][-1]
    assert b"<f" not in zipfile.ZipFile("out.xlsx").read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize("arguments", [SWEEP, (*SWEEP, "--plot", "heat"), OPTIMIZE])
def test_plots_show_text_as_typed(cli, arguments):
    cli(*arguments, "--metric", "availability", "-o", "out.svg", model=MODEL)
    picture = Path("out.svg").read_text(encoding="utf-8")
    assert "Pumps &amp; $x$" in picture
    assert "s.availability &gt;= 99.9 %" in picture


@pytest.mark.parametrize("name", ["out.txt", "out.json", "out.csv", "out.xlsx", "out.svg"])
def test_an_approximation_is_told_in_every_format(cli, name):
    with pytest.warns(rbd.ApproximationWarning) as warned:
        rbd.loads(RIDE)["s"].availability  # noqa: B018
    cli("sweep", "model.rbd", "--vary", "hold=1h,2h", "--metric", "availability", "-o", name, model=RIDE)
    content = (
        zipfile.ZipFile(name).read("xl/worksheets/sheet1.xml") if name.endswith("xlsx") else Path(name).read_bytes()
    )
    assert str(warned[0].message)[:40].encode() in content


def test_python_writes_the_same_files(cli):
    cli(*OPTIMIZE, "-o", "command.csv", model=MODEL)
    vary = {"n": "1:3", "repair": "30min,10h"}
    rbd.loads(MODEL).optimize(vary, minimize="cost", maximize="availability", output="python.csv")
    assert Path("python.csv").read_text() == Path("command.csv").read_text()


def test_the_best_design(cli):
    result = cli("optimize", "model.rbd", "--vary", "n=2:6", "--minimize", "cost", model=MODEL)
    assert "the best design has least cost; 4 of 5 meet the requirements" in result.stdout
    assert result.stdout.split()[-2:] == ["3", "15"]


def test_no_design_within_the_requirements_leaves_the_file(cli):
    Path("out.csv").write_text("mine")
    result = cli(*OPTIMIZE, "--require", "s.cost < 1", "-o", "out.csv", model=MODEL)
    assert (result.exit_code, Path("out.csv").read_text()) == (1, "mine")
    assert "`s.cost < 1` is met by 0 of the 6 designs" in result.stderr


def test_solve(cli):
    assert cli("solve", "model.rbd", "--for", "n", model=MODEL).stdout.startswith("n = 3\n")
    setting = cli("solve", "model.rbd", "--for", "repair").stdout.splitlines()[0]
    assert setting.endswith("(about 29.72 min)")
    assert cli("check", "model.rbd", "--set", setting.partition(" (")[0]).exit_code == 0
    result = cli("solve", "model.rbd", "--for", "repair", "--between", "1h:1d", "--json")
    solution = json.loads(result.stdout)["systems"]["s"]
    assert (result.exit_code, solution["value"], solution["best"]) == (1, None, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*SWEEP, "--vary", "n=4"), "twice"),
        ((*SWEEP, "-o", "out.doc"), ".xlsx"),
        ((*SWEEP[:4], "--plot", "heat", "-o", "out.svg"), "two varied inputs"),
        (("solve", "model.rbd", "--for", "n", "--between", "3"), "two ends"),
    ],
)
def test_mistakes(cli, arguments, message):
    result = cli(*arguments, model=MODEL)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_an_interruption_loses_no_file(cli, monkeypatch):
    def interrupt(job):
        raise KeyboardInterrupt

    monkeypatch.setattr(Job, "run", interrupt)
    Path("out.csv").write_text("mine")
    result = cli(*SWEEP, "-o", "out.csv", model=MODEL)
    assert (result.exit_code, result.stderr, Path("out.csv").read_text()) == (130, "stopped\n", "mine")


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    shown = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "[sweeping]" in text and "75%" in text:
                shown.set()
            return len(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    with progress.progress_bar("[sweeping]") as report:
        report(3, 4)
        assert shown.wait(30)
