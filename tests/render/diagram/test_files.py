"""`rbd draw`, and the files that it writes."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import rbd
from tests.support import MODELS, ROOT, system

pygraphviz = pytest.importorskip("pygraphviz", exc_type=ImportError)

BRIDGE = MODELS / "bridge.rbd"
LABELS = ['<b>"A&B"</b>', r"\N \G \l", "&amp; &#65;", "end\\", '\\"', "<x>", "a -- b", "Щит 発電機"]


def labelled(label):
    quoted = label.replace('"', '""')
    return system(f'block u "{quoted}" {{ mtbf = 1 h }}\nblock g "{quoted}" = series(u)\nsystem s "{quoted}" = g')


def shown(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def run(*arguments, **environment):
    command = [sys.executable, "-m", "rbd", "draw", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True)


@pytest.mark.parametrize("label", LABELS)
def test_a_label_shows_as_typed_in_the_title_on_a_frame_and_on_a_box(label):
    diagram = labelled(label).diagram()
    assert shown(diagram.svg()).count(label) == 3
    assert shown(pygraphviz.AGraph(string=diagram.dot()).draw(format="svg", prog="nop2")).count(label) == 3


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_label_shows_as_typed_in_a_pdf():
    label = r"<b>&amp;\N"
    text = subprocess.run(["pdftotext", "-", "-"], input=labelled(label).diagram().pdf(), capture_output=True).stdout
    assert text.decode().count(label) == 3


def test_control_characters_leave_the_svg_well_formed():
    assert "a b" in shown(labelled("a\x01b").diagram().svg())


def test_diagrams_in_one_page_share_no_ids():
    diagram = rbd.load(BRIDGE)["bridge"].diagram()
    assert sorted(re.findall(r' id="(.*?)"', diagram.svg(prefix="p"))) == [f"p-block{number}" for number in range(1, 6)]


@pytest.mark.parametrize(
    ("extension", "start"), [("svg", b"<svg "), ("png", b"\x89PNG"), ("PDF", b"%PDF"), ("dot", b"// Bridge\ndigraph")]
)
def test_the_extension_picks_the_format(cli, capfd, extension, start):
    result = cli("draw", BRIDGE, "-o", f"out.{extension}")
    assert (result.exit_code, result.output, capfd.readouterr().err) == (0, f"wrote out.{extension}\n", "")
    rbd.load(BRIDGE)["bridge"].diagram().save(f"saved.{extension}")
    assert Path(f"out.{extension}").read_bytes().startswith(start)
    assert Path(f"out.{extension}").read_bytes() == Path(f"saved.{extension}").read_bytes()


def test_another_process_gives_the_same_bytes_and_no_warnings():
    hall = MODELS / "data_hall.rbd"
    done = run(hall, "--color", "importance", PYTHONHASHSEED="7", PYTHONIOENCODING="ascii")
    assert (done.stdout, done.stderr) == (rbd.load(hall)["hall"].diagram(color="importance").svg().encode(), b"")


TWO = """model "Plant"
param n = 4
type x { mtbf = 990 h, mttr = 10 h }
block bank = parallel(n * x)
system one "First" = series(bank, x)
system two "Second" = balance(load = process(trend = 5 kW, sigma = 1 kW), supply = 8 kW)
"""


def test_every_system_goes_on_one_sheet_unless_some_are_chosen(cli):
    assert {"Plant", "First", "Second"} <= set(shown(cli("draw", "model.rbd", model=TWO).stdout))
    chosen = shown(cli("draw", "model.rbd", "--system", "one", "--set", "n=7").stdout)
    assert "×7 in parallel" in chosen
    assert "Second" not in chosen
    assert shown(cli("draw", "model.rbd", "--system", "one", "--subsystem", "bank").stdout)[0] == "bank"


def test_of_several_systems_one_with_no_importance_is_left_white(cli):
    texts = shown(cli("draw", "model.rbd", "--color", "importance", "--exact", model=TWO).stdout)
    assert "Criticality > 99 %" in texts
    assert any(text.startswith("Second: Not coloured") for text in texts)
    assert cli("draw", "model.rbd", "--color", "importance", "--exact", "--system", "two").exit_code == 2


def test_json(cli):
    one = json.loads(cli("draw", "model.rbd", "--json", "--depth", "1", model=TWO).stdout)["systems"]["one"]
    assert one == {"svg": rbd.loads(TWO)["one"].diagram(depth=1).svg(), "folded": ["bank"], "notes": []}


@pytest.mark.parametrize(
    "arguments",
    [["-o", "old.jpg"], ["--system", "three"], ["--subsystem", "bank"], ["--at", "5 kW"], ["--depth", "-1"]],
)
def test_bad_input_leaves_the_old_file(cli, arguments):
    Path("old.svg").write_text("old")
    assert cli("draw", "model.rbd", "-o", "old.svg", *arguments, model=TWO).exit_code == 2
    assert Path("old.svg").read_text() == "old"


def test_without_graphviz_the_error_names_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", "")
    result = cli("draw", BRIDGE, "-o", "out.svg")
    assert result.exit_code == 2
    assert "libglib2.0-0" in result.stderr
    assert cli("draw", BRIDGE, "-o", "out.dot").exit_code == 0


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for `dot` is a shell script")
def test_a_dot_on_the_path_stands_in(tmp_path, monkeypatch):
    diagram = rbd.load(BRIDGE)["bridge"].diagram()
    expected = diagram.svg()
    (tmp_path / "answer").write_bytes(pygraphviz.AGraph(string=diagram.dot()).draw(format="svg", prog="nop2"))
    (tmp_path / "dot").write_text(f'#!/bin/sh\ncd "{tmp_path}"; echo "$@" > arguments; cat > input; cat answer\n')
    (tmp_path / "dot").chmod(0o755)
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert diagram.svg() == expected
    assert (tmp_path / "arguments").read_text() == "-Knop2 -Tsvg\n"
    assert (tmp_path / "input").read_text(encoding="utf-8") == diagram.dot()


@pytest.mark.skipif(sys.platform != "linux", reason="fonts are hidden through fontconfig")
def test_with_no_font_the_error_names_one(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    done = run(BRIDGE, "-o", tmp_path / "out.png", FONTCONFIG_FILE=str(tmp_path / "fonts.conf"))
    assert done.returncode == 2
    assert b"fonts-liberation" in done.stderr
