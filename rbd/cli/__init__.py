"""The command line: arguments in, results out. Each command's module is imported only when it runs."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
from importlib import import_module

import click

from rbd.model.errors import ModelError, did_you_mean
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
    "sweep": ("sweep", "The metrics over a grid of designs."),
    "solve": ("solve", "The value of one param that just meets a target."),
    "optimize": ("optimize", "The Pareto front within the requirements."),
    "size": ("size", "Backup storage for an availability target."),
    "simulate": ("simulate", "Monte Carlo over a planning horizon."),
    "convert": ("convert", "Open-PSA XML to .rbd and back."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"there is no command `{cmd_name}`; {did_you_mean(cmd_name, _COMMANDS, 'see `rbd --help`')}")
        command: click.Command = import_module(f"rbd.cli.{_COMMANDS[cmd_name][0]}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> None:
        try:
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
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Nor is there any point in collecting on the way out.
    commands(prog_name="rbd")
