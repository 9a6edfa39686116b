"""`rbd diff`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output

_FORMATS = {"text": "txt", "json": "json", "markdown": "md", "md": "md"}


@click.command("diff")
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@options.systems
@options.settings
@options.at
@options.metrics
@options.estimation
@click.option("--format", "chosen", type=click.Choice(list(_FORMATS)), help="Markdown suits a pull request.")
@options.as_json
@options.output
def command(
    old: Path,
    new: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: tuple[str, ...],
    metrics: tuple[str, ...],
    chosen: str | None,
    as_json: bool,
    output: Path | None,
) -> None:
    """What changed from the design in OLD to that in NEW, and each metric and requirement before and after.

    --set and --down apply to NEW.
    """
    from rbd.render.text.differences import difference_markdown, difference_text
    from rbd.render.text.metric_choice import hidden_metrics, with_complements

    destination = Output.choose(output, as_json, ["md"])
    file_format = _FORMATS[chosen] if chosen else destination.format
    asked = options.names(metrics)
    before, after = options.open_model(old), options.open_model(new, settings)
    results = [name for name in asked if name in (*before.result_names, *after.result_names)]
    difference = before.diff(
        after,
        systems=options.names(systems),
        metrics=asked
        if file_format == "json"
        else [*results, *with_complements([n for n in asked if n not in results])],
        at=at or None,
    )
    if file_format == "json":
        destination.write_json(difference)
        return
    summaries = [side for each in difference["systems"].values() for side in (each["before"], each["after"]) if side]
    hidden = hidden_metrics(asked, summaries, times_given=bool(at))
    text = (difference_markdown if file_format == "md" else difference_text)(difference, hidden)
    destination.write(text, for_programs=file_format == "md")
