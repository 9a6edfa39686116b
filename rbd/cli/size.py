"""`rbd size`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output


@click.command("size")
@click.option("--load", required=True, metavar="POWER", help="The critical load: 500kW.")
@click.option("--outage", required=True, metavar="DURATION", help='4h, or "weibull(mean = 4 h, shape = 0.5)".')
@click.option("--from", "present", metavar="CHANCE", help="The supply's present availability: 99.99%.")
@click.option("--to", "target", metavar="CHANCE", help="The availability to reach: 99.999%.")
@click.option("--alpha", metavar="RATIO", help="In place of those two: target over present unavailability.")
@click.option("--storage-availability", default="100%", metavar="CHANCE", help="The store's own availability.")
@options.as_json
@options.output
def command(
    load: str,
    outage: str,
    present: str | None,
    target: str | None,
    alpha: str | None,
    storage_availability: str,
    as_json: bool,
    output: Path | None,
) -> None:
    """The power, duration and energy of backup storage for an availability target."""
    from rbd import size
    from rbd.render.text.sizing import sizing_text

    destination = Output.choose(output, as_json)
    result = size(load, outage, present=present, target=target, alpha=alpha, storage_availability=storage_availability)
    if destination.format == "json":
        destination.write_json(result)
    else:
        destination.write(sizing_text(result))
