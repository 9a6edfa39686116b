"""Formulas for people and programs: text, LaTeX, Python and MathML."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence

from rbd.model.dimensions import NUMBER
from rbd.model.errors import ModelError, did_you_mean, listing
from rbd.render.text import numbers
from rbd.render.text.tables import PAGE_WIDTH, note_lines, printable, text_table
from rbd.symbolic.algebra.definitions import identifier
from rbd.symbolic.algebra.rationals import is_too_long
from rbd.symbolic.algebra.terms import TIME
from rbd.symbolic.algebra.writing import READABLE, PythonWriter, Writer
from rbd.symbolic.formula import Addend, Formula


def write_formulas(formulas: Sequence[Formula], text_format: str) -> str:
    if text_format not in _WRITERS:
        mend = did_you_mean(text_format, _WRITERS, f"the formats are {listing(_WRITERS)}")
        raise ModelError(f"there is no format `{text_format}`", mend=mend)
    return _WRITERS[text_format](formulas)


def _heading(formula: Formula) -> str:
    slope = f"the derivative by {formula.wrt} of " if formula.wrt else ""
    at = f" at {numbers.mission_time(formula.time)}" if formula.time is not None and not _has_time(formula) else ""
    return ": ".join(filter(None, [formula.system, f"{slope}{formula.metric.name}{at} ({formula.metric.words})"]))


def _has_time(formula: Formula) -> bool:
    return TIME in formula.layout.terms


def _notes(formula: Formula) -> list[str]:
    is_rounded = any(is_too_long(each, READABLE.bits) for each in formula.layout.numbers)
    rounding = [f"Long fractions are shown to {READABLE.digits} digits; the JSON has them in full."]
    return [*formula.notes, *(rounding if is_rounded else [])]


def _text(formula: Formula) -> str:
    writer = Writer(formula.layout, READABLE)
    left = f"d({formula.metric.name})/d({formula.wrt})" if formula.wrt else formula.metric.name
    terms = () if formula.is_exact else formula.terms
    texts = [writer.text(each.term).removeprefix("-") for each in terms]
    sections = [
        printable(_heading(formula)),
        _equation(left, "=" if formula.is_exact else "~", writer.expression, texts),
    ]
    if terms:
        lines = (f"{place:>6}  {_share(each):>9}  {printable(each.meaning)}" for place, each in enumerate(terms, 1))
        sections.append("\n".join([f"{'term':>6}  {'share':>9}  meaning", *(_wrapped(line, 19) for line in lines)]))
    if writer.definitions:
        lines = (_equation(name, "=", text, texts) for name, text in writer.definitions)
        sections.append("\n".join(["where", *lines]))
    rows = [
        [name, numbers.number(formula.symbols[name], 6), each.dimension.base_unit, each.label or each.name]
        for name, each in formula.inputs.items()
    ]
    if rows:
        sections.append(text_table(["symbol", "value", "unit", "input"], rows, "<><<"))
    unit = "" if formula.wrt or formula.metric.dimension == NUMBER else f" {formula.metric.dimension.base_unit}"
    at = f" and t = {numbers.number(formula.time, 6)} h" if formula.time is not None and _has_time(formula) else ""
    shown = numbers.number(formula.value, 15 if formula.metric.complement and not formula.wrt else 7)
    sections += [f"At the model's values{at}: {shown}{unit}", note_lines(_notes(formula))]
    return "\n\n".join(filter(None, sections))


def _share(addend: Addend) -> str:
    return f"{100 * addend.share:.{3 if abs(addend.share) >= 0.1 else 2}g} %"


def _remarks(formula: Formula) -> list[str]:
    """For the comments of a program or a document."""
    terms = () if formula.is_exact else formula.terms
    return [*(f"Term {n}, {_share(each)}: {each.meaning}" for n, each in enumerate(terms, 1)), *_notes(formula)]


def _equation(left: str, relation: str, right: str, terms: Sequence[str]) -> str:
    """Where it is the sum of the terms, or one less that, each has a line."""
    lines, rest = [], right
    for term in reversed(terms[1:]):
        if not rest.endswith((f" + {term}", f" - {term}")):
            break
        rest, last = rest[: -len(term) - 3], rest[-len(term) - 2 :]
        lines.append(" " * (len(left) + 3) + last)
    if len(terms) < 2 or len(lines) < len(terms) - 1:
        return _wrapped(f"  {left} {relation} {right}", 6)
    return "\n".join(_wrapped(line, len(left) + 9) for line in [f"  {left} {relation} {rest}", *reversed(lines)])


def _wrapped(line: str, indent: int) -> str:
    if len(line) <= PAGE_WIDTH:
        return line
    return textwrap.fill(
        line, PAGE_WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


def _python(formulas: Sequence[Formula]) -> str:
    """A module with a function for each formula, whose defaults are the model's values. Run, it prints them all."""
    imports: dict[str, None] = {}
    functions, calls = [], []
    names: set[str] = set()
    for formula in formulas:
        writer = PythonWriter(formula.layout)
        imports |= writer.imports
        name = identifier(
            "_".join(filter(None, [formula.system, formula.metric.name, *(["by", formula.wrt] if formula.wrt else [])]))
        )
        while name in names:
            name += "_"
        names.add(name)
        defaults = {**({"t": formula.time} if _has_time(formula) else {}), **formula.symbols}
        parameters = [f"{symbol}={value!r}" for symbol, value in defaults.items()]
        signature = f"def {name}({', '.join(parameters)}):"
        if len(signature) > PAGE_WIDTH:
            signature = "".join([f"def {name}(\n", *(f"    {each},\n" for each in parameters), "):"])
        body = [f"# {printable(line)}" for line in [f"{_heading(formula)}. Times are in hours.", *_remarks(formula)]]
        body += [*(f"{symbol} = {text}" for symbol, text in writer.definitions), f"return {writer.expression}"]
        functions.append("\n    ".join([signature, *body]))
        calls.append(f'print("{name} =", {name}())')
    main = "\n    ".join(['if __name__ == "__main__":', *calls])
    return "\n\n\n".join(filter(None, ["\n".join(sorted(imports)), *functions, main]))


def _latex(formula: Formula) -> str:
    from rbd.render.export.typeset import latex_equations

    comments = [f"% {printable(line)}" for line in [_heading(formula), *_remarks(formula)]]
    return "\n".join([*comments, r"\begin{align*}", " \\\\\n".join(latex_equations(formula)), r"\end{align*}"])


def _mathml(formula: Formula) -> str:
    from rbd.render.export.typeset import mathml_equations

    return "\n".join(mathml_equations(formula))


def _in_turn(write: Callable[[Formula], str], gap: str) -> Callable[[Sequence[Formula]], str]:
    return lambda formulas: gap.join(map(write, formulas))


_WRITERS = {
    "text": _in_turn(_text, "\n\n\n"),
    "latex": _in_turn(_latex, "\n\n"),
    "python": _python,
    "mathml": _in_turn(_mathml, "\n\n"),
}
