"""The decision diagram of "a path of working vertices leads from in to out", by the frontier method.

Vertices are decided one at a time. All that the decided ones mean for the rest is which undecided neighbours
they connect, so a state is that relation, as a Boolean matrix, and equal states merge. All states of a level
advance together. The cost is linear in the vertices and exponential only in the frontier's width.
"""

from collections.abc import Mapping, Set
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.decision_diagram import DIAGRAM_NODES, DOWN, FIRST_NODE, UP, DecisionDiagram, Level
from rbd.model.structure import IN, OUT, Network
from rbd.model.values import Indices

_States: TypeAlias = npt.NDArray[np.bool_]
_Neighbours: TypeAlias = Mapping[int, Set[int]]

# A state costs about as much memory and time as this many of a diagram's nodes, or one for so many of its cells.
_NODES_PER_STATE = 5
_CELLS_PER_NODE = 10


def connectivity_diagram(
    order: list[int], after: _Neighbours, before: _Neighbours, junctions: Set[int], network: Network
) -> DecisionDiagram:
    """Its variables are the vertices of `order` that aren't junctions."""
    slots = [IN, OUT]
    states = np.zeros((1, 2, 2), dtype=bool)
    undecided = set(order)
    unseen_starts, unseen_ends = set(after[IN]), set(before[OUT])
    outcomes: list[Indices] = []
    spent = 0
    for vertex in order:
        arriving = sorted(({vertex, *after[vertex], *before[vertex]} & undecided).difference(slots))
        slots += arriving
        unseen_starts.difference_update(arriving)
        unseen_ends.difference_update(arriving)
        spent += len(states) * _NODES_PER_STATE
        DIAGRAM_NODES.check(
            max(spent, len(states) * len(slots) ** 2 / _CELLS_PER_NODE),
            f"the network in `{network.name}`",
            network.span,
        )
        states = _widen(states, [IN in before[v] for v in arriving], [OUT in after[v] for v in arriving])
        working = _pass_through(states, vertex, slots, after, before, junctions)
        kept = [place for place, other in enumerate(slots) if other != vertex]
        states = (working if vertex in junctions else np.concatenate([working, states]))[:, kept][:, :, kept]
        slots.remove(vertex)
        undecided.remove(vertex)
        _forget_what_cannot_matter(states, slots, after)
        outcome, states = _merge(states, bool(unseen_starts), bool(unseen_ends))
        outcomes.append(outcome)
    return _reduce(outcomes, [vertex in junctions for vertex in order])


def _widen(states: _States, from_in: list[bool], to_out: list[bool]) -> _States:
    if not from_in:
        return states
    width = states.shape[1]
    wider = np.zeros((len(states), width + len(from_in), width + len(from_in)), dtype=bool)
    wider[:, :width, :width] = states
    wider[:, IN, width:] = from_in
    wider[:, width:, OUT] = to_out
    return wider


def _pass_through(
    states: _States, vertex: int, slots: list[int], after: _Neighbours, before: _Neighbours, junctions: Set[int]
) -> _States:
    """The states if the vertex works: whatever reaches it now reaches whatever it does."""
    here = slots.index(vertex)
    into = states[:, :, here] | np.array([other in before[vertex] for other in slots])
    onward = states[:, here, :] | np.array([other in after[vertex] for other in slots])
    for place, other in enumerate(slots):
        if other in junctions:  # It is sure to work, and saying so now lets more states merge.
            into |= into[:, place, None] & states[:, :, place]
            onward |= onward[:, place, None] & states[:, place, :]
    return np.logical_or(states, into[:, :, None] & onward[:, None, :], dtype=bool)


def _forget_what_cannot_matter(states: _States, slots: list[int], after: _Neighbours) -> None:
    """Clear ways into what `IN` reaches, ways out of what reaches `OUT`, and ways that a plain link gives anyhow."""
    inner = slots[2:]
    if inner:
        linked = np.array([[head == tail or head in after[tail] for head in inner] for tail in inner])
        states[:, 2:, 2:] &= ~(linked | states[:, IN, None, 2:] | states[:, 2:, OUT, None])


def _merge(states: _States, can_start: bool, can_end: bool) -> tuple[Indices, _States]:
    """What each state comes to (`DOWN`, `UP` or a distinct state, from `FIRST_NODE`), and the distinct states."""
    connected = states[:, IN, OUT]
    alive = ~connected & (can_start | states[:, IN].any(axis=1)) & (can_end | states[:, :, OUT].any(axis=1))
    outcome = np.where(connected, UP, DOWN)
    states = states[alive]
    packed = np.ascontiguousarray(np.packbits(states.reshape(len(states), states.shape[1] ** 2), axis=1))
    _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    outcome[alive] = FIRST_NODE + which
    return outcome, states[first]


def _reduce(outcomes: list[Indices], is_junction: list[bool]) -> DecisionDiagram:
    """From the last level up, merge the states that have the same future."""
    terminals = np.array([DOWN, UP])
    node_of = terminals
    highs, lows, levels = [terminals], [terminals], []
    size = FIRST_NODE
    variable = is_junction.count(False)
    for outcome, skipped in zip(reversed(outcomes), reversed(is_junction), strict=True):
        nodes = node_of[outcome]
        if not skipped:
            variable -= 1
            nodes, low = np.split(nodes, 2)
            matters = nodes != low
            pairs, which = np.unique(nodes[matters] * size + low[matters], return_inverse=True)
            highs.append(pairs // size)
            lows.append(pairs % size)
            nodes[matters] = size + which
            if len(pairs):
                levels.append(Level(variable, slice(size, size + len(pairs))))
            size += len(pairs)
        node_of = np.concatenate([terminals, nodes])
    return DecisionDiagram(np.concatenate(highs), np.concatenate(lows), tuple(levels), int(node_of[FIRST_NODE]))
