"""Runs every example in the manual. The blocks of one page run in order, in one empty folder.

- `rbd`: a whole model, which must load. With `# name.rbd` as its first line it is saved under that name. Those of the
  guide are there for every page.
- `csv file=name.csv`, or any other block with `file=`: saved under that name.
- `console`: each `$ rbd ...` runs, and what follows must be its output, where `...` stands for any text. It must
  exit with 0, or with the status given at the end of the command, as in `# exit 1`. An estimate, such as
  `2.3 min ±5 %`, need only agree within the two errors.
- `python` runs, and `pycon` is a doctest; both share one namespace.

An SVG that a page both writes and shows is renewed in docs/images by running this with RENEW_PICTURES=1.
"""

import doctest
import os
import re
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import rbd
from tests.support import ROOT
from tests.support.manual import BLOCK, PAGES, is_shown, page_name

LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
NAMED = re.compile(r"# (\S+\.rbd)\n")


@pytest.mark.parametrize(
    ("output", "expected"),
    [("a 2.4 h ±4 % b", True), ("a 3.4 h ±4 % b", False), ("a 2.3 s ±5 % b", False), ("a 2.3 h ±5 % c", False)],
)
def test_an_estimate_is_compared_within_its_error(output, expected):
    assert bool(is_shown("... 2.3 h ±5 %   b", output)) == expected


def run_console(text, cli):
    for entry in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "rbd", "use an `sh` block for other programs"
        result = cli(*arguments)
        status = re.search(r"# exit (\d)", command)
        assert result.exit_code == (int(status[1]) if status else 0), f"{command}\n{result.output}"
        if shown.strip():
            assert is_shown(shown, result.output), f"$ {command}\n{result.output}"


def run_doctest(text, namespace, page):
    test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=LOOSELY).run(test, clear_globs=False).failed
    namespace.update(test.globs)


def labels(picture):
    """Those of a diagram, which don't depend on the machine. A plot's ticks depend on matplotlib."""
    root = ElementTree.parse(picture).getroot()
    return [text for group in root.iter() if "block" in group.get("class", "").split() for text in group.itertext()]


def check_pictures(page):
    for target in re.findall(r"!\[.*?\]\((.*?\.svg)\)", page.read_text(encoding="utf-8")):
        if (fresh := Path(Path(target).name)).exists():
            if os.environ.get("RENEW_PICTURES"):
                shutil.copy(fresh, page.parent / target)
            assert labels(page.parent / target) == labels(fresh), "renew it with RENEW_PICTURES=1"


def save_the_guides_models():
    for page in (ROOT / "docs/guide").glob("*.md"):
        for language, _, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if language == "rbd" and (named := NAMED.match(text)):
                Path(named[1]).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_examples(page, cli):
    namespace = {}
    save_the_guides_models()
    for language, file, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = NAMED.match(text) if language == "rbd" else None
        if file or named:
            Path(file or named[1]).write_text(text, encoding="utf-8")
        if language == "rbd":
            rbd.loads(text)
        elif language == "console":
            run_console(text, cli)
        elif language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        elif language == "pycon":
            run_doctest(text, namespace, page)
    check_pictures(page)
