"""Running Graphviz: the one inside pygraphviz, or else a `dot` on the PATH."""

from __future__ import annotations

import os
import shutil
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from rbd.model.errors import ModelError
from rbd.render.diagram.dot import POINTS_PER_INCH, font_name
from rbd.render.diagram.lettering import NAME, text_width

_LIBRARIES = "libexpat1 libglib2.0-0 libx11-6 libxext6 libxrender1"
_FONT = "fonts-liberation"
_PROBES = ("illilli" * 10, "Transformer MTBF 1,250 h " * 4)
_ONE_AT_A_TIME = threading.Lock()
"""Graphviz keeps its state in globals."""


def render(source: str, file_format: str) -> bytes:
    try:
        import pygraphviz
    except (ImportError, OSError) as error:
        return _render_with_program(source, file_format, str(error))
    with _ONE_AT_A_TIME, _silenced():
        try:
            graph = pygraphviz.AGraph(string=source)
        except ValueError:
            raise ModelError("Graphviz can't read this diagram", mend="draw less of it, with `--depth`") from None
        graph.has_layout = True
        try:
            return bytes(graph.draw(format=file_format))
        except ValueError as error:
            raise ModelError(f"Graphviz can't write {file_format.upper()}: {error}") from None
        finally:
            graph.close()


def _render_with_program(source: str, file_format: str, why: str) -> bytes:
    program = shutil.which("dot")
    if program is None:
        raise ModelError(
            f"Graphviz can't be loaded ({why}), and there is no `dot` on the PATH",
            mend=f"install Graphviz, or on Debian or Ubuntu what the built-in one needs: `apt-get install {_LIBRARIES} "
            f"{_FONT}`; a .dot file can be written without either",
        )
    done = subprocess.run([program, "-Knop2", f"-T{file_format}"], input=source.encode(), capture_output=True)
    if done.returncode or not done.stdout:
        reason = " ".join(done.stderr.decode(errors="replace").split())
        raise ModelError(f"`{program}` can't write {file_format.upper()}: {reason}", mend="install all of Graphviz")
    return done.stdout


@contextmanager
def _silenced() -> Iterator[None]:
    """The wheel's fontconfig is older than most systems' settings for it, and says so on standard error."""
    try:
        kept = os.dup(2)
    except OSError:  # A program with no console has no standard error.
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


@cache
def text_scale() -> float:
    """For formats whose letters this machine draws: how much to shrink them where its font is wider than Arial."""
    nodes = "".join(f'n{place} [label="{probe}"]' for place, probe in enumerate(_PROBES))
    style = f'shape=plain pos="0,0" fontname="{font_name(NAME)}" fontsize={NAME.size}'
    lines = render(f"graph {{ layout=nop2 node [{style}] {nodes} }}", "plain").decode().splitlines()
    narrow, usual = (float(line.split()[4]) * POINTS_PER_INCH for line in lines if line.startswith("node "))
    # With no font, every letter is drawn as the same empty box.
    if narrow / len(_PROBES[0]) >= 0.9 * usual / len(_PROBES[1]):
        raise ModelError(
            "this machine has no font for the diagram's text",
            mend=f"install Arial or Liberation Sans, on Debian or Ubuntu with `apt-get install {_FONT}`, or write .svg",
        )
    return min(1, round(1.03 * text_width(_PROBES[1], NAME) / usual, 2))
