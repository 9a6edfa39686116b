"""`rbd lsp`."""

import click


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True, help="Some editors pass this. There is no other way.")
def command(stdio: bool) -> None:
    """A language server on standard input and output, for an editor to start."""
    from rbd.lsp.server import serve

    raise click.exceptions.Exit(serve())
