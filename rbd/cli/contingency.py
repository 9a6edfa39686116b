"""`rbd contingency`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar


@click.command("contingency")
@options.file
@options.systems
@options.settings
@click.option("--window", default="8h", metavar="TIME", help="How long it is out: 8h by default.")
@click.option("--order", type=click.IntRange(min=1), default=1, metavar="N", help="Up to N out at once: 2 for pairs.")
@click.option("--top", type=click.IntRange(min=1), default=25, metavar="N", help="Show the N worst rows: 25.")
@options.estimation
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    window: str,
    order: int,
    top: int,
    as_json: bool,
    output: Path | None,
) -> None:
    """What if it is out? For each unit and named block in FILE: whether the system stays up without it, the single
    points of failure that then appear, and the risk of an outage meanwhile.
    """
    from rbd.render.text.contingency_tables import contingency_text

    destination = Output.choose(output, as_json)
    records = {}
    for system in options.chosen_systems(options.open_model(file, settings), systems):
        with progress_bar(system.name) as progress:
            records[system.name] = system.contingency(window=window, order=order, progress=progress)
    if destination.format == "json":
        destination.write_systems(records)
    else:
        destination.write("\n\n".join(contingency_text(name, record, top) for name, record in records.items()))
