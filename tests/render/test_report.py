import hashlib
import os
import re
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
        self.feed(re.sub(r'<span class="whole">(.*?)</span>', r"\1", html))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.texts.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture(scope="module")
def html():
    return rbd.loads(MODEL).report()


def test_it_holds_each_section_in_order(html):
    text = Page(html).text.partition("Assumptions Model")[2]
    words = ["Summary", "What if?", "NOT MET", "Over time", "Causes of downtime", "Cut sets"]
    words += ["single points of failure: feed and valve", "Importance", "Sensitivity", "Contingencies", "Ranges"]
    words += ["Formula for downtime", "90 % interval 800 h to 1,500 h"]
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
    assert [tag for tag, _ in page.tags if tag in ("b", "script")] == ["script", "script"]
    assert page.text.count(LABEL) >= 5


def test_the_summary_speaks_in_sentences(html):
    # The feed is down 1 h in 5,001, and both pumps (10 / 1,010)^2 of the time: 2.98e-4 in all, or 2.61 h a year.
    summary = Page(html).text.partition("Summary Performance")[2].partition("What if?")[0]
    assert "The expected downtime is 2.61 h a year. Outages come about 1.9 times a year" in summary
    assert "1 of the 2 requirements is met. Not met." in summary
    assert "Feed down: 67 % of the downtime." in summary
    assert "2 units can't be taken out without an outage: feed and valve." in summary


def test_the_title_block_has_only_what_was_given(cli):
    model = "system s { availability = 99 % }"
    options = [
        "--title",
        "Stage <3>",
        "--client",
        "A & B",
        "--author",
        "Design office",
        "--date",
        "May",
        "--revision",
        "C",
    ]
    assert cli("report", "model.rbd", *options, model=model).exit_code == 0
    page = Page(Path("model.html").read_text(encoding="utf-8"))
    assert "Stage <3> Client A & B Author Design office Date May Revision C Model model.rbd" in page.text
    assert not re.search("Client|Author|Date|Revision", Page(rbd.loads(model).report()).text)


def test_estimates_carry_their_errors_and_exact_refuses():
    model = rbd.loads(
        """type x "Pump" { life = weibull(shape = 2, mean = 900 h), repair = lognormal(mean = 20 h, sigma = 1) }
        system s = standby(2 * x, crews = 1)
        require s.downtime <= 1000 h"""
    )
    text = Page(model.with_estimation(precision="20%").report()).text
    assert re.search(r"expected downtime is [\d.]+ h \([\d.]+ h to [\d.]+ h\) a year", text)
    assert re.search(r"met s: downtime at most 1,000 h / yr [\d.]+ h / yr ±", text)
    assert not re.search(r"rbd simulate|The report has no|--|outage_risk", text)
    with pytest.raises(rbd.MetricError, match="--exact"):
        model.with_estimation(exact=True).report()


def test_a_note_is_given_once_and_a_hopeless_mission_is_passed_over():
    text = "type x { life = weibull(shape = 2, mean = 90 h) }\nsystem s = series(x, standby(2 * x))"
    page = Page(rbd.loads(text).report()).text
    assert page.count("added up numerically") <= 1
    assert "by unreliability at 24 h" in page


def test_an_argument_is_shown_with_its_interval():
    text = "system s { life = weibull(shape = estimate(2, low = 1.5, high = 3), scale = 9 yr) }"
    assert "s: life shape s.life.shape 2 (90 % interval 1.5 to 3)" in Page(rbd.loads(text).report()).text


def test_like_subsystems_are_drawn_once():
    rooms = "".join(f"block room{n} = series({', '.join(['parallel(a, b)'] * 12)})\n" for n in range(6))
    text = (
        f"type a, b {{ mtbf = 900 h, mttr = 1 h }}\n{rooms}system s = series({', '.join(f'room{n}' for n in range(6))})"
    )
    model = rbd.loads(text)
    html = model.report()
    assert html.count('<figure class="diagram"') == 1
    assert "room0 room1, room2, room3, room4 and room5 are built alike." in Page(html).text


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
    assert "feed: repair time = 2h" in Path("model.html").read_text(encoding="utf-8")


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
            pages.append(
                re.search(r"chance of being down is (.*?%)", Page(Path("model.html").read_text(encoding="utf-8")).text)[
                    1
                ]
            )
            if not saves:
                raise KeyboardInterrupt
            name, content = saves.pop(0)
            Path(name).write_text(content)

    monkeypatch.setattr(time, "sleep", save_while_waiting)
    result = cli("report", "model.rbd", "--watch", model='import "parts.rbd"\nsystem s = x')
    assert pages == ["9 %", "9 %", "6.5 %", "6.5 %", "23 %"]
    assert result.stderr.count("parts.rbd:1:25: error") == 1
    assert result.exit_code == 0
