"""Building a module's binary decision diagram by Bryant's apply operations, with oxidd.

The size depends on the variable order and can be exponential, so a few heuristic orders are built in step, and the
first to finish is kept.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from functools import partial

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from rbd.engines.bdd.decision_diagram import DIAGRAM_NODES, DecisionDiagram
from rbd.engines.bdd.export import USABLE_SHARE, export, new_manager
from rbd.engines.bdd.memory import STACK_BYTES, require_memory
from rbd.engines.bdd.variable_orders import Circuit, Step
from rbd.model.limits import Limit
from rbd.model.structure import Node

# oxidd recurses once for each level, and overflows its stack somewhere past 50,000 of them.
DIAGRAM_VARIABLES = Limit("RBD_MAX_DIAGRAM_VARIABLES", 40_000, "variables in a decision diagram")

_QUICK_NODES = 1 << 13
_RACE_NODES = 1 << 21
"""One operation can't be stopped, so a manager's capacity is all that bounds what a bad order wastes on it."""
_NODES_PER_CACHE_ENTRY = 4
_LARGEST_CACHE = 1 << 23
_HANDICAP = 3
"""An order that is behind gets this many times fewer nodes than the one that has got furthest."""
_NEAR_THE_END = 0.9
"""A share of the variables."""
_WIDE_GROUP = 64
_STEADY_GAIN = 1.05
"""Growth is steady only if more room let an order do this many times as many operations as before."""


def build_diagram(circuit: Circuit, system: Node) -> DecisionDiagram:
    """Progress is counted in nodes, not in time, so that every run gives the same diagram."""
    subject = f"the shared part of `{system.name}`"
    DIAGRAM_VARIABLES.check(circuit.variables, subject, system.span)
    most = DIAGRAM_NODES.value
    diagram = _race([_Attempt(circuit, circuit.quick_order(), min(most, _QUICK_NODES))], threading.Event())
    if diagram is None:
        diagram = _interruptibly(partial(_search, circuit, most))
    if diagram is None:
        raise DIAGRAM_NODES.refusal(f"{subject}, as it grows,", system.span)
    return diagram


def _search(circuit: Circuit, most: int, stop: threading.Event) -> DecisionDiagram | None:
    """If no order finishes, the one that got furthest starts again alone, with a node budget set by its growth."""
    attempts = [_Attempt(circuit, order, min(most, _RACE_NODES)) for order in circuit.contending_orders()]
    diagram, spent = _race(attempts, stop), 0
    while diagram is None and attempts and spent < most and not stop.is_set():
        furthest = max(attempts, key=lambda each: each.operations)
        attempts.remove(furthest)
        room = furthest.next_budget(most)
        if room > furthest.capacity and room >= min(most, 2 * furthest.capacity):
            attempts.append(_Attempt(circuit, furthest.order, room, furthest.operations))
            diagram, spent = _race(attempts[-1:], stop), spent + room
    return diagram


def _race(attempts: list[_Attempt], stop: threading.Event) -> DecisionDiagram | None:
    running = list(attempts)
    while running and not stop.is_set():
        leader = min(running, key=lambda each: (-each.operations, each.nodes))
        attempt = min(running, key=lambda each: each.nodes * (1 if each is leader else _HANDICAP))
        if not attempt.advance():
            if attempt.result is not None:
                return export([attempt.result], attempt.order)[0]
            running.remove(attempt)
    return None


def _interruptibly(search: Callable[[threading.Event], DecisionDiagram | None]) -> DecisionDiagram | None:
    """Python handles Ctrl-C only between operations, which may take seconds, so the main thread only waits."""
    outcome: Future[DecisionDiagram | None] = Future()
    stop = threading.Event()

    def work() -> None:
        try:
            outcome.set_result(search(stop))
        except BaseException as error:
            outcome.set_exception(error)

    require_memory(0)
    usual_stack = threading.stack_size(STACK_BYTES)
    try:
        threading.Thread(target=work, daemon=True).start()
    finally:
        threading.stack_size(usual_stack)
    try:
        return outcome.result()
    finally:
        stop.set()


class _Attempt:
    """One order in one manager, an operation at a time."""

    def __init__(self, circuit: Circuit, order: tuple[int, ...], capacity: int, operations_before: int = 0) -> None:
        self.order, self.capacity, self._operations_before = order, capacity, operations_before
        self.result: BDDFunction | None = None
        self.operations = self.nodes = self._step = 0
        self._circuit = circuit
        self._work = self._build()

    def advance(self) -> bool:
        """False once it has finished or run out of room."""
        try:
            self.nodes = next(self._work)
        except (StopIteration, DDMemoryError):
            return False
        self.operations += 1
        if self.nodes > USABLE_SHARE * self.capacity:
            self._work.close()
        return True

    def next_budget(self, most: int) -> int:
        """A larger budget for steady growth. After a jump, the full one only near the end: an early jump recurs."""
        variables = self._circuit.variables
        met = {
            member for step in self._circuit.steps[: self._step + 1] for member in step.members if member < variables
        }
        share = min(1, len(met) / (_NEAR_THE_END * variables)) if met else 0
        is_steady = self.operations >= _STEADY_GAIN * self._operations_before
        return min(most, max(3 * self.nodes if is_steady else 0, int(most * share**4)))

    def _build(self) -> Generator[int, None, None]:
        """Yields how many nodes it has made."""
        cache = min(1 + self.capacity // _NODES_PER_CACHE_ENTRY, _LARGEST_CACHE)
        manager = new_manager(BDDManager, len(self.order), self.capacity, cache)
        functions = {variable: manager.var(level) for level, variable in enumerate(self.order)}
        lowest = {variable: level for level, variable in enumerate(self.order)}
        for number, step in enumerate(self._circuit.steps):
            self._step = number
            lowest[len(self.order) + number] = max((lowest[member] for member in step.members), default=0)
            members = list(step.members)
            if step.kind == "vote":
                # Adding members from the bottom of the order up leaves what is already built untouched. Those of a
                # wide group mostly begin at the same shared blocks, and differ in where they end.
                highest = {member: functions[member].node_level() or 0 for member in members}
                members.sort(key=(lowest if len(members) > _WIDE_GROUP else highest).__getitem__, reverse=True)
            for so_far in _apply(step, [functions[member] for member in members], manager):
                functions[len(self.order) + number] = so_far
                yield manager.approx_num_inner_nodes()
        self.result = functions[len(functions) - 1]


def _apply(step: Step, members: list[BDDFunction], manager: BDDManager) -> Iterator[BDDFunction]:
    """The result of each operation; the last is the step's."""
    if step.kind == "not":
        yield ~members[0]
    elif step.kind == "xor":
        yield members[0].equiv(members[1])
    elif step.diagram:
        made = [manager.false(), manager.true()]
        for variable, nodes in step.diagram.levels:
            branches = zip(step.diagram.high[nodes].tolist(), step.diagram.low[nodes].tolist(), strict=True)
            made += [members[variable].ite(made[high], made[low]) for high, low in branches]
            yield made[-1]
        yield made[step.diagram.root]
    elif 0 < step.need <= len(members):
        at_least = [manager.true(), *[manager.false()] * step.need]
        for taken, member in enumerate(members, 1):
            fewest = max(1, step.need - (len(members) - taken))
            for count in range(min(taken, step.need), fewest - 1, -1):
                fewer, enough = at_least[count - 1 : count + 1]
                at_least[count] = member & fewer if count == taken else member.ite(fewer, enough)
            yield at_least[step.need]
    else:
        yield manager.true() if step.need <= 0 else manager.false()
