"""`rbd examples`."""

import click

from rbd import copy_example, examples
from rbd.cli import options
from rbd.cli.output import Output
from rbd.render.text.tables import text_table


@click.command("examples")
@click.argument("name", required=False)
@options.as_json
def command(name: str | None, as_json: bool) -> None:
    """List the bundled models, or copy the one called NAME, with its data, into the current folder."""
    destination = Output.choose(None, as_json)
    if name:
        files = [str(path) for path in copy_example(name)]
        if as_json:
            destination.write_json({"files": files})
        else:
            destination.write("\n".join(files))
            click.echo(f"next: rbd eval {files[0]}", err=True)
    elif as_json:
        destination.write_json({"examples": examples()})
    else:
        destination.write(text_table(["name", "model"], examples().items(), "<<"))
        click.echo("\ncopy one here with: rbd examples NAME", err=True)
