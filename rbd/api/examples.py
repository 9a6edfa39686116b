"""The bundled models."""

import os
import re
from pathlib import Path

from rbd.formats.bundled import bundled_folder
from rbd.formats.text import read_bytes, write_file
from rbd.model.errors import ModelError, did_you_mean


def examples() -> dict[str, str]:
    """Each bundled model's name, with its title.

    >>> rbd.examples()["bridge"]
    'A bridge: two feeders and a tie'
    """
    titles = {
        path.stem: re.search(r'^model "(.*)"', path.read_text(encoding="utf-8"), re.MULTILINE)
        for path in sorted(bundled_folder("models").glob("*.rbd"))
    }
    return {name: title[1] for name, title in titles.items() if title}  # A file with no title holds parts for others.


def copy_example(name: str, folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a bundled model and its data into a folder, and return the paths, the model's first.

    A file that is already there with other content is an error, and then nothing is written.

    >>> [path.name for path in rbd.copy_example("hybrid_plant")]
    ['hybrid_plant.rbd', 'synthetic_week.csv']
    """
    from rbd.api.model import load

    home, stem = bundled_folder("models"), name.removesuffix(".rbd")
    if stem not in examples():
        raise ModelError(
            f"there is no example `{name}`", mend=did_you_mean(stem, examples(), "`rbd examples` lists them")
        )
    paths = load(home / f"{stem}.rbd").files
    contents = {Path(folder, path.name): path.read_bytes() for path in paths if path.parent == home}
    for target, content in contents.items():
        if target.exists() and read_bytes(target) != content:
            raise ModelError(f"`{target}` exists and differs from the example's", mend="move it, or use another folder")
    for target, content in contents.items():
        if not target.exists():
            write_file(target, content)
    return list(contents)
