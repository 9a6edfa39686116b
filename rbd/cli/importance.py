"""`rbd importance`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar

at = click.option("--at", metavar="TIME", help="Go by the unreliability at this time, not the long run.")
metric = click.option("--metric", metavar="NAME", help="availability, reliability or point_availability.")


@click.command("importance")
@options.file
@options.systems
@options.settings
@options.estimation
@at
@click.option(
    "--metric", metavar="NAME", help="availability, reliability, point_availability, served, unserved_energy or shed."
)
@click.option("--top", type=click.IntRange(min=1), default=50, show_default=True, help="Rows in the table.")
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: str | None,
    metric: str | None,
    top: int,
    as_json: bool,
    output: Path | None,
) -> None:
    """How much each unit in FILE matters to its system, by falling criticality.

    \b
    Birnbaum        the chance that the system's state hangs on the unit
    criticality     the share of the system's chance of being down that a perfect unit would remove
    Fussell-Vesely  the share in which a minimal cut set with the unit is down
    RAW, RRW        the factors by which that chance rises with the unit down, and falls with it perfect
    """
    from rbd.render.text.driver_tables import importance_text

    destination = Output.choose(output, as_json)
    chosen = options.chosen_systems(options.open_model(file, settings), systems)
    with progress_bar("importance"):
        records = {system.name: system.importance(at=at, metric=metric) for system in chosen}
    if destination.format == "json":
        destination.write_systems(records)
    else:
        destination.write("\n\n".join(importance_text(name, record, top) for name, record in records.items()))
