"""Formulas as typeset equations: the result first, and then each definition."""

from __future__ import annotations

import re
from html import escape, unescape
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode

from rbd.symbolic.algebra.to_sympy import equations
from rbd.symbolic.algebra.writing import READABLE
from rbd.symbolic.formula import Formula

_GREEK = {letter: name for name, letter in greek_unicode.items() if name != "lamda"} | {"λ": "lambda"}
# LaTeX has no commands for the Greek letters that look like Latin ones.
_COMMANDS = {name for name in _GREEK.values() if name.islower() and name != "omicron"}
_COMMANDS |= {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"}


def _parts(name: str) -> tuple[str, str]:
    """A name's stem, with a Greek letter spelt out, and its subscript: `mtbf_ups_module` is mtbf, `ups_module`."""
    stem, _, subscript = name.partition("_")
    if not stem or (not subscript and stem != "lambda"):
        return _GREEK.get(name, name), ""
    return _GREEK.get(stem, stem), subscript


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        def word(text: str, font: str) -> str:
            escaped = text.replace("_", r"\_")
            return f"\\{font if text.isascii() else 'text'}{{{escaped}}}"

        stem, subscript = _parts(symbol.name)
        is_letter = len(stem) == 1 and stem.isascii() and stem.isalpha()
        written = f"\\{stem}" if stem in _COMMANDS else stem if is_letter else word(stem, "mathit")
        return f"{written}_{{{word(subscript, 'mathrm')}}}" if subscript else written


class _MathML(MathMLPresentationPrinter):  # type: ignore[misc]
    def doprint(self, expression: Any) -> str:
        """sympy uses named entities, which only HTML knows."""
        return re.sub(r"&\w+;", lambda name: f"&#{ord(unescape(name[0]))};", super().doprint(expression))

    def _element(self, tag: str, *children: Any) -> Any:
        """sympy writes text nodes as they are, so they are escaped here."""
        element = self.dom.createElement(tag)
        for child in children:
            element.appendChild(self.dom.createTextNode(escape(child)) if isinstance(child, str) else child)
        return element

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> Any:
        stem, subscript = _parts(symbol.name)
        name = self._element("mi", {name: letter for letter, name in _GREEK.items()}.get(stem, stem))
        return self._element("msub", name, self._element("mtext", subscript)) if subscript else name

    def _print_Relational(self, test: Any) -> Any:
        sign = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}.get(test.rel_op, test.rel_op)
        return self._element("mrow", self._print(test.lhs), self._element("mo", sign), self._print(test.rhs))

    def _print_Piecewise(self, cases: Any) -> Any:
        rows = []
        for value, test in cases.args:
            words = [self._element("mtext", "otherwise" if test is sympy.true else "if\xa0")]
            condition = self._element("mtd", *words, *([] if test is sympy.true else [self._print(test)]))
            rows.append(self._element("mtr", self._element("mtd", self._print(value)), condition))
        return self._element("mrow", self._element("mo", "{"), self._element("mtable", *rows))


def _rows(formula: Formula, printer: Any) -> list[tuple[str, str]]:
    definitions, result = equations(formula.layout, READABLE, as_written=True)
    return [("", printer.doprint(result))] + [(printer.doprint(a), printer.doprint(b)) for a, b in definitions]


def latex_equations(formula: Formula) -> list[str]:
    """Lines for `align`."""
    printer = _Latex({"mul_symbol": r" \, ", "order": "none"})
    (_, result), *definitions = _rows(formula, printer)
    left = "\\text{" + formula.metric.name.replace("_", " ") + "}"
    if formula.wrt:
        left = f"\\frac{{\\partial\\,{left}}}{{\\partial\\,{printer.doprint(sympy.Symbol(formula.wrt))}}}"
    relation = "=" if formula.is_exact else r"\approx"
    return [f"{left} &{relation} {result}", *(f"{name} &= {text}" for name, text in definitions)]


def mathml_equations(formula: Formula) -> list[str]:
    """A `<math>` element for each, in ASCII, safe to put in a page as it is."""
    printer = _MathML({"mul_symbol": "dot", "order": "none"})
    (_, result), *definitions = _rows(formula, printer)
    left = f"<mtext>{formula.metric.name.replace('_', ' ')}</mtext>"
    if formula.wrt:
        slopes = (
            f"<mrow><mo>&#x2202;</mo>{each}</mrow>" for each in (left, printer.doprint(sympy.Symbol(formula.wrt)))
        )
        left = f"<mfrac>{''.join(slopes)}</mfrac>"
    rows = [(left, "=" if formula.is_exact else "&#x2248;", result), *((a, "=", b) for a, b in definitions)]
    return [f'<math display="block"><mrow>{a}<mo>{relation}</mo>{b}</mrow></math>' for a, relation, b in rows]
