"""`rbd capacity`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.model.errors import MetricError


@click.command("capacity")
@options.file
@options.systems
@options.settings
@options.estimation
@options.as_json
@options.output
def command(
    file: Path, systems: tuple[str, ...], settings: tuple[str, ...], as_json: bool, output: Path | None
) -> None:
    """Each level of capacity that a system in FILE can have, with its long-run chance.

    With -o FILE.svg, .png or .pdf, a plot.
    """
    from rbd.render.plots.style import PLOT_FORMATS
    from rbd.render.text.metric_tables import system_notes
    from rbd.render.text.supply_tables import capacity_text
    from rbd.render.text.tables import note_lines

    destination = Output.choose(output, as_json, PLOT_FORMATS)
    model = options.open_model(file, settings)
    chosen = options.chosen_systems(model, systems)
    records, refusals = {}, {}
    for system in chosen:
        try:
            records[system.name] = system.capacity()
        except MetricError as error:
            refusals[system.name] = error
    if refusals and (systems or not records):
        raise next(iter(refusals.values()))
    if refusals:
        click.echo(note_lines(f"`{name}` is left out: {error.reason}." for name, error in refusals.items()), err=True)
    if destination.plot:
        from rbd.render.plots.supplies import plot_capacities

        if notes := note_lines(system_notes(records)):
            click.echo(notes, err=True)
        labels = {system.name: system.label for system in chosen}
        destination.write(plot_capacities(records, labels, model.title, destination.format))
    elif destination.format == "json":
        destination.write_systems(records)
    else:
        destination.write("\n\n".join(capacity_text(name, record) for name, record in records.items()))
