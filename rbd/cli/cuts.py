"""`rbd cuts`."""

import sys
from pathlib import Path

import click

from rbd.cli import importance, options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar

_TOP_IN_A_TABLE, _TOP_IN_JSON = 20, 100


@click.command("cuts")
@options.file
@options.systems
@options.settings
@options.estimation
@importance.at
@importance.metric
@click.option("--order", type=click.IntRange(min=1), metavar="N", help="List only cut sets of at most N units.")
@click.option("--top", type=click.IntRange(min=0), metavar="N", help="List the N likeliest: 20, or 100 in JSON.")
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: str | None,
    metric: str | None,
    order: int | None,
    top: int | None,
    as_json: bool,
    output: Path | None,
) -> None:
    """The minimal cut sets of each system in FILE: how many, the likeliest, and the single points of failure."""
    from rbd.render.text.driver_tables import cut_sets_text

    destination = Output.choose(output, as_json)
    chosen = options.chosen_systems(options.open_model(file, settings), systems)
    if top is None:
        top = _TOP_IN_JSON if destination.format == "json" else _TOP_IN_A_TABLE
    with progress_bar("cut sets"):
        records = {system.name: system.cuts(top=top, order=order, at=at, metric=metric) for system in chosen}
    if destination.format == "json":
        sys.set_int_max_str_digits(0)  # The count has a limit of its own.
        destination.write_systems(records)
    else:
        texts = (cut_sets_text(each.name, records[each.name], each.single_points(ranges=True)) for each in chosen)
        destination.write("\n\n".join(texts))
