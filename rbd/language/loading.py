"""Reading a model's main file, and all that it imports."""

from __future__ import annotations

import os
from pathlib import Path

from rbd.formats.bundled import bundled_folder
from rbd.formats.text import FILE_SIZE, decode, plain_lines, read_bytes
from rbd.language.parser import parse_file
from rbd.language.program import Program
from rbd.language.syntax import File, Text
from rbd.model.errors import ModelError, Source, did_you_mean, listing
from rbd.model.limits import Limit
from rbd.model.walk import Recursion, run

IMPORTS = Limit("RBD_MAX_IMPORTS", 500, "imported files")

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_LIBRARY = "std:"


def read_program(path: Path) -> Program:
    program = Program()
    _add_imports(program, _read_file(program, path, str(path), None), path)
    return program


def parse_program(text: str, name: str, folder: Path) -> Program:
    FILE_SIZE.check(len(text), f"`{name}`")
    program = Program()
    file = parse_file(Source(name, plain_lines(text)), program.diagnostics)
    program.folders[file.source] = folder
    _add_imports(program, file, None)
    return program


def _read_file(program: Program, path: Path, name: str, mention: Text | None) -> File:
    span = mention.span if mention else None
    if path.suffix.lower() == ".xml":
        from rbd.language.fault_trees import read_fault_tree_file

        file = read_fault_tree_file(program, path, span)
    elif mention and path.suffix.lower() in _TABLES:
        from rbd.language.parts_tables import read_parts_file

        file = read_parts_file(program, path, mention.span)
    else:
        file = parse_file(Source(name, decode(read_bytes(path, span), name, span)), program.diagnostics)
    program.folders[file.source] = path.parent
    program.paths.append(path)
    return file


def _add_imports(program: Program, main: File, main_path: Path | None) -> None:
    loaded = {os.path.realpath(main_path): main} if main_path else {}
    importing: list[File] = []

    def visit(file: File) -> Recursion[None]:
        program.files.append(file)
        program.imports[file] = []
        importing.append(file)
        for mention in file.imports:
            try:
                in_library = mention.text.startswith(_LIBRARY)
                path = _library_path(mention) if in_library else program.path_of(mention)
                key = os.path.realpath(str(path).replace("\0", ""))
                if key not in loaded:
                    IMPORTS.check(len(program.files), "this import", mention.span)
                    loaded[key] = _read_file(program, path, mention.text if in_library else str(path), mention)
                    yield visit(loaded[key])
                elif loaded[key] in importing:
                    loop = [*importing[importing.index(loaded[key]) :], loaded[key]]
                    raise ModelError(
                        f"these files import each other: {' -> '.join(each.source.name for each in loop)}",
                        mention.span,
                        "move what they share to a file of its own",
                    )
                program.imports[file].append(loaded[key])
            except ModelError as error:
                program.diagnostics += error.diagnostics
                program.incomplete = True
        importing.pop()

    run(visit(main))


def _library_path(mention: Text) -> Path:
    libraries = {_LIBRARY + path.stem: path for path in sorted((bundled_folder("models") / "std").glob("*.rbd"))}
    if mention.text not in libraries:
        mend = did_you_mean(mention.text, libraries, f"the libraries are {listing(libraries)}")
        raise ModelError(f"there is no library `{mention.text}`", mention.span, mend)
    return libraries[mention.text]
