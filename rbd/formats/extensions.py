"""The format that an output file's extension names."""

import os
from collections.abc import Sequence
from pathlib import Path

from rbd.model.errors import ModelError, listing


def extension_of(path: str | os.PathLike[str]) -> str:
    """In lower case, without its dot."""
    return Path(path).suffix.lower().removeprefix(".")


def format_of(path: str | os.PathLike[str], formats: Sequence[str], subject: str) -> str:
    """The extension, which must be one of the `formats` that `subject` can be written in."""
    if extension_of(path) not in formats:
        known = listing((f".{each}" for each in formats), len(formats)).replace(" and ", " or ")
        raise ModelError(f"the extension of `{path}` names no format of {subject}", mend=f"end it in {known}")
    return extension_of(path)
