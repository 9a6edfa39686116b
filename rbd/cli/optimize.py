"""`rbd optimize`."""

from pathlib import Path
from typing import Any

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.cli.study_options import open_study, study_options


@click.command("optimize")
@click.option("--minimize", multiple=True, metavar="OBJECTIVE", help="A metric or a varied input: cost. Repeatable.")
@click.option("--maximize", multiple=True, metavar="OBJECTIVE", help='The same: "reliability(14 d)". Repeatable.')
@study_options
def command(
    file: Path,
    minimize: tuple[str, ...],
    maximize: tuple[str, ...],
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    output: Path | None,
    **study_values: Any,
) -> None:
    """The designs of a grid that meet the requirements of FILE and that no other beats: the Pareto front.

    With one objective, the best design. The exit status is 1 if no design meets the requirements.
    """
    from rbd.render.sweeps.documents import STUDY_FORMATS, fronts_document

    destination = Output.choose(output, as_json, STUDY_FORMATS)
    model = options.open_model(file, settings)
    with open_study("optimizing", **study_values) as study:
        optima = model._optimize(study, options.names(systems), minimize, maximize, destination.format)
    is_met = any(len(optimum.candidates) for optimum in optima)
    if not is_met and destination.path:
        click.echo(fronts_document(optima, "", "txt"), err=True, nl=False)
    else:
        with progress_bar("writing"):
            document = fronts_document(optima, model.title, destination.format)
        destination.write(document)
    if not is_met:
        raise click.exceptions.Exit(options.NOT_MET)
