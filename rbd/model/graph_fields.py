"""A unit's fields as the attributes of a graph's node: numbers in base units, or text as a model file has it."""

from __future__ import annotations

import math
from fractions import Fraction

from rbd.model.dimensions import RATE, TIME, Dimension
from rbd.model.equipment import Distribution, Equipment
from rbd.model.expressions import COMPARISONS, Expression
from rbd.model.fields import FIELDS
from rbd.model.walk import post_order

Attribute = float | str

_INFIX = {"+", "-", "*", "/", "^", *COMPARISONS}
_FORMS = {"negate": "(-{})", "complement": "(1 - {})", "reciprocal": "(1 / {})", "input": "{}"}
_CONSTANTS = {"time": "(t / (1 h))", "unknown": "unknown()"}


def field_attributes(kind: Equipment) -> dict[str, Attribute]:
    found = {name: attribute(figure, FIELDS[name].dimension) for name, figure in kind.fields.items()}
    return found | ({"source": kind.source} if kind.source else {})


def attribute(figure: Expression | Distribution, dimension: Dimension) -> Attribute:
    """A chance or a power that no float holds is text, since its last digit can matter."""
    if isinstance(figure, Distribution):
        return _distribution(figure)
    if figure.timed:
        return _in_time(figure)
    if dimension in (TIME, RATE) or Fraction(repr(float(figure))) == figure.value:
        return float(figure)
    return f"{_exactly(figure)} * (1 {dimension.base_unit})"


def _exactly(figure: Expression) -> str:
    value = figure.value
    return f"({value.numerator} / {value.denominator})" if isinstance(value, Fraction) else repr(value)


def _distribution(duration: Distribution) -> str:
    mean = f"{float(duration.mean)!r} h"
    match duration.kind:
        case "weibull":
            return f"weibull(shape = {float(duration.shape)!r}, scale = {float(duration.scale)!r} h)"
        case "lognormal":
            return f"lognormal(mean = {mean}, sigma = {float(duration.sigma)!r})"
        case "fixed":
            return f"fixed({mean})"
    return f"exponential(mean = {mean if math.isfinite(duration.mean) else '1e290 h'})"


def _in_time(root: Expression) -> str:
    """Every quantity in it is a plain number of base units."""
    texts: dict[Expression, str] = {}
    for node in post_order([root], lambda node: node.operands if node.timed else ()):
        operands, operator = [texts[each] for each in node.operands] if node.timed else [], node.operator
        if not node.timed:
            texts[node] = _exactly(node)
        elif operator in _INFIX:
            texts[node] = f"({f' {operator} '.join(operands)})"
        elif operator in _FORMS:
            texts[node] = _FORMS[operator].format(*operands)
        else:
            texts[node] = _CONSTANTS.get(operator) or f"{operator}({', '.join(operands)})"
    return texts[root]
