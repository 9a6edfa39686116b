from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import rbd
from tests.support import close

MODEL = """model "Cost $5 & <b>$6</b>"
type x { mtbf = estimate(1000 h, low = 500 h, high = 2000 h) }
system _one = x
system many "Six ""big"" sets" = parallel(6 * x)
"""


def texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_the_command_gives_the_same_file_each_time(cli):
    for name in ("a.svg", "b.svg"):
        assert cli("eval", "model.rbd", "--at", "1d,2d", "--bounds", "-o", name, model=MODEL).exit_code == 0
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()
    shown = texts("a.svg")
    assert {"Cost $5 & <b>$6</b>", "_one", 'Six "big" sets', "time (hours)"} <= set(shown)
    assert any("not a confidence interval" in text for text in shown)
    assert any(text.startswith("99.9999") for text in shown)


def test_what_is_plotted(tmp_path):
    plotted = rbd.loads(MODEL).plot(tmp_path / "a.png", systems="_one", bounds=True)["systems"]["_one"]
    times = np.array(plotted["at"])
    assert (times[0], times[-1]) == (0, 2160)
    assert plotted["reliability"] == close(np.exp(-times / 1000).tolist())
    assert plotted["bounds"]["reliability"]["low"] == close(np.exp(-times / 500).tolist())
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("fields", ["availability = 100 %", "availability = 0"])
def test_a_flat_curve(tmp_path, fields):
    model = rbd.loads(f"type x {{ {fields} }}\nsystem s = x")
    model.plot(tmp_path / "a.pdf", metrics=["point_availability", "unreliability"])
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--metric", "mtbf"], "doesn't change with time"),
        (["--metric", "shed"], "has no `supply`"),
        (["--at", "0h"], "no time to plot"),
        (["--bounds", "--samples", "9"], "one band"),
    ],
)
def test_a_refusal_leaves_the_file(cli, arguments, words):
    Path("a.svg").write_text("old")
    result = cli("eval", "model.rbd", "-o", "a.svg", *arguments, model=MODEL)
    assert (result.exit_code, Path("a.svg").read_text()) == (2, "old")
    assert words in result.stderr


def test_a_non_coherent_tree_has_a_curve(tmp_path):
    (tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="f"><define-gate name="top"><not><event name="a"/></not></define-gate>'
        '<define-basic-event name="a"><exponential><float value="0.1"/><system-mission-time/></exponential>'
        "</define-basic-event></define-fault-tree></opsa-mef>"
    )
    curves = rbd.load(tmp_path / "tree.xml").plot(tmp_path / "curve.svg", at=10)["systems"]["top"]
    assert curves["point_unavailability"][-1] == close(np.exp(-1))
