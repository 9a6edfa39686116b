"""The figures on a diagram: a system's headline, and on a folded box those that its subsystem has on its own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import measure, new_context
from rbd.model.errors import MetricError, count_of
from rbd.model.estimation import Estimation
from rbd.model.metrics import METRICS
from rbd.model.structure import Balance, Network, Node, descendants, units
from rbd.render.text.numbers import metric_value, mission_time, percent, with_error
from rbd.studies.headline import headline, is_repairable

_IN_THE_LONG_RUN = {"downtime": "Down", "failure_frequency": "Fails"}
_MOST_SHARED = 60
_MOST_LINKS = 250
_MOST_NODES_FOR_A_HEADLINE = 3000
_MOST_ESTIMATED = 8


class Figures:
    """The headline, or the reliability at `time` where that was `asked` for or there are no others."""

    def __init__(self, time: float, *, asked: bool, estimation: Estimation | None = None) -> None:
        """Only systems and load points are estimated, and only the first few."""
        self._estimation, self._estimated = estimation, 0
        self.notes: dict[str, None] = {}
        self._time, self._asked = time, asked
        self._known: dict[Hashable, list[str]] = {}

    def __call__(self, node: Node) -> list[str]:
        kind = (node.span, node.title) if node.span and not node.is_block and not node.intact else node
        if kind not in self._known:
            count = sum(unit.multiplicity // _copies_around(unit, node) for unit in _physical_units(node))
            self._known[kind] = [count_of(count, "unit")] * bool(count) + self._metrics(node)
        return self._known[kind]

    def of_system(self, compiled: CompiledSystem) -> list[str]:
        """Its headline, each figure with its error."""
        system = compiled.system
        if _is_costly(system) or sum(1 for _ in descendants(system)) > _MOST_NODES_FOR_A_HEADLINE:
            return []
        time = mission_time(self._time)
        choices = {
            "downtime": _IN_THE_LONG_RUN | {"outage_risk": f"Outage risk ({time})"},
            "availability": {"availability": "Availability"},
            "reliability": {"reliability": f"R({time})"},
        }
        is_slow = self._estimated >= _MOST_ESTIMATED or any(isinstance(node, Balance) for node in descendants(system))
        estimation = None if is_slow else self._estimation
        context, lines, methods = new_context(estimation=estimation), [], set()
        for name, words in choices["reliability" if self._asked else headline(system)[0]].items():
            metric = METRICS[name]
            evaluation = Evaluation(compiled, replace(context, frugal=metric.timed))
            with suppress(MetricError):
                figure = measure(evaluation, metric, [self._time])
                other = metric.complement and measure(evaluation, METRICS[metric.complement], [self._time]).value.item()
                value, low, high = (side.item() for side in figure[:3])
                lines.append(f"{words} {with_error(metric, value, low, high, other)}")
                methods.add(figure.method)
        if estimation and "estimated" in methods:
            self._estimated += 1
            self.notes[f"Estimates have their 95 % intervals (seed {estimation.seed})."] = None
        return lines

    def of_load_point(self, node: Node) -> list[str]:
        evaluation = Evaluation(CompiledSystem(node), new_context(frugal=True))
        if self._asked or not (chance := self._chance(evaluation, "availability")):
            return self._metrics(node) or self.of_system(evaluation.compiled)
        lines = [f"Availability {chance}", *self._lines(evaluation, _IN_THE_LONG_RUN)]
        self.notes |= evaluation.context.approximations
        return lines

    def _metrics(self, node: Node) -> list[str]:
        if _is_costly(node):
            return []
        evaluation = Evaluation(CompiledSystem(node), new_context(frugal=True))
        lines = []
        if not self._asked and (chance := self._chance(evaluation, "availability")):
            lines = [f"Availability {chance}"]
            if is_repairable(node) and self._value(evaluation, "downtime"):
                risk = {"outage_risk": f"Outage risk ({mission_time(self._time)})"}
                lines = self._lines(evaluation, _IN_THE_LONG_RUN | risk)
        elif chance := self._chance(evaluation, "reliability"):
            lines = [f"R({mission_time(self._time)}) {chance}"]
        self.notes |= evaluation.context.approximations
        return lines

    def _lines(self, evaluation: Evaluation, words: dict[str, str]) -> list[str]:
        values = ((name, self._value(evaluation, name)) for name in words)
        return [
            f"{words[name]} {_about(evaluation)}{metric_value(METRICS[name], value)}"
            for name, value in values
            if value is not None
        ]

    def _chance(self, evaluation: Evaluation, name: str) -> str:
        if (chance := self._value(evaluation, name)) is None:
            return ""
        shortfall = self._value(evaluation, f"un{name}")
        # A shortfall that is too small for a float is still no certainty.
        return _about(evaluation) + percent(chance, shortfall) if shortfall else "≈ 100 %"

    def _value(self, evaluation: Evaluation, name: str) -> float | None:
        try:
            return float(compute(evaluation, METRICS[name], [self._time]).flat[0])
        except MetricError:
            return None


def _is_costly(node: Node) -> bool:
    """Whether this one box could take much longer than the whole drawing."""
    inside = list(descendants(node))
    mentions = Counter(member for group in inside for member in group.members)
    is_meshed = any(isinstance(group, Network) and len(group.links) > _MOST_LINKS for group in inside)
    return is_meshed or sum(count > 1 for count in mentions.values()) > _MOST_SHARED


def _about(evaluation: Evaluation) -> str:
    return "≈ " if evaluation.context.approximations else ""


def _physical_units(node: Node) -> list[Node]:
    return [unit for unit in units(node) if not unit.is_common_cause]


def _copies_around(unit: Node, group: Node) -> int:
    """How many of a unit's copies are down to the group's own being copied."""
    return math.prod(repeat.count for repeat in unit.repeats if repeat in group.repeats)
