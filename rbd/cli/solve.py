"""`rbd solve`."""

from pathlib import Path

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.model.errors import ModelError


@click.command("solve")
@options.file
@click.option("--for", "name", required=True, metavar="NAME", help="The param or field to solve for.")
@click.option(
    "--require", multiple=True, metavar="TEXT", help='In place of the file\'s: "hall.downtime <= 5 min". Repeatable.'
)
@click.option("--between", metavar="LOW:HIGH", help="Search only here: 1h:24h.")
@options.systems
@options.settings
@options.estimation
@options.as_json
@options.output
def command(
    file: Path,
    name: str,
    require: tuple[str, ...],
    between: str | None,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    output: Path | None,
) -> None:
    """The value of one param or field of FILE that just meets the requirements.

    The exit status is 1 if none does; the best that can be had is then shown, with what limits it. It is 2 where the
    intervals of estimates leave that open.
    """
    from rbd.render.text.solutions import solution_text

    destination = Output.choose(output, as_json)
    model = options.open_model(file, settings)
    with progress_bar(f"solving for {name}") as progress:
        ends = None if between is None else _ends(between)
        solution = model.solve(name, require=require, systems=options.names(systems), between=ends, progress=progress)
    if destination.format == "json":
        names = [record["system"] for record in solution["requirements"]]
        if not all(names):  # A requirement on a result belongs to no one system.
            names = [system.name for system in options.chosen_systems(model, systems)]
        destination.write_systems(dict.fromkeys(names, solution))
    else:
        destination.write(solution_text(solution, model.input(name)))
    if solution["value"] is None:
        is_undecided = all(record["met"] is not False for record in solution["requirements"])
        raise click.exceptions.Exit(2 if is_undecided else options.NOT_MET)


def _ends(text: str) -> tuple[str, str]:
    low, _, high = (part.strip() for part in text.partition(":"))
    if not (low and high):
        raise ModelError(f"`--between {text}` needs two ends", mend="write it like `1:20` or `1h:24h`")
    return low, high
