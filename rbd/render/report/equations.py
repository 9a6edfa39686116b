"""Equations that wrap. A browser never breaks a line inside `<math>`, so each is cut into several."""

from collections.abc import Iterator
from xml.etree import ElementTree

from markupsafe import Markup

from rbd.render.export.typeset import mathml_equations
from rbd.symbolic.formula import Formula

_BREAKS = {"+", "-", "−", "·", "⋅"}
_LEAST_IN_A_PIECE = 6


def wrapping_equations(formula: Formula) -> list[Markup]:
    return [Markup("<wbr>".join(_pieces(ElementTree.fromstring(text)))) for text in mathml_equations(formula)]


def _pieces(equation: ElementTree.Element) -> Iterator[str]:
    piece: list[str] = []
    pending = [equation]
    while pending:
        element = pending.pop()
        if element.tag in ("math", "mrow") and element.find("mtable") is None:
            pending += reversed(element)
            continue
        if element.tag == "mo":
            # A bracket may lose its partner to another piece, and an operator its left side.
            element.set("stretchy", "false")
            if element.text in _BREAKS and len(piece) >= _LEAST_IN_A_PIECE and ">(<" not in piece[-1]:
                yield _inline(piece)
                piece = []
                element.set("form", "infix")
        piece.append(ElementTree.tostring(element).decode())
    yield _inline(piece)


def _inline(piece: list[str]) -> str:
    return f'<math displaystyle="true">{"".join(piece)}</math>'
