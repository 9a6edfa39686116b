import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import pytest

import rbd
from tests.support import ROOT

LABEL = '<b>"A&B"</b> \\N $x$ {{ 1 }}'
QUOTED = '"{}"'.format(LABEL.replace('"', '""'))
MODEL = f"""
model {QUOTED}
param spare = 1
type pump {QUOTED} {{ mtbf = estimate(1000 h, low = 800 h, high = 1500 h), mttr = 10 h, source = "</script> survey" }}
block feed {{ mtbf = 5000 h, mttr = 1 h }}
block valve {{ mtbf = 9e6 h, mttr = 1 h }}
system plant {QUOTED} = series(parallel(series(feed, pump), series(feed, pump)), valve)
require plant.availability >= 99.9 %
require plant.downtime <= 5 min
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture(scope="module")
def html():
    return rbd.loads(MODEL).report()


def test_it_holds_each_section_in_order(html):
    text = Page(html).text.partition("Assumptions Model")[2]
    words = ["Requirements", "NOT MET", "Metrics", "Over time", "Cut sets", "single points of failure: feed and valve"]
    words += ["Importance", "Sensitivity", "Ranges", "Formula for availability", "90 % interval 800 h to 1,500 h"]
    words += ["</script> survey", "spare is never used", hashlib.sha256(MODEL.encode()).hexdigest(), rbd.__version__]
    places = [text.index(word) for word in words]
    assert places == sorted(places)
    assert "<math" in html


def test_it_needs_nothing_else_and_a_label_stays_text(html):
    page = Page(html)
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    links = [*page.values("href"), *page.values("xlink:href"), *page.values("src"), *re.findall(r"url\((.*?)\)", html)]
    assert {link for link in links if link.removeprefix("#") not in ids} == {"data:,"}
    assert [tag for tag, _ in page.tags if tag in ("b", "script")] == ["script"]
    assert page.text.count(LABEL) >= 5


def test_what_does_not_apply_is_left_out_with_one_line():
    text = "type x { life = weibull(shape = 2, mean = 9 h), mttr = 1 h }\nsystem s = standby(2 * x, crews = 1)"
    assert re.search(r"Formula: left out\. \w", Page(rbd.loads(text).report()).text)


def test_a_note_is_given_once_and_a_hopeless_mission_is_passed_over():
    text = "type x { life = weibull(shape = 2, mean = 90 h) }\nsystem s = series(x, standby(2 * x))"
    page = Page(rbd.loads(text).report()).text
    assert page.count("added up numerically") == page.count("counts as one item") == 1
    assert "By unreliability at 24 h" in page


def test_an_argument_is_shown_with_its_interval():
    text = "system s { life = weibull(shape = estimate(2, low = 1.5, high = 3), scale = 9 yr) }"
    assert "s.life.shape 2 (90 % interval 1.5 to 3)" in Page(rbd.loads(text).report()).text


def test_folded_subsystems_get_diagrams_of_their_own():
    rooms = "".join(f"block room{n} = series({', '.join(['parallel(a, b)'] * 12)})\n" for n in range(6))
    text = (
        f"type a, b {{ mtbf = 900 h, mttr = 1 h }}\n{rooms}system s = series({', '.join(f'room{n}' for n in range(6))})"
    )
    model = rbd.loads(text)
    assert model.report().count('<figure class="diagram"') == len(model["s"].diagram().folded) > 0


def test_the_same_input_gives_the_same_bytes_from_any_folder(cli, tmp_path):
    assert cli("report", "model.rbd", "--set", "feed.mttr=2h", model=MODEL).exit_code == 0
    command = [
        sys.executable,
        "-m",
        "rbd",
        "report",
        tmp_path / "model.rbd",
        "--set",
        "feed.mttr=2h",
        "-o",
        tmp_path / "again.html",
    ]
    subprocess.run(command, check=True, cwd=ROOT, env={**os.environ, "PYTHONHASHSEED": "7"}, capture_output=True)
    assert Path("model.html").read_bytes() == Path("again.html").read_bytes()
    assert "feed.mttr=2h" in Path("model.html").read_text(encoding="utf-8")


def test_watch_rebuilds_on_save_and_survives_errors(cli, monkeypatch):
    Path("parts.rbd").write_text("type x { availability = 91 % }")
    Path("more.rbd").write_text("")
    saves = [
        ("parts.rbd", "type x { availability = 9.2 }  "),
        ("parts.rbd", "type x { availability = 93.5 % }"),
        ("model.rbd", 'import "more.rbd"\nsystem s = y'),
        ("more.rbd", "type y { availability = 77 % }"),
    ]
    pages, sleeps = [], []

    def save_while_waiting(seconds):
        sleeps.append(seconds)
        if len(sleeps) % 3 == 0:
            pages.append(re.search(r"<strong>(.*?)<", Path("model.html").read_text(encoding="utf-8"))[1])
            if not saves:
                raise KeyboardInterrupt
            name, content = saves.pop(0)
            Path(name).write_text(content)

    monkeypatch.setattr(time, "sleep", save_while_waiting)
    result = cli("report", "model.rbd", "--watch", model='import "parts.rbd"\nsystem s = x')
    assert pages == ["91 %", "91 %", "93.5 %", "93.5 %", "77 %"]
    assert result.stderr.count("parts.rbd:1:25: error") == 1
    assert result.exit_code == 0


PROBE = """<script>
const lit = () => [...document.querySelectorAll(".lit")].map(block => block.querySelector("title").textContent);
const row = document.querySelector("[data-blocks]");
const outline = document.querySelector("#" + row.dataset.blocks.split(" ")[0] + " .outline");
const width = () => getComputedStyle(outline).strokeWidth;
const found = {before: lit(), plain: width()};
row.dispatchEvent(new MouseEvent("mouseenter"));
Object.assign(found, {during: lit(), bold: width()});
row.dispatchEvent(new MouseEvent("mouseleave"));
found.after = lit();
found.overflow = document.documentElement.scrollWidth > innerWidth;
found.stacked = [...document.querySelectorAll("mfrac")].every(
  each => each.children[0].getBoundingClientRect().top < each.children[1].getBoundingClientRect().top);
document.body.textContent = "FOUND" + JSON.stringify(found) + "END";
</script>"""


def test_in_a_browser_pointing_at_a_cut_set_lights_its_blocks(html, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("there is no Chromium")
    (tmp_path / "report.html").write_text(html.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1000,800 --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    found = json.loads(re.search(r"FOUND(\{.*\})END", shown)[1])
    assert (found["before"], found["during"], found["after"]) == ([], ["feed", "feed"], [])
    assert found["bold"] != found["plain"]
    assert found["stacked"]
    assert not found["overflow"]
