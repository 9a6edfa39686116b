"""`rbd eval`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output


@click.command("eval")
@options.file
@options.systems
@options.settings
@options.at
@options.metrics
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: tuple[str, ...],
    metrics: tuple[str, ...],
    as_json: bool,
    output: Path | None,
) -> None:
    """The metrics of every system in FILE, side by side."""
    from rbd.model.metrics import METRICS, metric_named
    from rbd.render.metric_tables import metrics_text
    from rbd.render.tables import printable

    destination = Output.choose(output, as_json)
    model = options.open_model(file, settings)
    asked = options.names(metrics)
    # A table needs the complement of a chance near one to show its nines.
    complements = [] if destination.format == "json" else [c for name in asked if (c := metric_named(name).complement)]
    summaries = {
        system.name: system.evaluate([*asked, *complements], at=at or None)
        for system in options.chosen_systems(model, systems)
    }
    if destination.format == "json":
        destination.write_systems(summaries)
        return
    if asked:
        hidden = [name for name in METRICS if name not in asked]
    else:
        hidden = ["point_unavailability", *([] if at else ["point_availability"])]
        hidden += [] if any(summary["cost"] for summary in summaries.values()) else ["cost"]
    destination.write("\n\n".join(filter(None, [printable(model.title), metrics_text(summaries, hidden)])))
