"""`rbd simulate`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.cli.workers import workers

_SHOWN_ON_REQUEST = ("unavailability", "failure_frequency", "unreliability", "point_unavailability")


@click.command("simulate")
@options.file
@click.option("--horizon", default="1yr", show_default=True, metavar="TIME", help="The length of each run.")
@click.option("--runs", default=1000, show_default=True, metavar="N", help="How many runs.")
@click.option("--seed", default=0, show_default=True, metavar="S", help="One seed gives one result.")
@click.option(
    "--confidence", default="80%", show_default=True, metavar="SHARE", help="The running times that last `mffp`."
)
@click.option("--jobs", default=1, show_default=True, type=click.IntRange(1), metavar="N", help="Processes to use.")
@click.option("--no-exact", is_flag=True, help="Leave out the exact values.")
@options.systems
@options.settings
@options.at
@options.metrics
@options.as_json
@options.output
def command(
    file: Path,
    horizon: str,
    runs: int,
    seed: int,
    confidence: str,
    jobs: int,
    no_exact: bool,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: tuple[str, ...],
    metrics: tuple[str, ...],
    as_json: bool,
    output: Path | None,
) -> None:
    """Monte Carlo of every system in FILE over a horizon, from new, with 95 % intervals.

    `--at` adds the reliability, the point availability and mttf. `-o` with .svg, .png or .pdf also plots a timeline and
    the running times.
    """
    from rbd.render.plots.style import PLOT_FORMATS
    from rbd.render.text.simulation_tables import simulation_text
    from rbd.render.text.tables import printable

    destination = Output.choose(output, as_json, PLOT_FORMATS)
    model, asked = options.open_model(file, settings), options.names(metrics)
    with workers(jobs) as executor, progress_bar("simulating") as progress:
        results = model.simulate(
            options.names(systems),
            horizon=horizon,
            runs=runs,
            seed=seed,
            confidence=confidence,
            at=at,
            metrics=asked,
            exact=not no_exact,
            plot=destination.plot,
            executor=executor,
            progress=progress,
        )["systems"]
    if destination.plot:
        destination.announce()
    if destination.format == "json":
        destination.write_systems(results)
        return
    tables = [simulation_text(name, result, [] if asked else _hidden(result)) for name, result in results.items()]
    (Output.choose(None) if destination.plot else destination).write(
        "\n\n".join(filter(None, [printable(model.title), *tables]))
    )


def _hidden(result: Mapping[str, Any]) -> list[str]:
    unused = [name for name in ("cost", "surplus_energy") if not result[name]["high"]]
    return [*_SHOWN_ON_REQUEST, *unused, *([] if result["failures"]["mean"] else ["mttr"])]
