"""Building a module's decision diagram with oxidd. A few variable orders race, and the first to finish wins."""

from __future__ import annotations

import threading
from collections.abc import Generator, Iterator
from concurrent.futures import Future

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from rbd.engines.decision_diagram import DIAGRAM_NODES, DecisionDiagram
from rbd.engines.diagram_export import USABLE_SHARE, export, new_manager
from rbd.engines.variable_orders import Circuit, Step
from rbd.model.limits import Limit
from rbd.model.structure import Node

# oxidd recurses once for each level, and overflows its stack somewhere past 50,000 of them.
DIAGRAM_VARIABLES = Limit("RBD_MAX_DIAGRAM_VARIABLES", 40_000, "variables in a decision diagram")

_QUICK_NODES = 1 << 13
_FIRST_CAPACITY = 1 << 21
"""One operation can't be stopped, so a manager's capacity is all that bounds what a bad order wastes on it."""
_NODES_PER_CACHE_ENTRY = 16
_HANDICAP = 3
"""An order that is behind gets this many times fewer nodes than the one that has got furthest."""
_STACK_BYTES = 64 << 20


def build_diagram(circuit: Circuit, system: Node) -> DecisionDiagram:
    """The race goes by nodes made, not by time, so that every run gives the same diagram."""
    subject = f"the shared part of `{system.name}`"
    DIAGRAM_VARIABLES.check(circuit.variables, subject, system.span)
    most, stop = DIAGRAM_NODES.value, threading.Event()
    diagram = _race([_Attempt(circuit, circuit.quick_order(), [min(most, _QUICK_NODES)])], most, stop)
    if diagram is None:
        capacities = sorted({min(most, _FIRST_CAPACITY), most})
        attempts = [_Attempt(circuit, order, capacities) for order in circuit.contending_orders()]
        diagram = _race_in_a_thread(attempts, most, stop)
    if diagram is None:
        raise DIAGRAM_NODES.refusal(subject, system.span)
    return diagram


def _race(attempts: list[_Attempt], most: int, stop: threading.Event) -> DecisionDiagram | None:
    """None if none finishes. When together they hold half of `most` nodes, the one furthest behind is dropped."""
    while attempts and not stop.is_set():
        attempts.sort(key=lambda each: (-each.steps_done, each.spent))
        if len(attempts) > 1 and sum(each.held for each in attempts) > most / 2:
            del attempts[-1]
            continue
        attempt = min(attempts, key=lambda each: each.spent * (1 if each is attempts[0] else _HANDICAP))
        if not attempt.advance():
            if attempt.result is not None:
                attempts.clear()
                return export([attempt.result], attempt.order)[0]
            attempts.remove(attempt)
    return None


def _race_in_a_thread(attempts: list[_Attempt], most: int, stop: threading.Event) -> DecisionDiagram | None:
    """Python hears Ctrl-C only between operations, and one may take many seconds. A thread that waits hears it."""
    outcome: Future[DecisionDiagram | None] = Future()

    def work() -> None:
        try:
            outcome.set_result(_race(attempts, most, stop))
        except BaseException as error:
            outcome.set_exception(error)

    usual_stack = threading.stack_size(_STACK_BYTES)
    try:
        threading.Thread(target=work, daemon=True).start()
    finally:
        threading.stack_size(usual_stack)
    try:
        return outcome.result()
    finally:
        stop.set()


class _Attempt:
    """One order. It starts again with the next capacity when it runs out of room."""

    def __init__(self, circuit: Circuit, order: tuple[int, ...], capacities: list[int]) -> None:
        self.order = order
        self.result: BDDFunction | None = None
        self.steps_done = self.held = self._wasted = 0
        self._circuit, self._capacities = circuit, list(capacities)
        self._start()

    @property
    def spent(self) -> int:
        return self._wasted + self.held

    def advance(self) -> bool:
        """One operation. False once it has finished or given up."""
        try:
            self.steps_done = max(self.steps_done, next(self._work))
        except StopIteration as finished:
            self.result = finished.value
            return False
        except DDMemoryError:
            self.held = self._capacity
        else:
            self.held = self._manager.approx_num_inner_nodes()
        if self.held > USABLE_SHARE * self._capacity:
            if not self._capacities:
                return False
            self._wasted, self.held = self._wasted + self._capacity, 0
            self._start()
        return True

    def _start(self) -> None:
        self._capacity = self._capacities.pop(0)
        cache = max(1, self._capacity // _NODES_PER_CACHE_ENTRY)
        self._manager = new_manager(BDDManager, len(self.order), self._capacity, cache)
        self._work = _build(self._circuit, self.order, self._manager)


def _build(circuit: Circuit, order: tuple[int, ...], manager: BDDManager) -> Generator[int, None, BDDFunction]:
    """Yields how many steps are done, after each operation."""
    functions = {variable: manager.var(level) for level, variable in enumerate(order)}
    for done, step in enumerate(circuit.steps):
        for partial in _apply(step, [functions[member] for member in step.members], manager):
            functions[len(order) + done] = partial
            yield done
    return functions[len(functions) - 1]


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
        # Adding members from the bottom of the order up leaves what is already built untouched.
        members.sort(key=lambda member: member.node_level() or 0, reverse=True)
        at_least = [manager.true(), *[manager.false()] * step.need]
        for taken, member in enumerate(members, 1):
            fewest = max(1, step.need - (len(members) - taken))
            for count in range(min(taken, step.need), fewest - 1, -1):
                fewer, enough = at_least[count - 1 : count + 1]
                at_least[count] = member & fewer if count == taken else member.ite(fewer, enough)
            yield at_least[step.need]
    else:
        yield manager.true() if step.need <= 0 else manager.false()
