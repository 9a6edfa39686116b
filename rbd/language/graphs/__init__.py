"""A networkx graph as a model. It is written as a model's text, and so gets every check that a file does."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from rbd.language.graphs.declarations import Declarations
from rbd.language.graphs.groups import Wiring
from rbd.language.loading import parse_program
from rbd.language.program import Program
from rbd.language.syntax import Name

SYSTEM = "system"


def graph_program(graph: Any) -> Program:
    declarations = Declarations(graph)
    structure = Wiring(graph, declarations).structure()
    # No text can name a system by a keyword, so it takes its name after parsing.
    program = parse_program(declarations.text(structure), "<graph>", Path())
    for system in program.files[0].declarations[-1:]:
        system.name = Name(system.name.span, SYSTEM)
    return program
