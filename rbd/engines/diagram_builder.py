"""Building a module's decision diagram with oxidd, racing a few variable orders under a growing node budget."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from rbd.engines.decision_diagram import DIAGRAM_NODES, DecisionDiagram
from rbd.engines.diagram_export import export, new_manager
from rbd.model.limits import Limit
from rbd.model.structure import Node
from rbd.model.walk import post_order

# oxidd recurses once for each level, and overflows its stack somewhere past 50,000 of them.
DIAGRAM_VARIABLES = Limit("RBD_MAX_DIAGRAM_VARIABLES", 40_000, "variables in a decision diagram")

_FIRST_BUDGET = 1 << 16
_BUDGET_GROWTH = 4
_LARGEST_CACHE = 1 << 22


class Step(NamedTuple):
    """A gate of a circuit. Its `members` number the variables first, and then the earlier steps."""

    kind: str
    need: int
    members: tuple[int, ...]
    diagram: DecisionDiagram | None


def build_diagram(variables: int, steps: Sequence[Step], system: Node) -> DecisionDiagram:
    """The diagram of the last step."""
    subject = f"the shared part of `{system.name}`"
    DIAGRAM_VARIABLES.check(variables, subject, system.span)
    orders = _orders(variables, steps)
    budget, most = _FIRST_BUDGET, DIAGRAM_NODES.value
    while True:
        for order in orders:
            try:
                return _build(order, steps, min(budget, most))
            except DDMemoryError:
                continue
        if budget >= most:
            raise DIAGRAM_NODES.refusal(subject, system.span)
        budget *= _BUDGET_GROWTH


def _orders(variables: int, steps: Sequence[Step]) -> list[tuple[int, ...]]:
    """Depth-first orders: the most shared, the smallest and the largest member first."""
    parents = Counter(member for step in steps for member in step.members)
    size = [1.0] * variables
    for step in steps:
        size.append(min(1e300, sum(size[member] for member in step.members)))

    def depth_first(key: Callable[[int], float]) -> tuple[int, ...]:
        def members(item: int) -> Sequence[int]:
            if item < variables:
                return ()
            step = steps[item - variables]
            return step.members if step.diagram else sorted(step.members, key=key)

        return tuple(item for item in post_order([len(size) - 1], members) if item < variables)

    keys: list[Callable[[int], float]] = [lambda item: -parents[item], size.__getitem__, lambda item: -size[item]]
    return list(dict.fromkeys(map(depth_first, keys)))


def _build(order: tuple[int, ...], steps: Sequence[Step], budget: int) -> DecisionDiagram:
    manager = new_manager(BDDManager, len(order), budget, min(budget, _LARGEST_CACHE))
    functions = {variable: manager.var(level) for level, variable in enumerate(order)}
    uses = Counter(member for step in steps for member in step.members)
    for number, step in enumerate(steps, len(order)):
        functions[number] = result = _apply(step, [functions[member] for member in step.members], manager)
        for member in step.members:
            uses[member] -= 1
            if not uses[member]:
                del functions[member]
    return export([result], order)[0]


def _apply(step: Step, members: list[BDDFunction], manager: BDDManager) -> BDDFunction:
    if step.kind == "not":
        return ~members[0]
    if step.kind == "xor":
        return members[0].equiv(members[1])
    if step.diagram:
        made = [manager.false(), manager.true()]
        for variable, nodes in step.diagram.levels:
            branches = zip(step.diagram.high[nodes].tolist(), step.diagram.low[nodes].tolist(), strict=True)
            made += [members[variable].ite(made[high], made[low]) for high, low in branches]
        return made[step.diagram.root]
    # Adding members from the bottom of the order up leaves what is already built untouched.
    members.sort(key=lambda member: member.node_level() or 0, reverse=True)
    if not 0 < step.need <= len(members):
        return manager.true() if step.need <= 0 else manager.false()
    at_least = [manager.true(), *[manager.false()] * step.need]
    for taken, member in enumerate(members, 1):
        fewest = max(1, step.need - (len(members) - taken))
        for count in range(min(taken, step.need), fewest - 1, -1):
            at_least[count] = member.ite(at_least[count - 1], at_least[count])
    return at_least[step.need]
