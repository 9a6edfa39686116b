"""Results out: to standard output or to a file, in the format that was asked for."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from rbd.formats.extensions import extension_of, format_of
from rbd.formats.text import check_writable, write_file
from rbd.model.errors import ModelError


@dataclass(frozen=True)
class Output:
    """Where a result goes. Made before the work starts, so that a wrong extension is refused at once."""

    path: Path | None
    format: str
    """An extension without its dot: `txt`, `json`, `svg`."""

    @staticmethod
    def choose(path: Path | None, as_json: bool = False, others: Sequence[str] = (), *, plain: bool = True) -> Output:
        """`others` are the formats beside text and JSON, or in place of them unless `plain`."""
        formats = [*(["txt", "json"] if plain else []), *others]
        if path is None or str(path) == "-":
            return Output(None, "json" if as_json else formats[0])
        check_writable(path)
        if as_json and extension_of(path) not in others:
            return Output(path, "json")
        if as_json:
            raise ModelError(f"`--json` doesn't go into `{path}`", mend="leave out `--json`, or name a .json file")
        return Output(path, format_of(path, formats, "this command"))

    @property
    def plot(self) -> Path | None:
        """The path, if it is that of a plot."""
        from rbd.render.plots.style import PLOT_FORMATS

        return self.path if self.format in PLOT_FORMATS else None

    def write(self, content: str | bytes, *, for_programs: bool = False) -> None:
        """Only plain text for people goes to standard output in its own encoding. All else is UTF-8."""
        if isinstance(content, str) and not content.endswith("\n"):
            content += "\n"
        if self.path is None:
            if sys.stdout is None:
                raise ModelError("standard output is closed", mend="name a file with `-o`")
            if isinstance(content, str) and (for_programs or self.format != "txt"):
                content = content.encode(errors="replace")
            click.echo(content, nl=False)
        else:
            write_file(self.path, content)
            self.announce()

    def announce(self) -> None:
        click.echo(f"wrote {self.path}", err=True)

    def write_json(self, result: Any) -> None:
        self.write(json.dumps(_plain(result), indent=2, allow_nan=False))

    def write_systems(self, results: Mapping[str, Any], /, **others: Any) -> None:
        self.write_json({"systems": results, **others})


def _plain(value: Any) -> Any:
    """JSON has no infinity or `nan`: they become "Infinity" and null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value
