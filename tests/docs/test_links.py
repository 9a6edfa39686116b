"""No link, anchor or path to the manual is dead, and no page or picture is out of reach."""

import re

import pytest

from tests.support import ROOT
from tests.support.manual import PAGES, page_name, prose


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_the_index_lists_every_page():
    listed = {target for target, _ in links(ROOT / "docs/README.md")}
    assert {page for page in PAGES if page.name != "README.md"} <= listed


def test_every_picture_is_shown():
    assert set((ROOT / "docs/images").iterdir()) <= {target for page in PAGES for target, _ in links(page)}


def test_the_source_names_only_pages_that_exist():
    patterns = ["pyproject.toml", "rbd/**/*.py", "models/**/*.rbd", "grammars/*.json", "grammars/*.md", "tests/**/*.py"]
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        for named in re.findall(r"\bdocs/[\w/-]+\.(?:md|svg|png)", path.read_text(encoding="utf-8")):
            assert (ROOT / named).exists(), f"{path} names {named}"
