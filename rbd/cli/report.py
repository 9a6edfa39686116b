"""`rbd report`."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rbd.cli import options
from rbd.cli.output import Output
from rbd.cli.progress import progress_bar
from rbd.model.errors import ModelError

if TYPE_CHECKING:
    from rbd import Model

_POLL_SECONDS = 0.2
_RETRY_SECONDS = 1


@click.command("report")
@options.file
@options.systems
@options.settings
@options.at
@options.estimation
@click.option("--title", help="For the title block; by default the model's title.")
@click.option("--client", help="For the title block.")
@click.option("--author", help="For the title block.")
@click.option("--date", help="For the title block, as written. None is filled in unasked.")
@click.option("--revision", help="For the title block.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="The .html file; by default named after FILE.")
@click.option("--watch", is_flag=True, help="Build it again whenever the model or its data is saved, until Ctrl-C.")
def command(
    file: Path,
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    at: tuple[str, ...],
    output: Path | None,
    watch: bool,
    **title_block: str | None,
) -> None:
    """One self-contained HTML file for a design review of FILE. It needs no network, and prints well."""
    destination = Output.choose(output or Path(f"{file.stem}.html"), others=["html", "htm"], plain=False)

    def write(model: Model) -> None:
        with progress_bar("report") as progress:
            page = model.report(systems=options.names(systems), at=at or None, progress=progress, **title_block)
        destination.write(page)

    if watch:
        _watch(file, lambda: options.open_model(file, settings), write)
    else:
        write(options.open_model(file, settings))


def _watch(file: Path, load: Callable[[], Model], write: Callable[[Model], None]) -> None:
    """An error is shown, and leaves the last good report in place."""
    click.echo(f"watching {file}; press Ctrl-C to stop", err=True)
    files, shown = {file}, ""
    try:
        while True:
            seen = _stamps(files)
            try:
                model = load()
                files = {file, *model.files}
                seen = {path: seen.get(path, stamp) for path, stamp in _stamps(files).items()}
                write(model)
            except ModelError as error:
                if str(error) != shown:
                    click.echo(shown := str(error), err=True)
                # A model that doesn't load can't say which files it reads, so there is none to wait on.
                time.sleep(_RETRY_SECONDS)
                continue
            shown = ""
            while _stamps(seen) == seen:
                time.sleep(_POLL_SECONDS)
            time.sleep(_POLL_SECONDS)  # An editor may still be writing.
    except KeyboardInterrupt:
        click.echo("stopped watching", err=True)


def _stamps(paths: Iterable[Path]) -> dict[Path, tuple[int, int] | None]:
    stamps: dict[Path, tuple[int, int] | None] = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[path] = (status.st_mtime_ns, status.st_size)
        except OSError:
            stamps[path] = None
    return stamps
