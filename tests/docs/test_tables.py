"""The manual's lists of fields, metrics, commands, options and public names are those of the code."""

import re

import click
import pytest

import rbd
from rbd.cli import commands
from rbd.model.errors import ModelError
from rbd.model.fields import FIELDS
from rbd.model.metrics import METRICS, metric_named
from tests.support import ROOT


def rows(page, heading):
    """The cells of the tables under a heading, down to the next."""
    section = (ROOT / "docs" / page).read_text(encoding="utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    return [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| ")][1:]


def names(cell):
    return re.findall(r"`(\w+)`", cell)


def options(cell):
    return set(re.findall(r"`(--?[a-z-]+)", cell))


@pytest.mark.parametrize(
    ("page", "heading", "known"), [("language.md", "Fields of a unit", FIELDS), ("methods.md", "Metrics", METRICS)]
)
def test_a_table_has_each_name_once(page, heading, known):
    assert sorted(name for row in rows(f"reference/{page}", heading) for name in names(row[0])) == sorted(known)


def test_every_command_is_listed_with_its_options():
    context = click.Context(commands)
    listed = {names(row[0])[0]: options(row[2]) for row in rows("reference/commands.md", "Commands")}
    common = options("".join(row[0] for row in rows("reference/commands.md", "Common options")))
    assert sorted(listed) == sorted(commands.list_commands(context))
    for name, own in listed.items():
        params = commands.get_command(context, name).params
        assert own == {each.opts[0] for each in params if isinstance(each, click.Option)} - common, name


def test_every_public_name_is_listed():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    public = {name for owner in (rbd.Model, rbd.System) for name in dir(owner) if not name.startswith("_")}
    assert (public | set(rbd.__all__)) - set(METRICS) - {"__version__"} <= set(re.findall(r"`(?:rbd\.)?(\w+)", page))


def test_the_glossary_gives_the_names_that_errors_do():
    for theirs, ours in rows("glossary.md", "Figures"):
        for word in re.findall(r"\b[A-Z]{3,}\b", theirs):
            if word.lower() not in (*METRICS, "fit", "efor", "ups"):
                with pytest.raises(ModelError) as error:
                    metric_named(word)
                assert names(error.value.diagnostics[0].mend)[0] in names(ours), word
