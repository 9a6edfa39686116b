"""Model files in the one layout."""

from __future__ import annotations

import os
from pathlib import Path

from rbd.formats.text import FILE_SIZE, decode, encode_like, line_end, plain_lines, read_bytes, write_file
from rbd.language.parsing.formatter import formatted
from rbd.model.errors import ModelError, Source


def format_text(text: str, *, name: str = "<text>") -> str:
    """A model's text in the layout of `rbd fmt`. A syntax error raises `ModelError`, with `name` for the file.

    >>> rbd.format_text("block pump{mtbf=990h,mttr=10h}")
    'block pump { mtbf = 990 h, mttr = 10 h }\\n'
    """
    FILE_SIZE.check(len(text), f"`{name}`")
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    return mark + formatted(Source(name, plain_lines(text))).replace("\n", line_end(text))


def format_file(path: str | os.PathLike[str], *, check: bool = False) -> bool:
    """Lay out a file, keeping its encoding and line ends. Whether it changed; with `check`, whether it would.

    >>> rbd.format_file("bridge.rbd", check=True)
    False
    """
    name = os.fspath(path)
    if Path(path).suffix.lower() in (".xml", ".csv", ".tsv", ".xlsx"):
        raise ModelError(f"`{name}` is not a .rbd file", mend="only those have a layout")
    before = read_bytes(Path(path))
    source = Source(name, decode(before, name))
    text = formatted(source)
    after = before if text == source.text else encode_like(before, text, name)
    if after != before and not check:
        write_file(path, after, in_place=True)
    return after != before
