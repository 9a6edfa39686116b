"""The shortest sum of cut sequences that comes within a tolerance of the numeric engines' own figure.

The terms of a metric's sums are taken by their weight in it until the measured error is small enough, in each of a few
degrees of detail.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from rbd.model.errors import MetricError
from rbd.symbolic.algebra.derivatives import derivative
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.rationals import Rational
from rbd.symbolic.algebra.terms import TIME, ZERO, Term, named, number, split, substituted, subterms, total
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.formula import Addend
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.results import result_term
from rbd.symbolic.sequences.ages import CONSTANT
from rbd.symbolic.sequences.expansion import CUT_SEQUENCES, Gathered
from rbd.symbolic.short.sums import Sum, Sums

MOST_TERMS = 200
# A factor is left out where it is nearer to one than this share of the tolerance.
_DETAILS = (1, 1 / 4, 1 / 20, 1 / 200)
_MARGIN, _MARGIN_OF_A_SLOPE = 1e-3, 1e-7
_NEARLY_AS_GOOD = 1.1


class Target(NamedTuple):
    value: float
    scale: float
    """What errors are relative to: the value, or for a chance near one, minus its complement."""
    is_slope: bool = False

    def error_of(self, found: float) -> float:
        return 0.0 if found == self.value else (found - self.value) / self.scale if self.scale else math.inf


class ShortSum(NamedTuple):
    root: Term
    addends: list[Addend]
    error: float
    notes: list[str]


class _Choice(NamedTuple):
    terms: int
    slack: float
    error: float


class TermSearch:
    """`variable` is the input to differentiate by, or `t`. `exact` gives a metric that no sequences cover."""

    def __init__(
        self, question: Question, tolerance: float, variable: str | None, exact: Callable[[Question, Symbols], Term]
    ) -> None:
        self._question, self._tolerance, self._exact = question, tolerance, exact
        inputs = question.design.definition.inputs
        self._symbols = Symbols(inputs, None, [variable] if variable else [])
        self._symbols.values[TIME] = question.exact_time
        self._point = Point(self._symbols.values)
        self._by = None if not variable else TIME if variable == "t" else self._symbols(inputs[variable].expression)
        margin = tolerance * (_MARGIN_OF_A_SLOPE if variable else _MARGIN)
        self._sums = Sums(self._symbols, margin, tolerance / 10)
        self._whole = self._in_sums(self._symbols)
        if not any(self._sums):
            raise MetricError(
                "only long-run figures and first failures have cut sequences",
                mend="ask for `mtbf`, `mttff` or `outage_risk`",
            )

    def shortest(self, target: Target, symbols: Symbols) -> ShortSum:
        """Written in `symbols`."""
        measured = self._slope_of(self._whole) if target.is_slope else self._whole
        ranked = self._ranked(measured if target.is_slope or not self._by else self._whole)
        runs = [
            (share * self._tolerance, self._errors(ranked, measured, target, share * self._tolerance))
            for share in _DETAILS
        ]
        finest = runs[-1][1]
        # Rougher terms may not gain by an error of their own that makes up for what is left out.
        choices = [
            _Choice(count, slack, error)
            for slack, errors in runs
            for count, error in errors.items()
            if errors is finest or abs(error - finest.get(count, error)) <= self._tolerance / 2
        ]
        nearest = min(abs(choice.error) for choice in choices)
        allowed = self._tolerance if nearest <= self._tolerance else _NEARLY_AS_GOOD * nearest
        weights = [weight for *_, weight in ranked]

        def offset(choice: _Choice) -> float:
            """The share of the terms that are left out, where that is far more than the error."""
            left = sum(weights[choice.terms :]) / (sum(weights) or 1)
            return left if left > 2 * max(self._tolerance, abs(choice.error)) else 0

        near = (each for each in choices if abs(each.error) <= allowed)
        best = min(near, key=lambda each: (offset(each), each.terms, -each.slack))
        root, addends = self._written(ranked[: best.terms], symbols, best.slack)
        notes = []
        if left := offset(best):
            notes.append(f"The terms left out add about {100 * left:.2g} %, which the errors of those shown offset.")
        if any(term.is_definition and term.name == CONSTANT for term in subterms(root)):
            notes.append(
                f"Each `{CONSTANT}` allows for a distribution or a calendar, and holds only near the model's values."
            )
        if nearest > self._tolerance and any(each.expansion.is_cut_short for each in self._sums):
            notes.append(f"The search ended at {CUT_SEQUENCES.value:,} cut sets; {CUT_SEQUENCES.variable} raises that.")
        return ShortSum(root, addends, best.error, notes)

    def _in_sums(self, symbols: Symbols) -> Term:
        question = self._question
        if isinstance(question, ResultQuestion):
            return result_term(
                question, symbols, lambda part: self._sums.metric(part, symbols) or self._exact(part, symbols)
            )
        return self._sums.metric(question, symbols) or ZERO

    def _slope_of(self, whole: Term) -> Term:
        assert self._by
        through_sums = (derivative(whole, each.value) * each.slope for each in self._sums)
        return total([derivative(whole, self._by), *through_sums])

    def _adds(self, owner: Sum, term: Term) -> dict[Term, Rational]:
        """What a term adds to its sum, and to the slope of that."""
        slope = derivative(term, self._by) if self._by else ZERO
        values = (float(self._point.value(each)) for each in (term, slope))
        return {
            stand_in: Fraction(value if math.isfinite(value) else 0)
            for stand_in, value in zip((owner.value, owner.slope), values, strict=True)
        }

    def _nothing(self) -> dict[Term, Rational]:
        return {stand_in: 0 for each in self._sums for stand_in in (each.value, each.slope)}

    def _ranked(self, measured: Term) -> list[tuple[Sum, Gathered, float]]:
        """By how far each moves what is measured."""
        adds = {(each, term): self._adds(each, each.of(term.rough)) for each in self._sums for term in each.terms}
        sums = self._nothing()
        for added in adds.values():
            sums |= {stand_in: sums[stand_in] + value for stand_in, value in added.items()}
        slopes = Point(ChainMap(sums, self._symbols.values)).gradient(measured)
        weights = {
            key: sum(abs(float(slopes.get(s, 0) * float(value))) for s, value in added.items())
            for key, added in adds.items()
        }
        return sorted(((*key, weight) for key, weight in weights.items() if weight > 0), key=lambda each: -each[2])

    def _errors(
        self, ranked: list[tuple[Sum, Gathered, float]], measured: Term, target: Target, slack: float
    ) -> dict[int, float]:
        """For each number of terms, until the rest can't matter."""
        sums, errors = self._nothing(), {}
        left = whole = sum(weight for *_, weight in ranked)

        def error() -> float:
            found = target.error_of(float(Point(ChainMap(sums, self._symbols.values)).value(measured)))
            return math.inf if math.isnan(found) else found

        for count, (owner, term, weight) in enumerate(ranked[:MOST_TERMS], 1):
            added = self._adds(owner, owner.of(owner.expansion.flow(term, self._symbols, slack)))
            sums |= {stand_in: sums[stand_in] + value for stand_in, value in added.items()}
            errors[count], left = error(), left - weight
            is_near = abs(errors[count]) <= self._tolerance / 2 and left <= self._tolerance * whole
            if is_near or left < _MARGIN * self._tolerance * whole:
                break
        return errors or {0: error()}

    def _written(
        self, chosen: list[tuple[Sum, Gathered, float]], symbols: Symbols, slack: float
    ) -> tuple[Term, list[Addend]]:
        """The formula and its terms.

        Where the metric isn't their sum, as a mean time isn't, they are the terms of the sum that matters most.
        """
        symbols.values[TIME] = self._question.exact_time
        whole, point = self._in_sums(symbols), Point(symbols.values)
        by = self._by
        if by and by is not TIME:
            symbols(self._question.design.definition.inputs[by.name].expression)
        parts: dict[Sum, list[tuple[Term, str]]] = {each: [] for each in self._sums}
        for owner, term, _ in chosen:
            where = f"{owner.system}: " * (len({each.system for each in self._sums}) > 1)
            parts[owner].append(
                (owner.of(owner.expansion.flow(term, symbols, slack)), where + owner.expansion.meaning(term))
            )

        def size(term: Term) -> float:
            return float(point.value(term))

        def in_order(pairs: list[tuple[Term, str]]) -> list[tuple[Term, str]]:
            return sorted((pair for pair in pairs if pair[0] is not ZERO), key=lambda pair: -abs(size(pair[0])))

        rows = {each.value: _row(term for term, _ in in_order(pairs)) for each, pairs in parts.items()}
        apart = rows | {
            each.value: named(f"{each.side}_{each.system}", rows[each.value], "subsystem")
            for each in parts
            if len(parts[each]) > 1
        }
        factors = {each: substituted(derivative(whole, each.value), apart) for each in parts}
        root = substituted(whole, rows if whole.kind == "sum" and all(each.side == "U" for each in parts) else apart)
        moves = {each: size(factors[each] * rows[each.value]) for each in parts}
        if by:
            listed = [(factors[each] * derivative(term, by), words) for each in parts for term, words in parts[each]]
            listed.append((substituted(derivative(whole, by), apart), f"`{by.name}` itself"))
        else:
            listed = [(factors[each] * term, words) for each in parts if moves[each] > 0 for term, words in parts[each]]
        listed = in_order(listed)
        if by or math.isclose(sum(size(term) for term, _ in listed), size(root), rel_tol=1e-12):
            root = _row(term for term, _ in listed)
        else:
            listed = in_order(parts[max(parts, key=lambda each: abs(moves[each]))])
        all_of_them = sum(size(term) for term, _ in listed)
        addends = [Addend(term, size(term) / (all_of_them or 1), words) for term, words in listed]
        return root, addends


def _row(terms: Iterator[Term]) -> Term:
    """A sum that keeps its terms apart, and in their order."""
    pairs = [split(term) for term in terms]
    if len(pairs) < 2:
        return total(number(scale) * core for scale, core in pairs)
    return Term("sum", tuple(core for _, core in pairs), tuple(scale for scale, _ in pairs))
