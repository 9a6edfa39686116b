"""Reading a model's main file, and all that it imports."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from rbd.formats.bundled import bundled_folder
from rbd.formats.text import FILE_SIZE, decode, plain_lines, read_bytes
from rbd.language.parsing.parser import parse_file
from rbd.language.program import Program
from rbd.language.syntax import File, Import, Text
from rbd.model.errors import ModelError, Source, did_you_mean, listing
from rbd.model.limits import Limit
from rbd.model.walk import Recursion, run

if TYPE_CHECKING:
    from rbd.formats.open_psa.documents import Document

IMPORTS = Limit("RBD_MAX_IMPORTS", 500, "imported files")

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_LIBRARY = "std:"


def read_program(path: Path, *others: Path, buffers: Mapping[str, str] | None = None) -> Program:
    """`others` are the further files of an Open-PSA model. `buffers`, by `key_of`, stand for saved .rbd files."""
    if others and (wrong := next((each for each in (*others, path) if not _is_open_psa(each)), None)):
        mend = "only an Open-PSA model is given as several .xml files; a .rbd file names others with `import`"
        raise ModelError(f"`{wrong}` is one file too many" if wrong != path else f"`{path}` goes alone", mend=mend)
    program = Program(buffers=buffers or {})
    documents: dict[File, Document] = {}
    distinct: dict[str, Path] = {}
    for each in (path, *others):
        distinct.setdefault(key_of(each), each)
    _add_imports(
        program,
        {key: _read_file(program, each, str(each), None, documents) for key, each in distinct.items()},
        documents,
    )
    return program


def parse_program(text: str, name: str, folder: Path) -> Program:
    FILE_SIZE.check(len(text), f"`{name}`")
    program = Program()
    file = parse_file(Source(name, plain_lines(text)), program.diagnostics)
    program.folders[file.source] = folder
    _add_imports(program, {"": file}, {})
    return program


def _is_open_psa(path: Path) -> bool:
    return path.suffix.lower() == ".xml"


def key_of(path: Path | str) -> str:
    """The same for every path to one file."""
    return os.path.realpath(str(path).replace("\0", ""))


def _read_file(
    program: Program, path: Path, name: str, mention: Import | None, documents: dict[File, Document]
) -> File:
    """An Open-PSA file stays empty and goes into `documents`, as it may need others that are yet to be read."""
    span = mention.span if mention else None
    if _is_open_psa(path):
        from rbd.formats.open_psa.documents import read_document

        document = read_document(path, span)
        file = File(document.root.span.source, [], [], [], [])
        documents[file] = document
    elif mention and path.suffix.lower() in _TABLES:
        from rbd.language.tables.rows import read_parts_file

        file = read_parts_file(program, path, mention)
    elif (text := program.buffers.get(key_of(path))) is not None:
        FILE_SIZE.check(len(text), f"`{name}`", span)
        file = parse_file(Source(name, text), program.diagnostics)
        program.digest(path, text.encode(errors="replace"))
    else:
        file = parse_file(Source(name, decode(read_bytes(path, span), name, span)), program.diagnostics)
    program.folders[file.source] = path.parent
    program.paths.append(path)
    return file


def _add_imports(program: Program, loaded: dict[str, File], documents: dict[File, Document]) -> None:
    """`loaded` holds the files that were asked for, by `key_of`."""
    importing: list[File] = []
    first_imports: dict[str, Import] = {}

    def visit(file: File) -> Recursion[None]:
        program.files.append(file)
        program.imports[file] = []
        importing.append(file)
        for mention in file.imports:
            try:
                in_library = mention.text.startswith(_LIBRARY)
                path = _library_path(mention) if in_library else program.path_of(mention)
                key = key_of(path)
                _check_fields(mention, first_imports.setdefault(key, mention), path)
                if key not in loaded:
                    IMPORTS.check(len(program.files), "this import", mention.span)
                    loaded[key] = _read_file(
                        program, path, mention.text if in_library else str(path), mention, documents
                    )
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

    for file in list(loaded.values()):
        run(visit(file))
    if documents:
        from rbd.language.fault_trees import declare_fault_trees

        for path, source in dict(each for document in documents.values() for each in document.included).items():
            program.paths.append(path)
            run(visit(File(source, [], [], [], [])))
        declare_fault_trees(program, documents)


def _check_fields(mention: Import, first: Import, path: Path) -> None:
    """A table is read once, with the fields that its first import asks for."""
    if mention.fields and path.suffix.lower() not in _TABLES:
        raise ModelError(
            "only a parts table is imported `with` fields", mention.fields[0].span, "remove `with { ... }`"
        )
    for name in mention.fields:
        if name.text not in (each.text for each in first.fields):
            where = f"{first.span.source.name}, line {first.span.line}"
            raise ModelError(f"this table was imported without `{name.text}`", name.span, f"ask for it in {where} too")


def library_paths() -> dict[str, Path]:
    return {_LIBRARY + path.stem: path for path in sorted((bundled_folder("models") / "std").glob("*.rbd"))}


def _library_path(mention: Text) -> Path:
    libraries = library_paths()
    if mention.text not in libraries:
        mend = did_you_mean(mention.text, libraries, f"the libraries are {listing(libraries)}")
        raise ModelError(f"there is no library `{mention.text}`", mention.span, mend)
    return libraries[mention.text]
