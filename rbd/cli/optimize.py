"""`rbd optimize`."""

from pathlib import Path
from typing import Any

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.cli.study_options import run_study, study_options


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
    from rbd.render.sweeps.documents import STUDY_FORMATS

    destination = Output.choose(output, as_json, STUDY_FORMATS)
    model = options.open_model(file, settings)
    study = run_study(
        "optimizing", model, systems, destination.format, minimize=minimize, maximize=maximize, **study_values
    )
    if study.is_infeasible and destination.path:
        click.echo(study.document(titled=False), err=True, nl=False)
    else:
        with progress_bar("writing"):
            document = study.document(destination.format)
        destination.write(document)
    if study.is_infeasible:
        raise click.exceptions.Exit(options.NOT_MET)
