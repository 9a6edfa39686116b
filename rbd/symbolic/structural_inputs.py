"""The inputs that decide a system's structure, so that no one formula covers all their values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from rbd.language.design import Design
from rbd.model.errors import ModelError
from rbd.model.expressions import Exact, Expression, input_names
from rbd.model.structure import Copies, Network, Node, Supply, Unit, descendants, expressions_under, units
from rbd.model.supplies import profiles_of
from rbd.model.values import Values
from rbd.model.walk import post_order

_ROUNDING = 1e-6


def structural_inputs(design: Design, system: str) -> list[str]:
    """Counts, what a count is rounded from, loads and capacities, and a `beta` of zero.

    The model records each system's counts. A branch of `if`, a `beta` and the like leave no record, so for those the
    input is moved, and the system built again.
    """
    definition = design.definition
    root = definition.system(system)
    if not definition.structural:
        return []
    supplies = [node for node in descendants(root) if isinstance(node, Supply)]
    sizes = [
        size for node in supplies for unit in units(node) for size in (unit.equipment.capacity, unit.equipment.energy)
    ]
    sizes += (figure for node in supplies for profile in profiles_of(node) for figure in profile.expressions())
    found = set(input_names([*(each for node in supplies for each in node.expressions()), *filter(None, sizes)]))
    counts = definition.counts_of[system]
    in_counts = set(input_names(counts))
    for name, each in definition.inputs.items():
        may_shape = each.is_param or name in definition.counting or name.endswith(".beta")
        if not may_shape or name in found or each.expression.timed:
            continue
        if name in in_counts and _changes_any(counts, name, _other_values(design, name)):
            found.add(name)
        elif name in definition.beyond_counts:
            shape = _shape(root, name)
            others = (other.definition.systems.get(system) for other in moved_designs(design, name))
            if any(other and _shape(other, name) != shape for other in others):
                found.add(name)
    return [name for name in definition.inputs if name in found]


def _changes_any(counts: Iterable[Expression], name: str, others: list[Fraction]) -> bool:
    values = Values({name: [float(other) for other in others]})
    with np.errstate(all="ignore"):
        return any((abs(values.of(count) - float(count)) > _ROUNDING).any() for count in counts)


def _other_values(design: Design, name: str) -> list[Fraction]:
    value = Fraction(design.definition.inputs[name].expression.value)
    if name in design.definition.counting:
        return [value + 1, value - 1, 2 * value]
    return [2 * value, value / 2, 100 * value, value / 100, 0 * value] if value else [Fraction(1, 100)]


def moved_designs(design: Design, name: str) -> Iterator[Design]:
    for other in _other_values(design, name):
        try:
            yield design.with_numbers({name: other})
        except ModelError:
            continue


def _shape(root: Node, moved: str) -> list[object]:
    """All that tells two structures apart, but for the values of their inputs."""
    shape: list[object] = [_literals(root, moved)]
    for node in descendants(root):
        shape += [type(node), node.name, len(node.members), getattr(node, "need", 0), getattr(node, "crews", 0)]
        if isinstance(node, Copies):
            shape.append(node.repeat.count)
        elif isinstance(node, Network):
            shape.append(node.links)
        elif isinstance(node, Unit):
            shape += [each and each.kind for each in (node.equipment.life, node.equipment.repair)]
        elif isinstance(node, Supply):
            shape += [(profile.origin, profile.step) for profile in profiles_of(node)]
    return shape


def _literals(root: Node, moved: str) -> list[Exact]:
    """The numbers in its figures. `observed` bakes its counts into them, and `if` may choose a distribution."""
    figures = post_order(expressions_under(root), lambda each: () if each.name == moved else each.operands)
    return [each.value for each in figures if each.operator == "number"]
