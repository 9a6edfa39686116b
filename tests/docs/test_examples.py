"""Runs every example in the manual. The blocks of one page run in order, in one empty folder.

- `rbd`: a whole model, which must load. With `# name.rbd` as its first line it is saved under that name.
- `csv file=name.csv`, or any other block with `file=`: saved under that name.
- `console`: each `$ rbd ...` runs, and what follows must be its output, where `...` stands for any text. It must
  exit with 0, or with the status given at the end of the command, as in `# exit 1`.
- `python` runs, and `pycon` is a doctest; both share one namespace.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import rbd
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(text, cli):
    for entry in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "rbd", "use an `sh` block for other programs"
        result = cli(*arguments)
        status = re.search(r"# exit (\d)", command)
        assert result.exit_code == (int(status[1]) if status else 0), f"{command}\n{result.output}"
        if shown.strip():
            matches = doctest.OutputChecker().check_output(shown, result.output, LOOSELY)
            assert matches, f"$ {command}\n{result.output}"


def run_doctest(text, namespace, page):
    test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=LOOSELY).run(test, clear_globs=False).failed
    namespace.update(test.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli):
    namespace = {}
    for language, file, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = re.match(r"# (\S+\.rbd)\n", text) if language == "rbd" else None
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists()
        if heading:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
