"""Figures as Open-PSA expressions: a number, unless it depends on the mission time or on a deviate."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import TypeAlias
from xml.etree.ElementTree import Element

from rbd.language.fault_trees.arithmetic import BINARY, FOLDED, UNARY
from rbd.model.errors import MetricError
from rbd.model.expressions import Expression, subexpressions
from rbd.model.inputs import Deviate, Input
from rbd.model.limits import Limit
from rbd.model.structure import Unit

EXPORTED_TERMS = Limit("RBD_MAX_EXPORTED_TERMS", 500, "terms in an exported `reliability`")

Figure: TypeAlias = Element | float

_TAGS = {
    **{operator: tag for tag, operator in (FOLDED | BINARY).items()},
    **{name: name for name in (*UNARY, "min", "max")},
    "negate": "neg",
    "if": "ite",
    "time": "system-mission-time",
}
_LEVEL = 0.95


def element(tag: str, *children: Figure, **attributes: str) -> Element:
    made = Element(tag, attributes)
    made.extend(each if isinstance(each, Element) else Element("float", value=repr(float(each))) for each in children)
    return made


class Figures:
    """Each deviate becomes one of `parameters`, so that it is still drawn once for all its uses."""

    def __init__(self, inputs: Mapping[str, Input], identifier: Callable[[str], str]) -> None:
        self._inputs, self._identifier = inputs, identifier
        self._made: dict[Expression, Figure] = {}
        self._terms: dict[Expression, int] = {}
        self.parameters: list[Element] = []

    def of(self, expression: Expression, unit: Unit) -> Figure:
        for node in subexpressions([expression]):
            if node not in self._made:
                self._made[node] = made = self._figure(node, unit)
                is_formula = isinstance(made, Element) and made.tag != "parameter"
                self._terms[node] = 1 + is_formula * sum(self._terms[operand] for operand in node.operands)
                EXPORTED_TERMS.check(self._terms[node], f"`{unit.equipment.name}`", unit.span)
        return self._made[expression]

    def named(self, figure: Figure, wanted: str) -> Figure:
        """As a number or a parameter."""
        if not isinstance(figure, Element) or figure.tag == "parameter":
            return figure
        name = self._identifier(wanted)
        self.parameters.append(element("define-parameter", figure, name=name))
        return element("parameter", name=name)

    def _figure(self, node: Expression, unit: Unit) -> Figure:
        stated = self._inputs.get(node.name)
        if stated and isinstance(stated.interval, Deviate):
            return self.named(_deviate(stated.interval, float(node)), node.name)
        operands = [self._made[operand] for operand in node.operands]
        if not node.timed and not any(isinstance(operand, Element) for operand in operands):
            return float(node)
        match node.operator, operands:
            case ("input", [same]) | ("*" | "/", [same, 1]) | ("*", [1, same]):
                return same
            case ("complement", [chance]) | ("-", [1, chance]):
                return complement_of(chance)
            case ("reciprocal", [figure]) | ("/", [1, figure]):
                return _from_one("div", figure)
            case operator, _ if operator in _TAGS:
                return element(_TAGS[operator], *operands)
        message = f"Open-PSA has no `{node.operator}` function, which `{unit.equipment.name}` needs"
        raise MetricError(message, unit.span, "give a Weibull its `scale`, and a plain figure for any other")


def complement_of(chance: Figure) -> Figure:
    return _from_one("sub", chance) if isinstance(chance, Element) else 1 - chance


def _from_one(tag: str, figure: Figure) -> Figure:
    """One minus a figure, or one over it. Done twice, either gives the figure back."""
    if isinstance(figure, Element) and figure.tag == tag and figure[0].get("value") == "1.0":
        return figure[1]
    return element(tag, 1, figure)


def _deviate(deviate: Deviate, mean: float) -> Figure:
    law, figures = deviate.law, deviate.parameters
    if deviate.low == deviate.high:
        return mean
    if law == "lognormal":
        figures = figures[0], math.exp(figures[1] * NormalDist().inv_cdf(_LEVEL)), _LEVEL
    if law != "histogram":
        return element(f"{law}-deviate", *figures)
    bins = len(figures) // 2
    pairs = zip(figures[1 : bins + 1], figures[bins + 1 :], strict=True)
    return element("histogram", figures[0], *(element("bin", *pair) for pair in pairs))
