"""`rbd convert`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.model.errors import ModelError


@click.command("convert")
@options.file
@options.systems
@options.settings
@click.option(
    "--metric",
    metavar="NAME",
    help="What the fault tree is to give: point_availability (the default), reliability or availability.",
)
@options.output
def command(
    file: Path, systems: tuple[str, ...], settings: tuple[str, ...], metric: str | None, output: Path | None
) -> None:
    """Write a .rbd FILE as Open-PSA fault trees (.xml), or the other way round."""
    formats = ["rbd", "xml"] if file.suffix.lower() == ".xml" else ["xml"]
    destination = Output.choose(output, others=formats, plain=False)
    if destination.format == "rbd" and (systems or metric):
        raise ModelError("`--system` and `--metric` are for writing .xml", mend="leave them out")
    model = options.open_model(file, settings)
    if destination.format == "rbd":
        destination.write(model.to_rbd())
    else:
        destination.write(model.to_open_psa(systems=options.names(systems), metric=metric or "point_availability"))
