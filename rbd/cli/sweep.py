"""`rbd sweep`."""

from pathlib import Path
from typing import Any

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.cli.study_options import run_study, study_options
from rbd.model.errors import ModelError


@click.command("sweep")
@study_options
@click.option("--plot", type=click.Choice(["lines", "heat"]), help="The kind of plot, for -o FILE.svg, .png or .pdf.")
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    output: Path | None,
    plot: str | None,
    **study_values: Any,
) -> None:
    """The metrics of FILE over a grid of designs: as a table, JSON, .csv, .xlsx or a plot (.svg, .png, .pdf)."""
    from rbd.render.plots.style import PLOT_FORMATS
    from rbd.render.sweeps.documents import STUDY_FORMATS

    destination = Output.choose(output, as_json, STUDY_FORMATS)
    if plot and destination.format not in PLOT_FORMATS:
        raise ModelError("`--plot` needs a file for the plot", mend="add `-o sweep.svg`")
    model = options.open_model(file, settings)
    study = run_study("sweeping", model, systems, destination.format, **study_values)
    with progress_bar("writing"):
        document = study.document(destination.format, plot=plot)
    destination.write(document)
