"""The command line: arguments in, results out. Each command's module is imported only when it runs."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import NoReturn

import click

from rbd.version import VERSION

BAD_INPUT, INTERRUPTED = 2, 130

# Each command: the module that holds it as `command`, and its line in `rbd --help`.
_COMMANDS = {
    "eval": ("evaluate", "The metrics of every system, side by side."),
    "check": ("check", "Errors, warnings, and each requirement with its margin."),
    "examples": ("examples", "List the bundled models, or copy one here."),
    "draw": ("draw", "The block diagram, as SVG, PNG, PDF or DOT."),
    "report": ("report", "One self-contained HTML file for a design review."),
    "diff": ("diff", "What changed in a design, and what that did to the metrics."),
    "formula": ("formula", "A metric in closed form."),
    "sensitivity": ("sensitivity", "How much a metric moves with each input, ranked."),
    "importance": ("importance", "How much each unit matters."),
    "cuts": ("cuts", "Minimal cut sets, and single points of failure."),
    "capacity": ("capacity", "Each level of capacity, with its long-run chance."),
    "contingency": ("contingency", "What if it is out? What is then exposed, and the risk."),
    "sweep": ("sweep", "The metrics over a grid of designs."),
    "solve": ("solve", "The value of one param that just meets a target."),
    "optimize": ("optimize", "The Pareto front within the requirements."),
    "size": ("size", "Backup storage for an availability target."),
    "simulate": ("simulate", "Monte Carlo over a planning horizon."),
    "convert": ("convert", "Open-PSA XML to .rbd and back."),
    "fmt": ("fmt", "Put model files in the one layout."),
    "lsp": ("lsp", "A language server, for an editor to start."),
}


class _OutputError(Exception):
    """Carries a broken pipe past click, which would leave with 1: here that means "not met"."""


@contextmanager
def _passing_on_a_broken_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError as error:
        raise _OutputError(error) from None


class _Commands(click.Group):
    @_passing_on_a_broken_pipe()
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            from rbd.model.errors import did_you_mean

            ctx.fail(f"there is no command `{cmd_name}`; {did_you_mean(cmd_name, _COMMANDS, 'see `rbd --help`')}")
        command: click.Command = import_module(f"rbd.cli.{_COMMANDS[cmd_name][0]}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    @_passing_on_a_broken_pipe()
    def invoke(self, ctx: click.Context) -> None:
        from rbd.formats.text import separate_run
        from rbd.model.errors import ModelError

        try:
            with separate_run():
                super().invoke(ctx)
        except ModelError as error:
            click.echo(str(error), err=True)
            ctx.exit(BAD_INPUT)
        except MemoryError:
            click.echo("error: the machine ran out of memory\n  ask for less, or lower a limit", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("stopped", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, message="rbd %(version)s")
def commands() -> None:
    """Reliability block diagrams from plain-text .rbd files.

    Start with `rbd examples`. Exit status: 0 done, 1 a requirement or target is not met, 2 bad input.
    """


def main() -> None:
    # A model is a great many small records with no cycles among them, so frequent collection only costs time.
    gc.set_threshold(200_000, 20, 100)
    # The matrices here are small, and a thread pool costs more start-up time and address space than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper) and isinstance(sys.stdout.buffer, io.FileIO):
        # Unbuffered, as with PYTHONUNBUFFERED, it would drop in silence what a full disk doesn't take.
        sys.stdout = open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Nor is there any point in collecting on the way out.
    try:
        commands(prog_name="rbd")
    except (OSError, _OutputError) as error:
        _end_on(error if isinstance(error, OSError) else error.args[0])


def _end_on(error: OSError) -> NoReturn:
    subject = f"can't use `{error.filename}`" if error.filename else "can't write the output"
    with suppress(OSError):
        click.echo(f"error: {subject}: {error.strerror or error}", err=True)
    for stream in (1, 2):  # Or Python would try again on the way out, and change the exit status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.exit(BAD_INPUT)
