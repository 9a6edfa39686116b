"""`rbd formula`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.questions import Answers
from rbd.model.errors import ModelError

_FORMATS = {"txt": "text", "tex": "latex", "py": "python", "mml": "mathml"}


@click.command("formula")
@options.file
@options.systems
@options.settings
@options.metrics
@options.at
@click.option(
    "--keep", multiple=True, metavar="NAMES", help="Leave only these inputs as symbols: repair,inverter.mtbf."
)
@click.option("--wrt", metavar="NAME", help="Differentiate by this input, or by t.")
@click.option("--approx", is_flag=True, help="The leading order for rare failures, with its error.")
@click.option("--within", metavar="SHARE", help="The fewest terms that come this near, each with its meaning: 1%.")
@click.option("--format", "text_format", type=click.Choice(list(_FORMATS.values())), help="How to write it.")
@options.estimation
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    metrics: tuple[str, ...],
    at: tuple[str, ...],
    keep: tuple[str, ...],
    wrt: str | None,
    approx: bool,
    within: str | None,
    text_format: str | None,
    as_json: bool,
    output: Path | None,
) -> None:
    """A metric of each system in FILE in closed form: the availability, unless --metric or --at says otherwise.

    Times are in hours, and the mission time is t. -o takes .txt, .json, .tex, .py or .mml.
    """
    destination = Output.choose(output, as_json, ["tex", "py", "mml"])
    if text_format and destination.format not in ("txt", "json") and _FORMATS[destination.format] != text_format:
        raise ModelError(f"`--format {text_format}` doesn't go into `{output}`", mend="leave out `--format`")
    model = options.open_model(file, settings)
    kept = options.names(keep) if keep else None
    answers = Answers(
        model,
        systems,
        metrics,
        at,
        lambda system, metric, time: system.derive(metric, keep=kept, wrt=wrt, approx=approx, at=time, within=within),
    )
    if destination.format != "json":
        first, *others = (each for _, each in answers.found)
        text_format = text_format or _FORMATS[destination.format]
        destination.write(first.text(text_format, followed_by=others), for_programs=text_format != "text")
        return
    destination.write_systems(
        answers.by_system(
            lambda each: {**each.record(), **({text_format: each.text(text_format)} if text_format else {})},
            {"expression": None, "definitions": [], "symbols": {}},
        )
    )
