"""A metric in closed form, with its derivative or leading order where asked, and its notes."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

from rbd.model.errors import MetricError, ModelError, did_you_mean, listing
from rbd.model.expressions import STEPS, input_names
from rbd.model.inputs import Input
from rbd.model.metrics import Metric
from rbd.results import ClosedForm
from rbd.symbolic.algebra.definitions import Definitions, identifier, lay_out
from rbd.symbolic.algebra.derivatives import derivative
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.rationals import is_too_long
from rbd.symbolic.algebra.terms import (
    INFINITY,
    TIME,
    UNDEFINED,
    ZERO,
    Term,
    dependents,
    number,
    substituted,
    subterms,
    symbol,
    workspace,
)
from rbd.symbolic.algebra.textbook import textbook_form
from rbd.symbolic.algebra.writing import EXACT, Writer
from rbd.symbolic.counted.formula import counted_term
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.metrics import metric_term
from rbd.symbolic.exact.symbols import Symbols, symbol_name
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.rare_failures import first_order
from rbd.symbolic.results import result_term

# Metrics that can be tiny, and whose formulas subtract nothing so that floats keep their digits.
_SMALL = ("unavailability", "downtime", "failure_frequency", "mtbf", "mttr", "unreliability", "point_unavailability")
_MOST_PARTS_TIDIED = 12
_LARGEST_CHECKED = 3000
_WORTH_A_NOTE = 1e-8
_FAR_OFF = 0.05


class Approximation(NamedTuple):
    exact: float
    error: float
    """Relative to the exact value, or for a chance near one to its complement."""
    note: str
    within: float | None = None
    """The tolerance that was asked for."""
    is_exact: bool = False


class Addend(NamedTuple):
    term: Term
    share: float
    """Of the sum of the terms."""
    meaning: str


@dataclass(frozen=True, eq=False)
class Formula:
    system: str
    metric: Metric
    layout: Definitions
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
    terms: tuple[Addend, ...] = ()

    @property
    def is_exact(self) -> bool:
        """Also where the exact formula was given in place of terms."""
        return self.approximation is None or self.approximation.is_exact

    def record(self) -> ClosedForm:
        """As `System.closed_form` describes."""
        writer, near = Writer(self.layout, EXACT), self.approximation
        terms = [
            {"expression": writer.text(term), "share": share, "meaning": words} for term, share, words in self.terms
        ]
        record = {
            "metric": self.metric.name,
            "expression": writer.expression,
            "definitions": [list(pair) for pair in writer.definitions],
            "symbols": dict(self.symbols),
            "inputs": {name: each.name for name, each in self.inputs.items()},
            "value": self.value,
            "at": self.time,
            **({"wrt": self.wrt} if self.wrt else {}),
            **({"approximation": {"exact": near.exact, "error": near.error}} if near else {}),
            **({"terms": terms} if near and near.within else {}),
            "notes": list(self.notes),
        }
        return cast(ClosedForm, record)


class Request:
    """`keep` and `wrt` name inputs as `--set` or a formula does, or the time as `t`."""

    def __init__(self, question: Question, keep: Iterable[str] | None, wrt: str | None) -> None:
        self.question, self._inputs = question, question.design.definition.inputs
        self.kept = None if keep is None else {_input_named(name, question, "--keep") for name in keep}
        self.variable = None if wrt is None else _input_named(wrt, question, "--wrt")

    @cached_property
    def _shaping(self) -> list[str]:
        return self.question.shaping

    def check(self) -> None:
        if self.variable == "t" and not self.question.metric.timed:
            raise MetricError("it doesn't depend on the time `t`", mend="choose `reliability`, or another variable")
        if self.variable in self._shaping:
            mend = "`rbd sensitivity` and `rbd sweep` show what changing it does"
            raise MetricError(
                f"`{self.variable}` shapes the structure, so no formula has a derivative by it", mend=mend
            )

    @cached_property
    def counts(self) -> list[str]:
        """Those that are kept."""
        counting = self.question.design.definition.counting
        return [name for name in self._shaping if name in counting and name in (self.kept or ())]

    def symbols(self) -> Symbols:
        return Symbols(self._inputs, self.kept, [self.variable] if self.variable else [])

    def put_in(self, symbols: Symbols) -> dict[Term, Term]:
        """The values of the symbols that were needed only on the way."""
        values, variable = {}, self.variable
        if self.kept is not None and variable and variable not in ("t", *self.kept):
            values[symbol(variable)] = symbols(self._inputs[variable].expression.operands[0])
        if self.question.is_time_given and "t" not in (self.kept or ()):
            values[TIME] = number(self.question.exact_time)
        return values

    def lay_out(self, term: Term, symbols: Symbols) -> Definitions:
        used = [self._inputs[each.name] for each in symbols.values if each is not TIME]
        used.sort(key=lambda each: not each.is_param)
        return lay_out(term, {symbol(each.name): symbol_name(each) for each in used})

    def formula(
        self, layout: Definitions, value: float, approximation: Approximation | None, counts: Collection[str] = ()
    ) -> Formula:
        """`counts` are those that it follows."""
        question, inputs, variable = self.question, self._inputs, self.variable
        meanings = {name: inputs[t.name] for t, name in layout.names.items() if t.kind == "symbol" and t is not TIME}
        values = {name: float(each.expression) for name, each in meanings.items()}
        return Formula(
            question.name,
            question.metric,
            layout,
            values | ({"t": question.time} if question.is_time_given and TIME in layout.terms else {}),
            meanings,
            value,
            question.time if question.metric.timed else None,
            _notes(question, layout, meanings, [name for name in self._shaping if name not in counts]),
            variable and (variable if variable == "t" else identifier(symbol_name(inputs[variable]))),
            approximation,
        )


def find_formula(question: Question, keep: Iterable[str] | None, wrt: str | None, approx: bool) -> Formula:
    request = Request(question, keep, wrt)
    with question.refusing("formula for"), workspace("it"):
        request.check()
        symbols = request.symbols()
        counted = None if approx else counted_term(question, request.counts, symbols)
        work = _Derivation(question, symbols, counted and counted.term)
        if variable := request.variable:
            work.differentiate(TIME if variable == "t" else symbols(symbols.inputs[variable].expression))
        approximation = work.approximate() if approx else None
        layout = request.lay_out(work.finish(request.put_in(symbols)), symbols)
    return request.formula(layout, work.value, approximation, counted.counts if counted else ())


class _Derivation:
    """A formula being derived, and its value at the model's values."""

    def __init__(self, question: Question, symbols: Symbols, term: Term | None) -> None:
        self._question, self.symbols = question, symbols
        self._note = question.evaluation.context.note
        self._by: Term | None = None
        self._tidied = 0
        self.value = question.value()
        symbols.values[TIME] = question.exact_time
        self._point = Point(symbols.values)
        self._forms = Forms(symbols, self._point, self._tidy_part)
        if term:
            self._term = term
        elif isinstance(question, ResultQuestion):
            self._term = result_term(question, symbols, self._term_of_part)
        else:
            self._term = metric_term(question.evaluation.compiled, self._forms, question.metric.name)
        if self._term is INFINITY and math.isfinite(self.value):
            raise MetricError("it is finite only while a chance is exactly 0 or 1", mend="`rbd eval` gives its value")

    def _term_of_part(self, part: Question) -> Term:
        """One metric of a result, at a time of its own."""
        point = Point(ChainMap({TIME: part.exact_time}, self.symbols.values))
        forms = Forms(self.symbols, point, self._tidy_part)
        term = metric_term(part.evaluation.compiled, forms, part.metric.name)
        self._forms.ties += forms.ties
        return term

    def _tidy_part(self, part: Term) -> Term:
        self._tidied += 1
        return textbook_form(part, signed=self._question.metric.timed) if self._tidied <= _MOST_PARTS_TIDIED else part

    def differentiate(self, by: Term) -> None:
        ties = self._forms.ties
        if any(derivative(tie, by) is not ZERO for tie in ties):
            message = "its general form divides by a difference of rates that is zero at the model's values"
            raise MetricError(message, mend="make them differ with `--set`, or use `rbd sensitivity`")
        moving = dependents(self._term, by)
        if not moving:
            self._note(f"The {self._question.metric.name} doesn't depend on `{by.name}`.")
        if any(edge in moving and edge.operands[0] not in ties for edge in self._point.edges(self._term)):
            self._note("The model's values lie on a step or a corner, so this slope holds on one side only.")
        if any(_jumps_with(each, moving) for each in moving) and by is not TIME:
            self._note(f"The formula also has a step that moves with `{by.name}`, which no derivative shows.")
        self._by, self._term = by, derivative(self._term, by)
        if UNDEFINED in subterms(self._term) and UNDEFINED not in subterms(*moving):
            raise MetricError(f"its derivative by `{by.name}` has no closed form", mend="use `rbd sensitivity`")
        self.value = float(self._point.value(self._term))

    def approximate(self) -> Approximation:
        """A chance near one is one less the leading order of its complement, and the error is that of the latter."""
        question, small = self._question, self._question.complement()
        term = first_order(question, self.symbols)
        term = derivative(term, self._by) if self._by else term
        exact, found = self._point.value(self._term), self._point.value(term)
        origin = 1 if small and not self._by else 0
        error = 0.0 if found == exact else float((found - exact) / (exact - origin)) if exact != origin else math.inf
        of = f" in the {question.metric.complement}" if origin else ""
        at = f" and t = {question.time:,g} h" if question.metric.timed else ""
        note = f"Leading order for rare failures: at the model's values{at}, its error{of} is {100 * error:+.3g} %."
        if abs(error) > _FAR_OFF and question.metric.regime in ("long_run", "first_failure"):
            note += " `--within 1%` gives the terms that matter most."
        question.evaluation.context.note_approximation(note)
        self._term, self.value = term, float(found)
        return Approximation(float(exact), error, note)

    def finish(self, values: dict[Term, Term]) -> Term:
        metric = self._question.metric
        term = textbook_form(substituted(self._term, values), signed=bool(self._by) or metric.name not in _SMALL)
        may_cancel = metric.is_integral or len(subterms(term)) <= _LARGEST_CHECKED
        may_cancel &= not any(each.kind == "index" for each in subterms(term))
        if may_cancel and (error := self._point.float_error(term)) > _WORTH_A_NOTE:
            digits = max(0, math.floor(-math.log10(min(error, 1))))
            self._note(f"Its terms nearly cancel, so ordinary floats may give only {digits} of its digits.")
        return term


def _jumps_with(term: Term, moving: Collection[Term]) -> bool:
    is_step = term.kind == "if" or (term.kind == "call" and term.name in STEPS)
    return is_step and any(operand in moving for operand in term.operands[:2])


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


def _notes(question: Question, layout: Definitions, meanings: dict[str, Input], shaping: list[str]) -> list[str]:
    definition = question.design.definition
    notes = list(question.evaluation.context.notes)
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
