"""`rbd check`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.model.errors import MetricError

if TYPE_CHECKING:
    from rbd import System

_UNDECIDED = 2


@click.command("check")
@options.file
@options.systems
@options.settings
@options.estimation
@options.as_json
@options.output
def command(
    file: Path, systems: tuple[str, ...], settings: tuple[str, ...], as_json: bool, output: Path | None
) -> None:
    """Errors and warnings in FILE, single points of failure, and each requirement with its margin.

    The exit status is 1 if a requirement is not met, and 2 if one can't be checked or stays undecided.
    """
    from rbd.render.text.driver_tables import single_points_text
    from rbd.render.text.metric_tables import requirements_text, system_notes
    from rbd.render.text.tables import note_lines

    destination = Output.choose(output, as_json)
    model = options.open_model(file, settings, with_findings=False)
    names = [system.name for system in options.chosen_systems(model, systems)] if len(model) or systems else []
    for caution in (cautions := model.cautions):
        click.echo(str(caution), err=True)
    warnings = [*model.warnings, *cautions]
    with progress_bar("checking"):
        records = model.check(names)
    if unknown := [record for record in records if "verdict" not in record]:
        click.echo(requirements_text(records), err=True)
        raise MetricError(model.diagnostic(each, "this requirement can't be checked") for each in unknown)
    points = {name: _single_points(model[name], ranges=destination.format != "json") for name in names}
    if destination.format == "json":
        destination.write_systems(
            {
                name: {
                    "requirements": [record for record in records if record["system"] == name],
                    "single_points": points[name]["units"],
                    "notes": points[name]["notes"],
                }
                for name in names
            },
            warnings=[
                {key: getattr(warning, key) for key in ("file", "line", "column", "message", "mend")}
                for warning in warnings
            ],
            findings=model.findings,
            **({"requirements": [each for each in records if not each["system"]]} if model.result_names else {}),
        )
    else:
        counts = {"system": len(names), "requirement": len(records), "warning": len(warnings)}
        tally = ", ".join(f"{count or 'no'} {word}{'' if count == 1 else 's'}" for word, count in counts.items())
        sections = [
            f"{file}: no errors, {tally}",
            note_lines(model.findings),
            "\n".join(single_points_text(name, each) for name, each in points.items() if each["units"] is not None),
            note_lines(system_notes(points)),
            requirements_text(records) if records else "",
        ]
        destination.write("\n\n".join(filter(None, sections)))
    if any(record["met"] is None for record in records):
        raise click.exceptions.Exit(_UNDECIDED)
    if not all(record["met"] for record in records):
        raise click.exceptions.Exit(options.NOT_MET)


def _single_points(system: System, ranges: bool) -> Mapping[str, Any]:
    try:
        return system.single_points(ranges=ranges)
    except MetricError as error:
        return {"units": None, "notes": [f"Not checked: {error.reason}."]}
