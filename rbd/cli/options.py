"""The arguments that commands have in common."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from rbd.model.errors import ModelError, listing

if TYPE_CHECKING:
    from rbd import Model, System

NOT_MET = 1

_FURTHER_FILES, _DOWN = "rbd.further_files", "rbd.down"
_ESTIMATION = "rbd.estimation"
_Command = TypeVar("_Command", bound=Callable[..., None])


def file(command: _Command) -> _Command:
    """FILE. Any further files of an Open-PSA model go straight to `open_model`."""

    def keep(context: click.Context, _: click.Parameter, paths: tuple[Path, ...]) -> None:
        context.meta[_FURTHER_FILES] = paths

    path = click.Path(path_type=Path)
    further = click.argument("further", nargs=-1, type=path, metavar="[MORE.xml]...", expose_value=False, callback=keep)
    return click.argument("file", type=path)(further(command))


def settings(command: _Command) -> _Command:
    """`--set`, and `--down`, which goes straight to `open_model`."""

    def keep(context: click.Context, _: click.Parameter, names: tuple[str, ...]) -> None:
        context.meta[_DOWN] = names

    changes = "Change a param or field: repair=4h. Repeatable."
    out = "Take a unit or block out for good: side_a. Repeatable."
    down = click.option("--down", multiple=True, metavar="NAME", help=out, expose_value=False, callback=keep)
    return click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help=changes)(down(command))


def _kept(context: click.Context, parameter: click.Parameter, value: object) -> None:
    context.meta.setdefault(_ESTIMATION, {})[parameter.name] = value


def precision(command: _Command) -> _Command:
    """`--precision` and `--exact`, which go straight to `open_model`, as does a command's own `--seed`."""
    width, refuse = "Of estimates: the half-width to work toward. The default is 2%.", "Refuse in place of estimating."
    exact = click.option("--exact", is_flag=True, help=refuse, expose_value=False, callback=_kept)
    return click.option("--precision", metavar="SHARE", help=width, expose_value=False, callback=_kept)(exact(command))


def estimation(command: _Command) -> _Command:
    """Those, and `--seed`."""
    words = "Of estimates: one seed gives one result. The default is 0."
    seed = click.option("--seed", type=click.IntRange(0), metavar="N", help=words, expose_value=False, callback=_kept)
    return precision(seed(command))


systems = click.option("--system", "systems", multiple=True, metavar="NAME", help="Only this system. Repeatable.")
at = click.option("--at", "at", multiple=True, metavar="TIMES", help="Mission times: 24h,14d.")
metrics = click.option("--metric", "metrics", multiple=True, metavar="NAME", help="Only this metric. Repeatable.")
as_json = click.option("--json", "as_json", is_flag=True, help="Answer in JSON, at full precision.")
output = click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write to a file; its extension picks the format."
)


def open_model(path: Path, settings: Iterable[str] | None = None, *, with_findings: bool = True) -> Model:
    """Load a model, and show its warnings and what data it read. With `settings`, apply those and `--down`."""
    from rbd import load

    given = click.get_current_context().meta
    model = load(path, *given.get(_FURTHER_FILES, ()))
    if changes := assignments(settings or (), "--set"):
        model = model.with_values(changes)
    if settings is not None and given.get(_DOWN):
        model = model.with_down(given[_DOWN])
    context = click.get_current_context()
    if context.meta.get(_ESTIMATION):
        asked = {"seed": context.params.get("seed"), **context.meta[_ESTIMATION]}
        if any(asked.values()):
            model = model.with_estimation(**asked)
    for warning in model.warnings:
        click.echo(str(warning), err=True)
    for finding in model.findings if with_findings else ():
        click.echo(finding, err=True)
    return model


def assignments(texts: Iterable[str], option: str) -> dict[str, str]:
    """`NAME=VALUE` texts by name; of two for one name, the last."""
    pairs = [text.partition("=") for text in texts]
    for name, equals, value in pairs:
        if not (name.strip() and value.strip()):
            raise ModelError(
                f"`{option} {name}{equals}{value}` needs a name and a value", mend="write it like `repair=4h`"
            )
    return {_plain_name(name): value.strip() for name, _, value in pairs}


def names(texts: Iterable[str]) -> list[str]:
    """The names of a repeatable option, which may also be listed with commas, outside brackets."""
    return [name.strip() for text in texts for name in re.split(r",(?![^()]*\))", _plain_name(text)) if name.strip()]


def _plain_name(text: str) -> str:
    """`rack[1, 2]` is `rack[1][2]`, as in a file."""
    return re.sub(r"(?<=\d),\s*(?=[\d, ]+\])", "][", text.strip())


def chosen_systems(model: Model, asked: Iterable[str]) -> list[System]:
    """Those of `--system`, or else all."""
    return model.select(names(asked))


def one_system(model: Model, asked: Iterable[str]) -> System:
    """For a result that can be of one system only."""
    chosen = chosen_systems(model, asked)
    if len(chosen) > 1:
        raise ModelError(
            "this takes one system", mend=f"choose with `--system`: {listing((s.name for s in chosen), 12)}"
        )
    return chosen[0]
