"""A system's formulas with nothing out and with each part out, every one held against the numeric engines."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from rbd.engines.core.chances import Figure
from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.figures import exact_figure
from rbd.engines.methods import measure, new_context
from rbd.language.design import Design
from rbd.model.copies import write_out
from rbd.model.errors import MetricError, ModelError
from rbd.model.forcing import forced_out, never_working
from rbd.model.isomorphism import CanonicalForms
from rbd.model.metrics import METRICS, Metric
from rbd.model.reserves import with_rivals
from rbd.model.results import Operand
from rbd.model.structure import Node, descendants, units
from rbd.model.values import Array
from rbd.symbolic.algebra.operations import Operations
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import Term, subterms, workspace
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.what_if import MOST_COPIES, Formulas, always_down, exact_formulas, leading_formulas

_MOST_NODES, _LARGEST_PLAN = 1_500, 20_000
_LONGEST_FORMULA = 30_000
_WORK_OF_AN_ESTIMATE = 4_000
_CHECKING_PRECISION = 0.05
_SAME = 1e-6
_FARTHEST_OFF = 2
_SIDES = METRICS["unavailability"], METRICS["failure_frequency"]


@dataclass
class Case:
    """As `Formulas`, with places among the operations for its terms."""

    out: list[str]
    figures: dict[str, int]
    down: int
    switches: list[str] = field(default_factory=list)
    items: dict[str, str] = field(default_factory=dict)
    shares: dict[str, int] = field(default_factory=dict)
    ties: list[int] = field(default_factory=list)
    is_down: bool = False
    error: float | None = None
    """None where it is exact. Otherwise relative, at the model's values, to which it is scaled."""
    scaled: float = 0
    """By how much that changed it."""


class Cases:
    """Raises `MetricError` where no formula follows the system. `work` is about the operations to spend on outages."""

    def __init__(
        self, design: Design, compiled: CompiledSystem, wanted: Mapping[str, Operand], operations: Operations, work: int
    ) -> None:
        self._design, self._root, self._operations, self._work = design, compiled.own, operations, work
        self._alike: dict[Hashable, tuple[Case, dict[int, int]] | None] = {}
        self._forms = CanonicalForms(by_inputs=True)
        self.inputs: dict[str, float] = {}
        self.elasticities: dict[str, float] = {}
        """Of the chance of being down, with nothing out."""
        self.drift = 0.0
        """The largest relative error that `check_with` has found."""
        nodes = [node for node in descendants(compiled.system) if node.title]
        if len(nodes) > _MOST_NODES or compiled.plan.work > _LARGEST_PLAN:
            raise MetricError("it is too large for a page")
        self.parts = [name for node in nodes for name in itertools.islice(node.names(), MOST_COPIES)]
        self._nodes = nodes
        self._wanted = wanted
        try:
            base = self._exact(compiled, [])
        except MetricError:
            if next(iter(wanted.values())).time:
                raise
            base = self._approximate(compiled, [])
        self._wanted = {key: each for key, each in wanted.items() if key in base.figures}
        self.cases = [base]

    @property
    def is_exact(self) -> bool:
        return self.cases[0].error is None

    def add_outages(self) -> None:
        """Of each part that has no switch, as far as the work allows."""
        for out in self._outages():
            with contextlib.suppress(MetricError):
                if case := self._without(out):
                    self.cases.append(case)

    def check_with(self, values: Mapping[str, float], name: str) -> None:
        """Measure the approximation where the inputs have these values."""
        try:
            other = self._design.with_numbers(values)
            references = self._references(CompiledSystem(other.definition.systems[name]), quickly=True)
        except ModelError:
            self.drift = math.inf
            return
        moved = {symbol_: Fraction(values.get(symbol_.name, value)) for symbol_, value in self._values.items()}
        for side, reference in zip(self._sides, references, strict=True):
            found = float(Point(moved).value(side))
            self.drift = max(self.drift, *(_error(found, float(end[0])) for end in reference[1:3]))

    def _outages(self) -> Iterator[list[str]]:
        """Single parts first, and then two of a kind."""
        switches = set(self.cases[0].switches)
        copies = [list(itertools.islice(node.names(), 4)) for node in reversed(self._nodes)]
        copies = [names for names in copies if not switches.issuperset(names)]
        yield from (names[:1] for names in copies)
        yield from (names[:2] for names in copies if len(names) > 1)
        yield from ([name] for names in copies for name in names[1:])

    def _without(self, out: list[str]) -> Case | None:
        left = forced_out(self._root, out)
        if left in never_working(left):
            with workspace("it"):
                return replace(self._case(out, always_down(self._wanted), Symbols({})), is_down=True)
        if self.is_exact and self._work > 0:
            with contextlib.suppress(MetricError):
                return self._exact(CompiledSystem(left), out)
        if next(iter(self._wanted.values())).time:
            return None
        # A like case has the same figures, with the shares of the units that play the same parts.
        whole = write_out(with_rivals(left))
        form, places = self._forms.with_places(whole)
        by_name = {unit.name: places[unit] for unit in units(whole)}
        if (key := (form, frozenset(by_name.values()))) not in self._alike and self._work > 0:
            self._alike[key] = None
            case = self._approximate(CompiledSystem(left), out)
            self._alike[key] = case, {by_name[name]: share for name, share in case.shares.items() if name in by_name}
        if not (known := self._alike.get(key)):
            return None
        shares = {name: known[1][place] for name, place in by_name.items() if place in known[1]}
        return replace(known[0], out=out, shares=shares)

    def _exact(self, compiled: CompiledSystem, out: list[str]) -> Case:
        evaluation, values = Evaluation(compiled, new_context(frugal=True)), {}
        for key, (_, metric, time) in self._wanted.items():
            with contextlib.suppress(MetricError):
                values[key] = exact_figure(evaluation, metric, np.array([float(time or 0)])).value.item()
            if not values:
                raise MetricError("it has no exact figure")
        with workspace("it"):
            symbols = Symbols(self._design.definition.inputs)
            found = exact_formulas(compiled.system, {key: self._wanted[key] for key in values}, symbols)
            size = len(subterms(*found.figures.values()))
            self._work -= size
            point = Point(symbols.values)
            is_right = (_error(float(point.value(term)), values[key]) < _SAME for key, term in found.figures.items())
            if size > _LONGEST_FORMULA or not all(is_right):
                raise MetricError("it has no short closed form")
            return self._case(out, found, symbols)

    def _approximate(self, compiled: CompiledSystem, out: list[str]) -> Case:
        self._work -= _WORK_OF_AN_ESTIMATE
        with workspace("it"):
            symbols = Symbols(self._design.definition.inputs)
            leading = leading_formulas(compiled.system, symbols)
            point, factors, errors = Point(symbols.values), [], []
            references = self._references(compiled, quickly=bool(out))
            for side, reference in zip((leading.down, leading.frequency), references, strict=True):
                rough, (value, low, high) = float(point.value(side)), (float(each[0]) for each in reference[:3])
                factors.append(value / rough if rough and value else 1.0)
                errors += [_error(rough * factors[-1], end) for end in (low, high)]
            if max(errors) > 0.5 or not all(1 / _FARTHEST_OFF < factor < _FARTHEST_OFF for factor in factors):
                raise MetricError("its leading causes don't add up to its figures")
            found, sides = leading.scaled(self._wanted, *factors)
            if not out:
                self._sides, self._values = sides, symbols.values
            scaled = max(abs(factor - 1) for factor in factors)
            return replace(self._case(out, found, symbols), error=max(errors), scaled=scaled)

    def _references(self, compiled: CompiledSystem, *, quickly: bool) -> list[Figure]:
        """A large chain takes far longer than a rough estimate does."""
        estimation = self._design.estimation
        if not quickly or estimation.exact or not any(map(is_dependent, descendants(compiled.system))):
            return [measure(Evaluation(compiled, new_context(estimation=estimation)), side) for side in _SIDES]
        from rbd.engines.estimation.estimator import Estimator

        rough = replace(estimation, precision=max(estimation.precision, _CHECKING_PRECISION))
        estimator, context = Estimator(compiled.system, rough.seed, _if_static), new_context(estimation=rough)
        return [estimator.figure(side, np.array([]), replace(context, frugal=True)) for side in _SIDES]

    def _case(self, out: list[str], found: Formulas, symbols: Symbols) -> Case:
        places = self._operations.add([found.down, *found.figures.values(), *found.shares.values(), *found.ties])
        inputs = {each: float(value) for each, value in symbols.values.items() if each.name in symbols.inputs}
        self.inputs |= {each.name: value for each, value in inputs.items() if each in places}
        if not out:
            self.elasticities = _elasticities(found.down, symbols, inputs)
        return Case(
            out,
            {key: places[term] for key, term in found.figures.items()},
            places[found.down],
            found.switches,
            found.items,
            {name: places[term] for name, term in found.shares.items()},
            [places[term] for term in found.ties],
        )


def _elasticities(down: Term, symbols: Symbols, inputs: Mapping[Term, float]) -> dict[str, float]:
    point = Point(symbols.values)
    slopes, size = point.gradient(down), float(point.value(down))
    found = {each.name: float(slopes.get(each, 0)) * value / size for each, value in inputs.items() if size}
    return {name: each for name, each in found.items() if math.isfinite(each)}


def _if_static(part: Node, metric: Metric, times: Array) -> Figure:
    if any(map(is_dependent, descendants(part))):
        raise MetricError("it is quicker to estimate")
    return exact_figure(Evaluation(CompiledSystem(part), new_context(frugal=True)), metric, times)


def _error(found: float, true: float) -> float:
    if found == true or (math.isinf(true) and math.isnan(found)):
        return 0.0
    return abs(found / true - 1) if true and math.isfinite(found) else math.inf
