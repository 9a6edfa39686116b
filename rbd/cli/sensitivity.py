"""`rbd sensitivity`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.cli.questions import Answers

_USUAL_ROWS = 40


@click.command("sensitivity")
@options.file
@options.systems
@options.settings
@options.estimation
@options.metrics
@options.at
@click.option(
    "--top", type=click.IntRange(min=1), metavar="N", help="Rows in the table (40), or bars in the plot (15)."
)
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    metrics: tuple[str, ...],
    at: tuple[str, ...],
    top: int | None,
    as_json: bool,
    output: Path | None,
) -> None:
    """The derivative and elasticity of a metric for every param and field in FILE, ranked.

    The metric is the availability, unless --metric or --at says otherwise. -o tornado.svg (or .png, .pdf) plots it.
    """
    from rbd.render.plots.style import PLOT_FORMATS
    from rbd.render.plots.tornado import USUAL_BARS, tornado_plot
    from rbd.render.text.sensitivity_tables import sensitivity_text

    destination = Output.choose(output, as_json, PLOT_FORMATS)
    model = options.open_model(file, settings)
    with progress_bar("inputs") as progress:
        answers = Answers(
            model,
            systems,
            metrics,
            at,
            lambda system, metric, time: system.sensitivity(metric, at=time, progress=progress),
        )
    if destination.format == "json":
        destination.write_systems(answers.by_system(dict, {"inputs": {}}))
    elif destination.format == "txt":
        units = {name: model.input(name)["unit"] for _, each in answers.found for name in each["inputs"]}
        destination.write("\n\n\n".join(sensitivity_text(*each, units, top or _USUAL_ROWS) for each in answers.found))
    else:
        destination.write(tornado_plot(answers.found, destination.format, top or USUAL_BARS))
