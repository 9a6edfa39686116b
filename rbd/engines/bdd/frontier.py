"""The decision diagram of "a path of working vertices leads from in to out", by the frontier method.

Vertices are taken one at a time. All that the passed ones mean for the rest is which of their neighbours
they connect, so a state is that relation, and equal states merge. The cost is linear in the vertices and
exponential only in the frontier's width.

A state is a square Boolean matrix packed into one integer: bit `i * width + j` says that the vertex in slot `i`
reaches the one in slot `j`. A column times a row is then their outer product.
"""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from rbd.engines.bdd.decision_diagram import DIAGRAM_NODES, DOWN, FIRST_NODE, UP, DecisionDiagram, Level
from rbd.engines.bdd.vertex_orders import Neighbours, frontier_widths, narrow_orders
from rbd.model.structure import IN, OUT, Network

# A state takes about the time and memory of this many of a diagram's nodes, and of one more for so many of its bits.
_NODES_PER_STATE = 4
_BITS_PER_NODE = 50
_NODES_BEFORE_A_SEARCH = 60_000


class _Step(NamedTuple):
    """What one step does to every state, as masks. A vertex is either decided in its step, or passed, or both."""

    vertex: int
    slot: int
    decides: bool
    passes: bool
    arrivals: int
    """The links from `IN` and to `OUT` of the vertices that join the frontier."""
    into: int
    onward: int
    hub_slots: list[int]
    keep: int
    """All but a passed vertex's row and column, and ways that a plain link gives anyhow."""
    can_start: bool
    can_end: bool


class _Graph(NamedTuple):
    after: Neighbours
    before: Neighbours
    junctions: Set[int]
    hubs: Set[int]
    """The junctions, and the buses among cables."""


class _Frontier:
    """A bus is decided when it joins the frontier, and is from then on a junction or gone, so that far more states
    merge. The row of `OUT` and the column of `IN` mark those that are gone.
    """

    def __init__(self, graph: _Graph, order: list[int]) -> None:
        after, before, self._junctions, self._hubs = graph
        self._after, self._before, self._order = after, before, order
        self._around = {vertex: {*after[vertex], *before[vertex]} - {IN, OUT} for vertex in after}
        self.width = width = max(frontier_widths(self._order, self._around)) + 3
        self._slots: dict[int, int] = {}
        self._free = list(range(width - 1, OUT, -1))
        self._unseen_starts, self._unseen_ends = set(after[IN]), set(before[OUT])
        self._row = (1 << width) - 1
        self._column = sum(1 << (width * slot) for slot in range(width))
        self._plain = self._diagonal = sum(1 << (width * slot + slot) for slot in range(width))

    def steps(self) -> Iterator[_Step]:
        seen: set[int] = set()
        for vertex in self._order:
            arrivals = 0
            for new in sorted({vertex, *self._around[vertex]} - seen):
                seen.add(new)
                arrivals |= self._admit(new)
                if new in self._hubs and new not in self._junctions:
                    yield self._step(new, arrivals, passes=False)
                    arrivals = 0
            yield self._step(vertex, arrivals, passes=True)

    def _admit(self, vertex: int) -> int:
        slot = self._slots[vertex] = self._free.pop()
        row = self.width * slot
        links = (vertex in self._unseen_starts) << slot | (vertex in self._unseen_ends) << (row + OUT)
        self._unseen_starts.discard(vertex)
        self._unseen_ends.discard(vertex)
        self._plain |= self._as_row(self._after[vertex]) << row | self._as_column(self._before[vertex]) << slot
        return links

    def _step(self, vertex: int, arrivals: int, *, passes: bool) -> _Step:
        slot, own = self._slots[vertex], 0
        if passes:
            self._free.append(self._slots.pop(vertex))
            own = self._cross(slot)
            self._plain = self._plain & ~own | self._diagonal
        return _Step(
            vertex,
            slot,
            not passes or vertex not in self._hubs,
            passes,
            arrivals,
            self._as_column(self._before[vertex]),
            self._as_row(self._after[vertex]),
            [self._slots[other] for other in self._around[vertex] if other in self._hubs and other in self._slots],
            (1 << self.width**2) - 1 & ~(own | self._plain),
            bool(self._unseen_starts),
            bool(self._unseen_ends),
        )

    def _cross(self, slot: int) -> int:
        return self._row << (self.width * slot) | self._column << slot

    def _as_row(self, vertices: Set[int]) -> int:
        return sum(1 << self._slots[vertex] for vertex in vertices if vertex in self._slots)

    def _as_column(self, vertices: Set[int]) -> int:
        return sum(1 << (self.width * self._slots[vertex]) for vertex in vertices if vertex in self._slots)

    def advance(self, states: list[int], step: _Step) -> list[int]:
        """Each state after the step if the vertex works; and then, where it is decided, each if it doesn't."""
        if step.arrivals:
            states = [state | step.arrivals for state in states]
        if step.passes:
            return self._pass_through(states, step) + (states if step.decides else [])
        others, gone = ~self._cross(step.slot), 1 << (self.width * OUT + step.slot) | 1 << (self.width * step.slot + IN)
        return states + [state & others | gone for state in states]

    def _pass_through(self, states: list[int], step: _Step) -> list[int]:
        """Whatever reaches the vertex now reaches whatever it does."""
        width, row, column = self.width, self._row, self._column
        inner_row, inner_column = row & ~(1 << IN | 1 << OUT), column & ~(1 << IN * width | 1 << OUT * width)
        here, here_row, into_links, onward_links = step.slot, width * step.slot, step.into, step.onward
        hubs = [(slot, width * slot) for slot in step.hub_slots]
        result = []
        for state in states:
            if not state >> here_row & 1:
                into = state >> here & column | into_links & ~state
                onward = state >> here_row & row | onward_links & ~(state >> width)
                for slot, start in hubs:  # It is sure to work, and saying so now lets more states merge.
                    if into >> start & 1:
                        into |= state >> slot & column
                    if onward >> slot & 1:
                        onward |= state >> start & row
                state |= into * onward
                # Other ways into what `IN` reaches can't matter, nor can other ways out of what reaches `OUT`.
                state &= ~((state & inner_row) * inner_column | (state >> OUT & inner_column) * inner_row)
            result.append(state)
        return result

    def merge(self, states: list[int], step: _Step) -> tuple[list[int], list[int]]:
        """What each state comes to (`DOWN`, `UP` or a distinct state, from `FIRST_NODE`), and the distinct states."""
        keep, started, ended, connected = step.keep, self._row, self._column << OUT, 1 << OUT
        can_start, can_end = step.can_start, step.can_end
        distinct: dict[int, int] = {}
        outcomes = []
        for state in states:
            if state & connected:
                outcomes.append(UP)
                continue
            state &= keep
            is_open = (can_start or state & started) and (can_end or state & ended)
            outcomes.append(distinct.setdefault(state, FIRST_NODE + len(distinct)) if is_open else DOWN)
        return outcomes, list(distinct)


def connectivity_diagram(
    after: Neighbours, before: Neighbours, junctions: Set[int], network: Network
) -> tuple[list[int], DecisionDiagram]:
    """The vertices that can fail, in the order of the diagram's variables, and the diagram."""
    around = {vertex: after[vertex] | before[vertex] for vertex in after}
    buses = {vertex for vertex in around if vertex > OUT and _is_among_cables(around[vertex] - {IN, OUT}, around)}
    graph = _Graph(after, before, junctions, junctions | buses)
    most = DIAGRAM_NODES.value
    for order, nodes in zip(narrow_orders(around, graph.hubs), (min(most, _NODES_BEFORE_A_SEARCH), most), strict=False):
        if found := _build(_Frontier(graph, order), nodes):
            return found
    raise DIAGRAM_NODES.refusal(f"the network in `{network.name}`", network.span)


def _is_among_cables(others: Set[int], around: Neighbours) -> bool:
    return len(others) > 2 and 2 * sum(len(around[other]) == 2 for other in others) >= len(others)


def _build(frontier: _Frontier, most_nodes: int) -> tuple[list[int], DecisionDiagram] | None:
    affordable = most_nodes / (_NODES_PER_STATE + frontier.width**2 / _BITS_PER_NODE)
    states = [0]
    variables, levels, decisions = [], [], []
    for step in frontier.steps():
        affordable -= len(states)
        if affordable < 0:
            return None
        outcomes, states = frontier.merge(frontier.advance(states, step), step)
        levels.append(outcomes)
        decisions.append(step.decides)
        variables += [step.vertex] if step.decides else []
    return variables, _reduce(levels, decisions)


def _reduce(outcomes: list[list[int]], decisions: list[bool]) -> DecisionDiagram:
    """From the last level up, merge the states that have the same future."""
    node_of = [DOWN, UP]
    branches = [(DOWN, DOWN), (UP, UP)]
    levels = []
    variable = sum(decisions)
    for outcome, decides in zip(reversed(outcomes), reversed(decisions), strict=True):
        nodes = [node_of[state] for state in outcome]
        if decides:
            variable -= 1
            first, half = len(branches), len(nodes) // 2
            made: dict[tuple[int, int], int] = {}
            nodes = [
                high if high == low else made.setdefault((high, low), first + len(made))
                for high, low in zip(nodes[:half], nodes[half:], strict=True)
            ]
            branches += made
            if made:
                levels.append(Level(variable, slice(first, len(branches))))
        node_of = [DOWN, UP, *nodes]
    highs, lows = np.array(branches, dtype=np.intp).T.copy()
    return DecisionDiagram(highs, lows, tuple(levels), node_of[FIRST_NODE])
