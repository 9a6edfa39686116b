"""A metric in closed form, from the question to the finished formula with its notes."""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from rbd.model.errors import MetricError, ModelError, did_you_mean, listing
from rbd.model.expressions import input_names
from rbd.model.inputs import Input
from rbd.model.metrics import Metric
from rbd.symbolic.derivatives import derivative
from rbd.symbolic.forms import Forms
from rbd.symbolic.layout import Layout, identifier, lay_out
from rbd.symbolic.leading_order import leading_order
from rbd.symbolic.metrics import metric_term
from rbd.symbolic.points import Point
from rbd.symbolic.question import Question
from rbd.symbolic.rationals import Rational, is_too_long
from rbd.symbolic.shaping import shaping_inputs
from rbd.symbolic.symbols import RareFailures, Symbols, symbol_name
from rbd.symbolic.terms import ONE, TIME, ZERO, Term, dependents, number, substituted, symbol, workspace
from rbd.symbolic.textbook import textbook_form
from rbd.symbolic.writing import EXACT, Writer

# Metrics that can be tiny, and whose formulas subtract nothing so that floats keep their digits.
_SMALL = ("unavailability", "downtime", "failure_frequency", "mtbf", "mttr", "unreliability", "point_unavailability")


class Approximation(NamedTuple):
    exact: float
    error: float
    """Relative to the exact value, or for a chance near one to its complement."""
    note: str


@dataclass(frozen=True, eq=False)
class Formula:
    system: str
    metric: Metric
    layout: Layout
    symbols: dict[str, float]
    inputs: dict[str, Input]
    """What each symbol stands for."""
    value: float
    """At the model's values and, for a timed metric, at `time`."""
    time: float | None
    notes: list[str]
    wrt: str | None = None
    """The symbol that it is the derivative by."""
    approximation: Approximation | None = None

    def record(self) -> dict[str, Any]:
        """As `System.closed_form` describes."""
        writer, near = Writer(self.layout, EXACT), self.approximation
        return {
            "metric": self.metric.name,
            "expression": writer.expression,
            "definitions": [list(pair) for pair in writer.definitions],
            "symbols": dict(self.symbols),
            "inputs": {name: each.name for name, each in self.inputs.items()},
            "value": self.value,
            "at": self.time,
            **({"wrt": self.wrt} if self.wrt else {}),
            **({"approximation": {"exact": near.exact, "error": near.error}} if near else {}),
            "notes": list(self.notes),
        }


def find_formula(question: Question, keep: Iterable[str] | None, wrt: str | None, approx: bool) -> Formula:
    inputs = question.design.definition.inputs
    kept = None if keep is None else {_input_named(name, question, "--keep") for name in keep}
    variable = None if wrt is None else _input_named(wrt, question, "--wrt")
    with question.refusing("formula for"), workspace("it"):
        shaping = shaping_inputs(question.design, question.name)
        _check_variable(question, variable, shaping)
        value = question.value()
        symbols = Symbols(inputs, kept, [variable] if variable else [])
        point = Point(symbols.values)
        symbols.values[TIME] = question.exact_time
        by = None if variable is None else TIME if variable == "t" else symbols(inputs[variable].expression)
        forms = Forms(symbols, point, lambda part: textbook_form(part, signed=question.metric.timed))
        term = metric_term(question.evaluation.compiled, forms, question.metric.name)
        if by:
            term = _differentiate(term, by, forms, question)
            value = float(point.value(term))
        approximation = None
        if approx:
            term, approximation = _approximate(question, symbols, point, term, by)
            value = float(point.value(term))
        plugged = [by] if by and by is not TIME and kept is not None and variable not in kept else []
        plugged += [TIME] if question.is_time_given and "t" not in (kept or ()) else []
        term = substituted(term, {each: number(symbols.values[each]) for each in plugged}) if plugged else term
        term = textbook_form(term, signed=bool(by) or question.metric.name not in _SMALL)
        used = sorted((inputs[each.name] for each in symbols.values if each is not TIME), key=lambda i: not i.is_param)
        layout = lay_out(term, {symbol(each.name): symbol_name(each) for each in used})
    meanings = {layout.names[t]: inputs[t.name] for t in layout.names if t.kind == "symbol" and t is not TIME}
    values = {name: float(each.expression) for name, each in meanings.items()}
    return Formula(
        question.name,
        question.metric,
        layout,
        values | ({"t": question.time} if question.is_time_given and TIME in layout.terms else {}),
        meanings,
        value,
        question.time if question.metric.timed else None,
        _notes(question, layout, meanings, shaping),
        variable and (variable if variable == "t" else identifier(symbol_name(inputs[variable]))),
        approximation,
    )


def _input_named(name: str, question: Question, option: str) -> str:
    """The input that goes by this name in `--set` or in a formula, or `t`."""
    inputs = question.design.definition.inputs
    if name == "t" or name in inputs:
        if name != "t" and inputs[name].expression.timed:
            raise ModelError(f"`{name}` depends on `t`, so it can't be a symbol", mend="name a param in it")
        return name
    by_symbol = {identifier(symbol_name(each)): each.name for each in inputs.values()}
    if identifier(name) in by_symbol:
        return _input_named(by_symbol[identifier(name)], question, option)
    mend = did_you_mean(name, [*inputs, *by_symbol], "name a param, or a field as in `inverter.mtbf`")
    raise ModelError(f"`{option} {name}` names no input of the model", mend=mend)


def _check_variable(question: Question, variable: str | None, shaping: Collection[str]) -> None:
    if variable == "t" and not question.metric.timed:
        raise MetricError("it doesn't depend on the time `t`", mend="choose `reliability`, or another variable")
    if variable in shaping:
        mend = "`rbd sensitivity` and `rbd sweep` show what changing it does"
        raise MetricError(f"`{variable}` shapes the structure, so no formula has a derivative by it", mend=mend)


def _differentiate(term: Term, by: Term, forms: Forms, question: Question) -> Term:
    if any(derivative(tie, by) is not ZERO for tie in forms.ties):
        message = "its general form divides by a difference of rates that is zero at the model's values"
        raise MetricError(message, mend="make them differ with `--set`, or use `rbd sensitivity`")
    moving = dependents(term, by)
    if any(edge in moving for edge in forms.point.edges(term) if not set(forms.ties) & set(edge.operands)):
        question.evaluation.setting.note("The model's values lie on a step or a corner: this slope holds on one side.")
    return derivative(term, by)


def _approximate(
    question: Question, symbols: Symbols, point: Point, exact: Term, by: Term | None
) -> tuple[Term, Approximation]:
    """A chance near one is one less the leading order of its complement, and the error is that of the latter."""
    small = question.complement()
    compiled, name = question.evaluation.compiled, (small or question).metric.name
    scale = symbol("")
    # Scaling every failure rate only scales the time to failure, so in `mttf` just the fixed chances are small.
    rare = RareFailures(symbols, question.system, scale, rates=name != "mttf")
    scaled = Forms(rare, Point({**symbols.values, scale: 1}), hazard_scale=ONE if name == "mttf" else scale)
    term = leading_order(metric_term(compiled, scaled, name), scale, Point(_nudged(symbols.values)))
    term = ONE - term if small else term
    term = derivative(term, by) if by else term
    origin = 1 if small and not by else 0
    found, true = point.value(term) - origin, point.value(exact) - origin
    error = 0.0 if found == true else float(found / true - 1) if true else math.inf
    of = f" in the {name}" if origin else ""
    at = f" and t = {question.time:,g} h" if question.metric.timed else ""
    note = f"Leading order for rare failures: at the model's values{at}, its error{of} is {100 * error:+.3g} %."
    question.evaluation.setting.note_approximation(note)
    return term, Approximation(float(true + origin), error, note)


def _nudged(values: dict[Term, Rational]) -> dict[Term, Rational]:
    """Values next to the model's, with no zeros or coincidences."""
    chooser = random.Random(0)
    nudges = {term: Fraction(chooser.uniform(1, 2)) / 10**9 for term in values}
    return {term: value * (1 - nudges[term]) or nudges[term] for term, value in values.items()}


def _notes(question: Question, layout: Layout, meanings: dict[str, Input], shaping: list[str]) -> list[str]:
    definition = question.design.definition
    notes = list(question.evaluation.setting.notes)
    live = {each.name for each in meanings.values()}

    def figures(names: Iterable[str]) -> str:
        return listing((f"`{name}` = {float(definition.inputs[name].expression):g}" for name in names), 8)

    fixed = [name for name in shaping if name not in live]
    if counts := [name for name in fixed if name in definition.counting]:
        notes.append(f"A count stays a number, and `--set` gives the formula for another: {figures(counts)}.")
    if others := [name for name in fixed if name not in definition.counting]:
        notes.append(f"What shapes the structure stays a number: {figures(others)}.")
    if both := [name for name in shaping if name in live]:
        notes.append(f"The structure is that for {figures(both)}: another value may need another formula.")
    for name, each in meanings.items():
        if name.removesuffix("_") != symbol_name(each):
            notes.append(f"`{name}` stands for `{each.name}`.")
        if sources := [source for source in input_names(each.expression.operands) if source in live]:
            notes.append(f"`{name}` is a symbol of its own here, though the model derives it from `{sources[0]}`.")
    if any(map(is_too_long, layout.numbers)):
        notes.append(f"A fraction too long to write is rounded to {EXACT.digits} digits.")
    return notes
