"""`rbd eval`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.model.errors import ModelError

if TYPE_CHECKING:
    from rbd import Model, System
    from rbd.results import Summary

Grouping: TypeAlias = Literal["start", "hour", "month"]

_CHANCES = ("availability", "unavailability", "reliability", "point_availability")


@click.command("eval")
@options.file
@options.systems
@options.settings
@options.at
@options.metrics
@click.option("--by", type=click.Choice(["start", "hour", "month"]), help="An outage's metrics by when it starts.")
@click.option("--bounds", is_flag=True, help="Add each metric's range from the inputs' intervals.")
@click.option("--samples", type=click.IntRange(1), metavar="N", help="Add percentiles from N random sets of inputs.")
@click.option("--seed", type=click.IntRange(0), metavar="S", help="Of estimates and --samples. The default is 0.")
@options.precision
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: tuple[str, ...],
    metrics: tuple[str, ...],
    by: Grouping | None,
    bounds: bool,
    samples: int | None,
    seed: int | None,
    as_json: bool,
    output: Path | None,
) -> None:
    """The metrics of every system in FILE, side by side.

    With -o FILE.svg, .png or .pdf, a plot of the metrics over time, up to the last time of --at;
    with --by, over the starts.
    """
    from rbd.render.plots.style import PLOT_FORMATS
    from rbd.render.text.metric_choice import hidden_metrics, with_complements
    from rbd.render.text.metric_tables import metrics_text, results_text, system_notes
    from rbd.render.text.tables import note_lines, printable

    destination = Output.choose(output, as_json, PLOT_FORMATS)
    model = options.open_model(file, settings)
    named, plot = options.names(metrics), destination.plot
    asked = [name for name in named if name not in model.result_names]
    asked_results = [name for name in named if name not in asked]
    if plot and asked_results:
        raise ModelError(f"`{asked_results[0]}` is a result, which has no curve", mend="`rbd sweep` can plot it")
    if by:
        if asked_results or (destination.format != "json" and (bounds or samples)):
            raise ModelError("`--by` takes no results, and ranges only in JSON", mend="ask for those without `--by`")
        _by_start(
            model,
            options.chosen_systems(model, systems),
            asked,
            at,
            by,
            destination,
            bounds=bounds,
            samples=samples,
            seed=seed or 0,
        )
        return
    only_results = bool(not asked and not plot and (asked_results or (model.result_names and not len(model))))
    summaries: Mapping[str, Summary]
    with progress_bar("evaluating") as progress:
        ranges: dict[str, Any] = {"bounds": bounds, "samples": samples, "seed": seed or 0, "progress": progress}
        if plot:
            summaries = model.plot(plot, systems=options.names(systems), metrics=asked, at=at or None, **ranges)[
                "systems"
            ]
        elif only_results:
            summaries = {}
        else:
            computed = asked if destination.format == "json" else with_complements(asked)
            chosen = options.chosen_systems(model, systems)
            summaries = {system.name: system.evaluate(computed, at=at or None, **ranges) for system in chosen}
        has_results = not plot and model.result_names and (asked_results or not asked or destination.format == "json")
        results = model.evaluate_results(asked_results) if has_results else None
    if results and (bounds or samples):
        results["notes"].append("The inputs' intervals are not carried over to results.")
    fault_tree = file.suffix.lower() == ".xml"
    if fault_tree and not asked and not any(each.get(name) for each in summaries.values() for name in _CHANCES):
        raise ModelError(f"the top event has no probability\n{note_lines(system_notes(summaries))}")
    if plot:
        if notes := note_lines(system_notes(summaries)):
            click.echo(notes, err=True)
        destination.announce()
    elif destination.format == "json":
        destination.write_systems(summaries, **dict(results or {}))
    else:
        hidden = hidden_metrics(asked, summaries.values(), times_given=bool(at), fault_tree=fault_tree)
        tables = [metrics_text(summaries, hidden) if summaries else "", results_text(results) if results else ""]
        destination.write("\n\n".join(filter(None, [printable(model.title), *tables])))


def _by_start(
    model: "Model",
    chosen: "list[System]",
    asked: list[str],
    at: tuple[str, ...],
    by: Grouping,
    destination: Output,
    **ranges: Any,
) -> None:
    from rbd.render.text.metric_choice import with_complements
    from rbd.render.text.metric_tables import system_notes
    from rbd.render.text.supply_tables import starts_text
    from rbd.render.text.tables import note_lines

    computed = asked if destination.format == "json" else with_complements(asked)
    summaries = {system.name: system.evaluate(computed, at=at or None, by=by, **ranges) for system in chosen}
    shown = asked or ["reliability", "shed"]
    if destination.plot:
        from rbd.render.plots.supplies import plot_starts

        if notes := note_lines(system_notes(summaries)):
            click.echo(notes, err=True)
        labels = {system.name: system.label for system in chosen}
        destination.write(plot_starts(summaries, by, shown, labels, model.title, destination.format))
    elif destination.format == "json":
        destination.write_systems(summaries)
    else:
        destination.write("\n\n".join(starts_text(name, summary, by, shown) for name, summary in summaries.items()))
