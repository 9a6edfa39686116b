"""No run loses data, and none ends on a traceback or a misleading status when its surroundings fail it."""

import os
import pickle
import random
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement

import rbd
from rbd.cli import workers
from rbd.formats.text import separate_run
from rbd.render.sweeps.sheets import Sheet, workbook
from tests.support import ROOT

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="this needs Linux's devices and limits")

FILES = {
    "plant.rbd": 'import "parts.csv"\nparam n = 2\nsystem s = parallel(n * pump)\n'
    'block g { mtbf = 900 h, capacity = 9 kW }\nsystem site = supply(g, load = profile("load.csv", step = 1 h))',
    "parts.csv": "name,mtbf (h),mttr (h)\npump,1000,10\n",
    "load.csv": "kW\n1\n2\n3\n",
    "tree.xml": '<opsa-mef><define-gate name="g"><event name="e"/></define-gate><include file="data.xml"/></opsa-mef>',
    "data.xml": '<define-basic-event name="e"><float value="0.1"/></define-basic-event>',
}
SWEEP = "sweep plant.rbd --system s --vary n=1,2"


@pytest.fixture
def files(tmp_path, monkeypatch):
    """They must be as they were after the test."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    yield
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    "command",
    [
        f"{SWEEP} -o load.csv",
        f"{SWEEP} -o absent/../parts.csv",
        "convert tree.xml -o tree.xml",
        "convert tree.xml -o ./data.xml",
        "eval plant.rbd --json -o plant.rbd",
        "diff tree.xml plant.rbd --json -o tree.xml",
    ],
)
def test_no_command_writes_over_what_it_read(cli, files, command):
    result = cli(*command.split())
    assert (result.exit_code, "was read as input" in result.stderr) == (2, True)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_nor_does_a_python_call_by_any_link(files, link, monkeypatch):
    model = rbd.load("plant.rbd")
    for name in ("out.csv", "out.svg", "out.html"):
        link("load.csv", name)
    Path("below").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("below")
        for write in (
            lambda: model.sweep({"n": [1, 2]}, system="s", output="../out.csv"),
            lambda: model["s"].diagram().save("../out.svg"),
            lambda: model.report("../out.html", systems="s"),
        ):
            with pytest.raises(rbd.ModelError, match="was read as input"):
                write()


def test_a_model_from_another_process_guards_its_files_too(files):
    sent = pickle.dumps(rbd.load("plant.rbd"))
    with separate_run(), pytest.raises(rbd.ModelError, match="was read as input"):
        pickle.loads(sent).sweep({"n": [1, 2]}, system="s", output="load.csv")


def test_an_earlier_output_is_replaced_unless_it_is_read_only(cli, files):
    for command in ("convert tree.xml -o out.rbd", "check out.rbd", "convert tree.xml -o out.rbd"):
        assert cli(*command.split()).exit_code == 0
    Path("out.rbd").write_text("kept")
    Path("out.rbd").chmod(0o444)
    result = cli("convert", "tree.xml", "-o", "out.rbd")
    assert (result.exit_code, "read-only" in result.stderr, Path("out.rbd").read_text()) == (2, True, "kept")


@pytest.mark.parametrize(
    ("sheet", "message"),
    [(Sheet(["a"] * 16_385, [[1]] * 16_385), "16,385 columns"), (Sheet(["a"], [["x" * 32_768]]), "32,768 characters")],
    ids=["columns", "characters"],
)
def test_a_worksheet_is_never_cut_short(sheet, message):
    with pytest.raises(rbd.ModelError, match=message):
        workbook(sheet, [])


def run(*arguments, stdout=subprocess.PIPE, limit=None, **environment):
    def restrict():
        import resource

        resource.setrlimit(getattr(resource, limit[0]), (limit[1], limit[1]))

    return subprocess.run(
        [sys.executable, "-m", "rbd", *map(str, arguments)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
        preexec_fn=limit and restrict,
        check=False,
    )


def test_xml_is_utf_8_whatever_the_console(tmp_path):
    (tmp_path / "m.rbd").write_text('system s "Süd 母線" { availability = 99 % }', encoding="utf-8")
    written = run("convert", tmp_path / "m.rbd", PYTHONIOENCODING="cp1252").stdout
    assert next(ElementTree.fromstring(written).iter("label")).text == "Süd 母線"


@on_linux
@pytest.mark.parametrize("arguments", [["--help"], ["examples", "--json"]])
def test_output_that_cannot_be_written_gives_a_message_and_status_2(arguments, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with open("/dev/full", "wb") as full, open(writing, "wb") as unread, open(tmp_path / "out", "wb") as small:
        results = [run(*arguments, stdout=full), run(*arguments, stdout=unread)]
        results.append(
            run(
                *arguments, stdout=small, limit=("RLIMIT_FSIZE", 100), PYTHONUNBUFFERED="1", PYTHONDONTWRITEBYTECODE="1"
            )
        )
    for result in results:
        assert (result.returncode, result.stderr.count(b"\n")) == (2, 1)
        assert result.stderr.startswith(b"error: can't write the output")


@on_linux
def test_a_decision_diagram_with_too_little_memory_is_refused(tmp_path):
    pairs = [f"series(u{i}, u{j})" for i in range(90) for j in random.Random(i).sample(range(90), 4) if j != i]
    units = ", ".join(f"u{i}" for i in range(90))
    (tmp_path / "m.rbd").write_text(f"block {units} {{ availability = 0.9 }}\nsystem s = parallel({', '.join(pairs)})")
    result = run("eval", tmp_path / "m.rbd", "--metric", "availability", limit=("RLIMIT_AS", 350 << 20))
    assert (result.returncode, b"MB of memory" in result.stderr) == (2, True)


def test_a_vast_label_is_drawn_short_and_kept_whole_in_the_tooltip():
    label = "母" * 20_000
    svg = rbd.loads(f'model "{label}"\nsystem s "{label}" {{ mtbf = 9 h }}')["s"].diagram().svg()
    texts = [each.text for each in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]
    assert label in svg
    assert any(text.endswith("…") for text in texts)


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "cpu_count", lambda: 128)
        patch.setattr(workers, "sys", type("sys", (), {"platform": "win32"}))
        with workers.workers(64) as pool:
            assert pool._max_workers == 61


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [("win32", "ARM64", False), ("win32", "AMD64", True), ("darwin", "arm64", True), ("linux", "aarch64", True)],
)
def test_pygraphviz_is_asked_for_only_where_it_has_a_wheel(system, machine, wanted):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    [marker] = [each.marker for each in listed if each.name == "pygraphviz"]
    assert marker.evaluate({"sys_platform": system, "platform_machine": machine}) is wanted


@on_linux
def test_nor_is_it_asked_for_on_musl(tmp_path):
    pytest.importorskip("setuptools", "77")
    script = "import platform, runpy; platform.libc_ver = lambda: ('', ''); runpy.run_path('setup.py')"
    subprocess.run([sys.executable, "-c", script, "-q", "egg_info", "-e", tmp_path], cwd=ROOT, check=True)
    metadata = next(tmp_path.glob("*/PKG-INFO")).read_text()
    assert ("Requires-Dist: numpy" in metadata, "Requires-Dist: pygraphviz" in metadata) == (True, False)
