"""A unit's chance of being down, as an Open-PSA expression in the mission time."""

from __future__ import annotations

from dataclasses import replace
from xml.etree.ElementTree import Element

from rbd.engines.core import units
from rbd.language.fault_trees.arithmetic import BINARY, FOLDED, UNARY
from rbd.model.equipment import CERTAIN, Distribution
from rbd.model.errors import MetricError
from rbd.model.expressions import Expression, subexpressions
from rbd.model.limits import Limit
from rbd.model.structure import Unit
from rbd.model.values import Values

EXPORTED_TERMS = Limit("RBD_MAX_EXPORTED_TERMS", 500, "terms in an exported `reliability`")

_TAGS = {
    **{operator: tag for tag, operator in (FOLDED | BINARY).items()},
    **{name: name for name in (*UNARY, "min", "max")},
    "negate": "neg",
    "if": "ite",
}


def element(tag: str, *children: Element | float, **attributes: str) -> Element:
    made = Element(tag, attributes)
    made.extend(each if isinstance(each, Element) else Element("float", value=repr(float(each))) for each in children)
    return made


def event_expression(unit: Unit, chance: str) -> Element | float:
    """`chance` is `point_unavailability`, `unreliability` or `unavailability`."""
    equipment = unit.equipment
    if chance == "unavailability":
        return float(units.long_run([unit], Values()).down[0, 0])
    fixed, life = float(equipment.drawn_once.down), equipment.life
    if equipment.mission_reliability:
        law = element("sub", 1, _stated(equipment.mission_reliability, unit))
    elif life is None or not life.rate.value:
        return fixed
    elif equipment.repair and chance == "point_unavailability":
        law = _repaired(life, equipment.repair, unit)
    elif life.kind == "exponential" and fixed:
        return element("GLM", fixed, float(life.rate), 0, _time())
    else:
        law = _never_repaired(life, unit)
    return element("add", fixed, element("mul", element("sub", 1, fixed), law)) if fixed else law


def on_demand_expression(spare: Unit, chance: str) -> Element | float:
    """For a unit whose failure to start is repaired: see `started_on_demand`."""
    equipment = spare.equipment
    assert equipment.life
    assert equipment.repair
    if chance == "point_unavailability":
        return _repaired(equipment.life, equipment.repair, spare, float(equipment.start.down))
    return event_expression(
        replace(spare, equipment=replace(equipment, start=CERTAIN)) if chance == "unavailability" else spare, chance
    )


def _time() -> Element:
    return element("system-mission-time")


def _repaired(life: Distribution, repair: Distribution, unit: Unit, on_demand: float = 0) -> Element:
    if life.kind != "exponential" or repair.kind != "exponential":
        raise MetricError(
            f"Open-PSA has no repairable event with a {life.kind} life and a {repair.kind} repair time, "
            f"as `{unit.equipment.name}` has",
            unit.span,
            "`--metric availability` exports long-run chances, and `--metric reliability` leaves out repair",
        )
    return element("GLM", on_demand, float(life.rate), float(repair.rate), _time())


def _never_repaired(life: Distribution, unit: Unit) -> Element:
    share = float(life.hazard_share)
    if life.kind == "exponential" or not share:
        return element("exponential", share * float(life.rate), _time())
    if life.kind == "weibull":
        return element("Weibull", float(life.scale) / share ** (1 / float(life.shape)), float(life.shape), 0, _time())
    if life.kind == "fixed":
        return element("ite", element("geq", _time(), float(life.mean)), 1, 0)
    mend = "with a repair time, `--metric availability` exports its long-run chance"
    raise MetricError(f"Open-PSA has no {life.kind} life, as `{unit.equipment.name}` has", unit.span, mend)


def _stated(reliability: Expression, unit: Unit) -> Element | float:
    made: dict[Expression, Element | float] = {}
    terms: dict[Expression, int] = {}
    for node in subexpressions([reliability]):
        operands = [made[operand] for operand in node.operands]
        terms[node] = 1 + node.timed * sum(terms[operand] for operand in node.operands)
        EXPORTED_TERMS.check(terms[node], f"`{unit.equipment.name}`", unit.span)
        if not node.timed:
            made[node] = float(node)
        elif node.operator in ("time", "input"):
            made[node] = operands[0] if operands else _time()
        else:
            made[node] = element(_TAGS[node.operator], *operands)
    return made[reliability]
