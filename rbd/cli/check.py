"""`rbd check`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.model.errors import Diagnostic, MetricError


@click.command("check")
@options.file
@options.systems
@options.settings
@options.as_json
@options.output
def command(
    file: Path, systems: tuple[str, ...], settings: tuple[str, ...], as_json: bool, output: Path | None
) -> None:
    """Errors and warnings in FILE, and each requirement with its margin.

    The exit status is 1 if a requirement is not met, and 2 if one can't be checked.
    """
    from rbd.render.metric_tables import requirements_text
    from rbd.render.tables import note_lines

    destination = Output.choose(output, as_json)
    model = options.open_model(file, settings)
    names = [system.name for system in options.chosen_systems(model, systems)] if len(model) or systems else []
    records = model.check(names)
    if unknown := [record for record in records if record["met"] is None]:
        places = {requirement.text: requirement.span for requirement in model._definition.requirements}
        click.echo(requirements_text(records), err=True)
        raise MetricError(
            Diagnostic("this requirement can't be checked", places[each["requirement"]], each["notes"][0])
            for each in unknown
        )
    if destination.format == "json":
        destination.write_systems(
            {name: {"requirements": [record for record in records if record["system"] == name]} for name in names},
            warnings=[
                {key: getattr(warning, key) for key in ("file", "line", "column", "message", "mend")}
                for warning in model.warnings
            ],
            findings=model.findings,
        )
    else:
        counts = {"system": len(names), "requirement": len(records), "warning": len(model.warnings)}
        tally = ", ".join(f"{count or 'no'} {word}{'' if count == 1 else 's'}" for word, count in counts.items())
        sections = [
            f"{file}: no errors, {tally}",
            note_lines(model.findings),
            requirements_text(records) if records else "",
        ]
        destination.write("\n\n".join(filter(None, sections)))
    if not all(record["met"] for record in records):
        raise click.exceptions.Exit(options.NOT_MET)
