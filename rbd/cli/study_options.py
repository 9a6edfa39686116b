"""The options that `sweep` and `optimize` share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from rbd.cli import options
from rbd.cli.progress import progress_bar
from rbd.cli.workers import workers
from rbd.model.errors import ModelError

if TYPE_CHECKING:
    from rbd import Model, Study

_Command = TypeVar("_Command", bound=Callable[..., None])

_OPTIONS = [
    options.file,
    click.option(
        "--vary",
        multiple=True,
        required=True,
        metavar="NAME=VALUES",
        help="A param or field, and its values: 0%,15%,30% or 1:6 or 2h:8h:2h or 1h:1000h:log4. Repeatable.",
    ),
    options.systems,
    options.settings,
    options.metrics,
    options.at,
    click.option("--require", multiple=True, metavar="TEXT", help="A requirement beside the file's. Repeatable."),
    click.option("--simulate", is_flag=True, help="Simulate each design, all with the same seed."),
    click.option("--horizon", metavar="TIME", help="Simulate over this time: 1yr."),
    click.option("--runs", type=int, help="Simulated runs of each design."),
    click.option("--seed", type=int, help="Simulate with this seed; with --precision, that of the estimates."),
    options.precision,
    click.option("--confidence", metavar="SHARE", help="Of the minimum failure-free period: 80%."),
    click.option("--jobs", type=click.IntRange(min=1), default=1, help="Processes to work in."),
    options.as_json,
    options.output,
]


def study_options(command: _Command) -> _Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def run_study(
    description: str,
    model: Model,
    systems: tuple[str, ...],
    file_format: str,
    vary: tuple[str, ...],
    metrics: tuple[str, ...],
    at: tuple[str, ...],
    jobs: int,
    **others: Any,
) -> Study:
    """With a progress bar and processes, which end with it."""
    varied = options.assignments(vary, "--vary")
    if len(varied) < len(vary):
        raise ModelError("`--vary` names an input twice", mend="list all its values in one, as in `sets=1:4,6`")
    source = click.get_current_context().get_parameter_source
    stated = [name for name in ("precision", "exact") if source(name) is not click.core.ParameterSource.DEFAULT]
    if stated:
        others["seed"] = None  # The model has it.
        for name in ("simulate", "horizon", "runs", "confidence"):
            if source(name) is not click.core.ParameterSource.DEFAULT:
                raise ModelError(f"`--{stated[0]}` doesn't go with `--{name}`, which simulates", mend="remove one")
    others |= {"systems": options.names(systems), "metrics": options.names(metrics), "at": at or None}
    with progress_bar(description) as progress, workers(jobs) as executor:
        return model.study(varied, format=file_format, executor=executor, progress=progress, **others)
