"""`rbd draw`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.model.errors import listing

if TYPE_CHECKING:
    from rbd import Diagram, System


@click.command("draw")
@options.file
@options.systems
@click.option("--subsystem", metavar="NAME", help="Only this named group of the system.")
@click.option(
    "--depth",
    type=click.IntRange(0),
    metavar="N",
    help="Fold the named groups N levels down into boxes. By default, only as needed to fit a page.",
)
@click.option(
    "--color",
    "--colour",
    type=click.Choice(["importance"]),
    help="Shade the boxes by criticality, and mark single points of failure.",
)
@click.option("--at", metavar="TIME", help="Colours and folded boxes go by a mission this long, not the long run.")
@click.option("--no-headline", is_flag=True, help="Leave off the system's figures, which may take seconds to estimate.")
@options.settings
@options.estimation
@options.as_json
@options.output
def command(
    file: Path,
    systems: tuple[str, ...],
    subsystem: str | None,
    depth: int | None,
    color: str | None,
    at: str | None,
    no_headline: bool,
    settings: tuple[str, ...],
    as_json: bool,
    output: Path | None,
) -> None:
    """The block diagram of every system in FILE, on one sheet: .svg, .png, .pdf or .dot.

    With no -o the SVG goes to standard output, or from a terminal into the current folder, named after FILE.
    """
    from rbd.render.text.tables import printable

    as_json = as_json or (output is not None and output.suffix.lower() == ".json")
    if output is None and not as_json and sys.stdout.isatty():
        output = Path(f"{file.stem}.svg")
    destination = Output.choose(output, as_json, ["svg", "png", "pdf", "dot"], plain=False)
    model = options.open_model(file, settings)
    chosen = options.chosen_systems(model, systems) if subsystem is None else [options.one_system(model, systems)]

    def diagram_of(system: System) -> Diagram:
        return system.diagram(depth=depth, color=color, at=at, subsystem=subsystem, headline=not no_headline)

    if as_json:
        destination.write_systems({system.name: _record(diagram_of(system)) for system in chosen})
        return
    if len(chosen) == 1:
        diagram = diagram_of(chosen[0])
    else:
        diagram = model.diagram(
            [system.name for system in chosen], depth=depth, color=color, at=at, headline=not no_headline
        )
    # As bytes, since an SVG is UTF-8 whatever the terminal's encoding is.
    content = getattr(diagram, destination.format)()
    destination.write(content.encode() if isinstance(content, str) else content)
    if diagram.folded and depth is None:
        hint = f"folded to fit a page: {listing(diagram.folded)}; `--depth N` or `--subsystem NAME` shows more"
        click.echo(printable(hint), err=True)


def _record(diagram: Diagram) -> dict[str, object]:
    return {"svg": diagram.svg(), "folded": diagram.folded, "notes": diagram.notes}
