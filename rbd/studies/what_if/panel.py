"""All that a live panel computes from: the designs with their systems' cases and verdicts, and the sliders."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rbd.engines.core.evaluation import CompiledSystem
from rbd.language.design import Design
from rbd.model.definition import Definition, Requirement
from rbd.model.errors import MetricError, ModelError
from rbd.model.expressions import Expression, complement, input_names, number
from rbd.model.inputs import Input, Range
from rbd.model.metrics import METRICS
from rbd.model.results import Operand
from rbd.studies.headline import headline
from rbd.studies.what_if.cases import Cases
from rbd.studies.what_if.sliders import Stop, stops_of, structural_stops
from rbd.symbolic.algebra.operations import Operations
from rbd.symbolic.algebra.terms import Term, substituted, symbol, workspace
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.structural_inputs import structural_inputs
from rbd.symbolic.what_if import LONG_RUN, MISSION

_MOST_PARAMS, _MOST_OTHERS = 12, 6
_LEAST_ELASTICITY = 0.01
_SPAN, _SPAN_IF_APPROXIMATE = 10, 3
_WORK = 400_000
_MOST_OTHER_SYSTEMS = 12
"""In all the designs that the counts lead to."""


class Check(NamedTuple):
    """A requirement, by places among the operations. It is met where `value` stands so to `target`."""

    requirement: Requirement
    value: int
    comparison: str
    target: int
    is_complement: bool
    """Both are then one minus those of the requirement, which keeps their digits."""
    figures: list[str]


@dataclass
class LiveDesign:
    design: Design
    columns: dict[str, dict[str, Operand]]
    """The figures to show of each system, by the symbol that stands for each."""
    systems: dict[str, Cases]
    """Those that formulas follow."""
    inputs: dict[str, float]
    reasons: dict[str, str] = field(default_factory=dict)
    """Why they don't follow the others."""
    requirements: list[Requirement] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    limits: list[tuple[int, Range]] = field(default_factory=list)


class Slider(NamedTuple):
    input: Input
    stops: list[Stop]
    """Just its own value, where nothing follows it."""
    designs: list[int] | None = None
    """For one that shapes the structure: the design at each stop."""


class Panel:
    """`times` has the mission time to go by for each system with no long run."""

    def __init__(
        self,
        design: Design,
        compiled: Mapping[str, CompiledSystem],
        times: Mapping[str, float | None],
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.operations = Operations()
        self._times, self._tick = times, tick
        self.designs = [self._live(design, compiled, _WORK)]
        self.sliders = self._sliders() if self.designs[0].systems else []
        for live in self.designs:
            self._add_limits(live)
            self._check_ends(live)

    def _live(self, design: Design, compiled: Mapping[str, CompiledSystem], work: int) -> LiveDesign:
        definition, keys = design.definition, dict[Operand, str]()

        def keyed(operands: Sequence[Operand]) -> dict[str, Operand]:
            return {keys.setdefault(each, f"figure {len(keys)}"): each for each in operands}

        names = [name for name in self._times if name in definition.systems]
        live = LiveDesign(design, {name: keyed(self._columns(definition, name)) for name in names}, {}, {})
        required = live.requirements = [each for each in definition.requirements if each.concerns(names)]
        asked = keyed([operand for each in required for operand in _operands(each) if _has_a_formula(operand)])
        for name in names:
            wanted = live.columns[name] | {key: each for key, each in asked.items() if each.system == name}
            try:
                live.systems[name] = Cases(design, compiled[name], wanted, self.operations, work // len(names))
            except MetricError as error:
                live.reasons[name] = error.diagnostics[0].message
            else:
                live.systems[name].add_outages()
                live.inputs |= live.systems[name].inputs
            self._tick()
        for requirement in required:
            if all(each in keys for each in _operands(requirement)):
                live.checks.append(self._check(requirement, keys, live))
        return live

    def _columns(self, definition: Definition, name: str) -> list[Operand]:
        if (time := self._times[name]) is not None:
            return [Operand(name, METRICS["unreliability"], number(Fraction(time)))]
        is_repaired = "downtime" in headline(definition.systems[name])
        metrics = ("downtime", "failure_frequency") if is_repaired else ("unavailability",)
        return [Operand(name, METRICS[metric], None) for metric in metrics]

    def _check(self, requirement: Requirement, keys: Mapping[Operand, str], live: LiveDesign) -> Check:
        figures = [keys[each] for each in _operands(requirement)]
        comparison, is_complement = requirement.comparison, bool(requirement.metric.complement)
        with workspace("it"):
            symbols = Symbols(live.design.definition.inputs)
            if result := requirement.result:
                stand_ins = {symbols.stand_in(each): symbol(keys[own]) for each, own in result.operands.items()}
                value = substituted(symbols(result.expression), stand_ins)
            else:
                value = symbol(figures[0])
            target = symbols(complement(requirement.target) if is_complement else requirement.target)
            places = self._add([value, target], symbols, live)
        comparison = comparison.translate(str.maketrans("<>", "><")) if is_complement else comparison
        return Check(requirement, places[value], comparison, places[target], is_complement, figures)

    def _add(self, terms: list[Term], symbols: Symbols, live: LiveDesign) -> dict[Term, int]:
        live.inputs |= {each.name: float(value) for each, value in symbols.values.items()}
        return self.operations.add(terms)

    def _sliders(self) -> list[Slider]:
        live = self.designs[0]
        definition = live.design.definition
        shaping = {name for system in self._times for name in structural_inputs(live.design, system)}
        span = _SPAN if all(each.is_exact for each in live.systems.values()) else _SPAN_IF_APPROXIMATE
        used = {*shaping, *live.inputs, *(each.name for name in self._times for each in definition.inputs_of(name))}
        free = [each for each in definition.inputs.values() if each.name in used and _is_free(each.expression)]
        weights: Counter[str] = Counter()
        for name, size in (pair for each in live.systems.values() for pair in each.elasticities.items()):
            weights[name] = max(weights[name], round(1e6 * abs(size)))
        ranked = sorted(free, key=lambda each: -weights[each.name])
        params = [each for each in ranked if each.is_param][:_MOST_PARAMS]
        others = [e for e in ranked if not e.is_param and weights[e.name] > 1e6 * _LEAST_ELASTICITY][:_MOST_OTHERS]
        sliders = []
        for each in [*(each for each in free if each in params), *others]:
            if each.name in shaping:
                sliders += [self._structural_slider(each)] * each.is_param
            else:
                sliders.append(Slider(each, stops_of(each, definition, span if each.name in live.inputs else 0.5)))
        return sliders

    def _structural_slider(self, each: Input) -> Slider:
        base = self.designs[0].design
        stops, designs = [], []
        for stop in structural_stops(each, base.definition):
            if stop.value != float(each.expression):
                if len(self.designs) * len(self._times) > _MOST_OTHER_SYSTEMS:
                    continue
                try:
                    other = base.with_texts({each.name: stop.text})
                except ModelError:
                    continue
                compiled = {name: CompiledSystem(root) for name, root in other.definition.systems.items()}
                if not (live := self._live(other, compiled, _WORK // 16)).systems:
                    continue
                self.designs.append(live)
            stops.append(stop)
            designs.append(0 if stop.value == float(each.expression) else len(self.designs) - 1)
        return Slider(each, stops, designs)

    def _add_limits(self, live: LiveDesign) -> None:
        """Each stop passes the model's checks alone, but a check on several inputs may fail once they move together."""
        moving = {slider.input.name for slider in self.sliders}
        with workspace("it"):
            symbols = Symbols(live.design.definition.inputs)
            for expression, allowed in live.design.definition.constraints:
                if not expression.timed and moving.intersection(input_names([expression])):
                    term = symbols(expression)
                    live.limits.append((self._add([term], symbols, live)[term], allowed))
        live.limits = list(dict.fromkeys(live.limits))

    def _check_ends(self, live: LiveDesign) -> None:
        """With every slider at its worse end, and at its better one."""
        moving = [slider for slider in self.sliders if slider.designs is None and len(slider.stops) > 1]
        for name, cases in live.systems.items():
            for sign in (1, -1) if moving and not cases.is_exact else ():
                slopes = (sign * cases.elasticities.get(slider.input.name, 0) for slider in moving)
                ends = (s.stops[-1 if slope > 0 else 0].value for s, slope in zip(moving, slopes, strict=True))
                cases.check_with({s.input.name: end for s, end in zip(moving, ends, strict=True)}, name)


def _operands(requirement: Requirement) -> list[Operand]:
    if requirement.result:
        return list(requirement.result.operands.values())
    metric = METRICS[requirement.metric.complement or requirement.metric.name]
    return [Operand(requirement.system, metric, requirement.time)]


def _has_a_formula(operand: Operand) -> bool:
    return operand.metric.name in (*LONG_RUN, *MISSION, "cost")


def _is_free(expression: Expression) -> bool:
    """An input that is written in terms of others follows them."""
    return not expression.timed and not input_names(expression.operands)
