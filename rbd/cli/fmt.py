"""`rbd fmt`."""

from pathlib import Path

import click

from rbd import format_file
from rbd.model.errors import Diagnostic, ModelError


@click.command("fmt")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--check", is_flag=True, help="Write nothing, and exit with 1 if a file would change.")
def command(files: tuple[Path, ...], check: bool) -> None:
    """Put each FILE in the one layout. Only white space changes, and a file with a syntax error is left alone."""
    errors: list[Diagnostic] = []
    changed = False
    for file in dict.fromkeys(files):
        try:
            if format_file(file, check=check):
                changed = True
                click.echo(f"{'would format' if check else 'formatted'} {file}")
        except ModelError as error:
            errors += error.diagnostics
    if errors:
        raise ModelError(errors)
    if changed and check:
        raise click.exceptions.Exit(1)
