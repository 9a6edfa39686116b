"""The live panel in a real browser, against what `--set` and `--down` give."""

import json
import math
import shlex

import pytest
from scipy import special

import rbd
from tests.support import ROOT
from tests.support.browser import PROGRAM, Browser

pytestmark = pytest.mark.skipif(not PROGRAM, reason="there is no Chromium")

PLANT = """
param repair "Repair </script>" = 8 h
param pumps "Pumps" = 3
param budget = 5 h
type pump "Pump" { mtbf = 2000 h, mttr = repair, beta = 2 % }
type genset "Diesel" { mtbf = 900 h, mttr = 20 h, fts = 1 % }
block grid "Grid" { rate = 3 / yr, mttr = 2 h }
block constructor "<b>Valve</b>" { mtbf = 9e5 h, mttr = repair }
block source "Source" = standby(grid, genset, switch = 99 %)
block line "Line" = series(constructor, pump)
system plant "Plant" = series(source, parallel(line, kofn(2, pumps * pump)))
result per_outage = plant.downtime / (plant.failure_frequency * 1 yr)
require plant.availability >= 99.9 %
require per_outage <= budget
require plant.reliability(24 h) >= 99 %
require plant.outage_risk(1 yr) <= 50 %
"""
TESTED = """
type pump "Pump" { mtbf = 20_000 h, mttr = 10 h, test_interval = 500 h }
block feed "Feed" { mtbf = 9e5 h, mttr = 4 h }
system plant = series(feed, parallel(3 * pump))
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("browser"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def plant():
    model = rbd.loads(PLANT).with_estimation(precision="30%")
    return model, model.report()


def slider(browser, label):
    return f"[data-slider='{browser.each('.controls label span').index(label)}']"


def block(label):
    return f"figure:not([hidden]) .block[aria-label^={json.dumps(label)}]"


def changed(browser, model):
    """The model with the options that the panel shows."""
    words = shlex.split(browser.each(".command code")[0])
    options = list(zip(words[::2], words[1::2], strict=True))
    model = model.with_values(dict(text.split("=") for option, text in options if option == "--set"))
    return model.with_down([name for option, name in options if option == "--down"]), [text for _, text in options]


def figures(browser):
    return list(map(float, browser.each("[data-column]", "each.dataset.value")))


def expect(browser, model, options, rel=1e-9):
    model, found = changed(browser, model)
    assert found == options
    system = model.select()[0]
    assert figures(browser) == pytest.approx([system.downtime, system.failure_frequency], rel=rel)
    return model


def test_sliders_and_clicks_give_what_set_and_down_do(browser, plant):
    model, html = plant
    browser.open(html)
    expect(browser, model, [])
    browser.press("ArrowRight", "ArrowRight", on=slider(browser, "Repair </script>"))
    expect(browser, model, ["repair=12 h"])
    browser.point(block("Pump #2"))
    expect(browser, model, ["repair=12 h", "plant.pump[2]"])
    browser.point(block("Grid"))
    now = expect(browser, model, ["repair=12 h", "plant.pump[2]", "grid"])
    verdicts = ["met" if each["met"] else "NOT MET" for each in now.check()[:3]]
    assert browser.each(".verdicts .verdict") == [*verdicts, "not followed"]
    assert "NOT MET" in verdicts

    measures = now["plant"].importance()["units"]
    for label, name in (("Pump #1", "pump (common cause)"), ("Diesel", "source.genset")):
        shown = float(browser.each(block(label), "each.dataset.criticality")[0])
        assert shown == pytest.approx(measures[name]["criticality"])
    browser.point("#reset")
    expect(browser, model, [])
    assert browser.each(".verdicts .verdict")[0] == "met"
    assert [each["request"]["url"][:5] for each in browser.seen("Network.requestWillBeSent")] in (
        ["file:"],
        ["file:", "data:"],
    )


def test_a_count_a_stack_and_a_group_from_the_keyboard(browser, plant):
    model, html = plant
    browser.open(html)
    browser.press("End", on=slider(browser, "Pumps"))
    expect(browser, model, ["pumps=5"])
    browser.press("Enter", " ", on=block("Pump #1 to #5"))
    expect(browser, model, ["pumps=5", "plant.pump[1]", "plant.pump[2]"])
    browser.press("ArrowDown", "Tab", "Enter", on="#take-out")
    expect(browser, model, ["pumps=5", "plant.pump[1]", "plant.pump[2]", "line"])
    browser.press("Enter", "Enter", on=block("Pump #1 to #5"))
    assert browser.each("[data-column='0'] b") == ["DOWN"]
    browser.press("Enter")
    expect(browser, model, ["pumps=5", "line"])


def test_an_approximation_keeps_to_its_stated_error_and_greys_out_the_rest(browser):
    model = rbd.loads(TESTED).with_estimation(exact=True)
    browser.open(model.report())
    trust = browser.each(".trust")[0]
    assert trust.startswith("Approximate")
    assert browser.each("[data-column='0'] b")[0].startswith("≈")
    error = float(trust.partition("off by ")[2].partition(" %")[0]) / 100
    assert error < 0.2
    browser.press("Home", on=slider(browser, "Pump: MTBF"))
    expect(browser, model, ["pump.mtbf=8000 h"], rel=error)
    browser.point("#reset")
    browser.point(block("Pump #3"))
    expect(browser, model, ["plant.pump[3]"], rel=1e-3)
    shares = [float(browser.each(block(f"Pump #{n}"), "each.dataset.criticality")[0]) for n in (1, 2, 3)]
    assert shares == pytest.approx([0.98, 0.98, 0], abs=0.03)

    assert browser.each(block("Pump #2"), "each.ariaDisabled") == ["true"]
    browser.point(block("Pump #2"))
    assert changed(browser, model)[1] == ["plant.pump[3]"]


def test_it_is_whole_in_print_and_without_scripts(browser, plant):
    def shown():
        return browser.each("h2", "each.checkVisibility() && each.textContent")

    browser.open(plant[1])
    headings = shown()
    assert all(headings)
    assert not browser.value("document.documentElement.scrollWidth > innerWidth")
    expected = [each != "What if?" and each for each in headings]
    browser.send("Emulation.setEmulatedMedia", media="print")
    assert shown() == expected
    browser.send("Emulation.setEmulatedMedia", media="")
    browser.send("Emulation.setScriptExecutionDisabled", value=True)
    browser.open(plant[1])
    assert shown() == expected
    browser.send("Emulation.setScriptExecutionDisabled", value=False)


def test_pointing_at_a_cause_lights_its_blocks(browser, plant):
    browser.open(plant[1])
    assert browser.each(".lit") == []
    browser.press(on=".system > div:nth-child(2) tbody tr:first-child")
    assert {title.split()[0] for title in browser.each(".lit title")} == {"Pump"}


def test_the_special_functions(browser):
    script = (ROOT / "rbd/render/report/formulas.js").read_text(encoding="utf-8")
    points = [(a, x) for a in (0.3, 1, 2.5, 11) for x in (0, 1e-6, 0.9, 1.4, 4, 60)]
    calls = "[FUNCTIONS.get('uppergamma')(a, x), FUNCTIONS.get('gamma')(a), FUNCTIONS.get('erfc')(a - x / 9)]"
    found = browser.value(f"{{ {script}; {json.dumps(points)}.map(([a, x]) => {calls}) }}")
    for (a, x), values in zip(points, found, strict=True):
        expected = [special.gammaincc(a, x) * math.gamma(a), math.gamma(a), math.erfc(a - x / 9)]
        assert values == pytest.approx(expected, rel=1e-10, abs=0)
