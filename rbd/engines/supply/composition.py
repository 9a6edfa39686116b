"""Stepped supplies among other blocks, with nothing repaired.

Given the step at which the outage starts and the state of the units that cross a supply's boundary, the supplies and
the other blocks are independent, and the plan combines them as it does any leaves.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from rbd.engines.core import units as unit_chances
from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.independence import find_modules
from rbd.engines.coverage import SUPPLY
from rbd.engines.supply.dispatch import is_enough, loads_of
from rbd.engines.supply.effort import OUTAGE_WORK, STEP_OVERHEAD, allow
from rbd.engines.supply.fleet_builder import build_fleet
from rbd.engines.supply.outage import Outage
from rbd.engines.supply.timeline import common_places, steps_in, whole_steps
from rbd.model.copies import own_nodes, shared_parts, write_out
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.structure import Copies, Node, Supply, Unit, descendants, parts, units
from rbd.model.supplies import is_stepped, is_store
from rbd.model.values import Array, Indices
from rbd.model.walk import post_order

CROSSING_UNITS = Limit("RBD_MAX_CROSSING_UNITS", 6, "units shared between a stepped supply and the rest")

_CELLS_AT_A_TIME = 100_000
_WORK_OF_A_CASE = 25
_WIDEST = 0.02

Answer: TypeAlias = Callable[[Supply, Outage, Array], Iterator[Array]]
"""For each of some rising times, a supply's chances by bound, side and start (or one for all starts)."""


def survival(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
    return outage.survival(steps_in(times, supply))


def whole_survival(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
    """Of the whole steps alone."""
    return outage.survival(whole_steps(times, supply))


def stepped_supplies(root: Node, chosen: Callable[[Node], bool] = is_stepped) -> tuple[Supply, ...]:
    """Refuses one inside a group whose units would behave differently as its load changes."""
    holding: dict[Node, Node] = {}
    for node in descendants(root):
        held = next((holding[member] for member in node.members if member in holding), None)
        if held and (_is_a_dependent_group(node) or isinstance(node, Supply)):
            raise MetricError(
                f"no exact method covers the supply in `{held.name}`, whose time moves in steps, inside a standby, "
                "backup, crew group or other supply",
                held.span,
            )
        if held or chosen(node):
            holding[node] = held or node
    return tuple(node for node, held in holding.items() if node is held and isinstance(node, Supply))


def _crossing_units(root: Node, supplies: tuple[Supply, ...]) -> list[Unit]:
    places = Counter(post_order([root], lambda node: () if node in supplies else parts(node)))
    places.update(unit for supply in supplies for unit in units(supply))
    return [node for node, count in places.items() if count > 1 and isinstance(node, Unit)]


def _is_a_dependent_group(node: Node) -> bool:
    """Spare parts tie units together too, but not in an outage, where nothing is repaired."""
    return is_dependent(node) and not isinstance(node, Unit)


def _ties_copies(root: Node, chosen: Callable[[Node], bool]) -> bool:
    """Whether some copies can't stay counted: of a crossing unit, or of dependent groups that share a part."""
    tied = (node for node in descendants(root) if isinstance(node, Copies) and shared_parts(node))
    if any(_is_a_dependent_group(node) for copies in tied for node in own_nodes(copies)):
        return True
    return any(unit.repeats for unit in _crossing_units(root, stepped_supplies(root, chosen)))


def _other_groups(root: Node, supplies: tuple[Supply, ...]) -> list[Node]:
    """The parts that need another solver: the largest that share nothing and hold no stepped supply."""
    if root in supplies:
        return []
    closed = find_modules(root, lambda node: (*parts(node), *(shared_parts(node) if isinstance(node, Copies) else ())))
    stepped: set[Node] = set(supplies)
    dependent: set[Node] = set()
    for node in descendants(root):
        if not stepped.isdisjoint(node.members):
            stepped.add(node)
        if _is_a_dependent_group(node) or not dependent.isdisjoint(node.members):
            dependent.add(node)
    dependent_groups = {node for node in (closed & dependent) - stepped if not isinstance(node, Copies)}
    reached = list(
        post_order([root], lambda node: () if node in dependent_groups or node in supplies else node.members)
    )
    for node in reached:
        if _is_a_dependent_group(node) and node not in dependent_groups and node not in supplies:
            raise MetricError(
                f"the `{type(node).__name__.lower()}` in `{node.name}` shares a block with the outside, beside a "
                "supply whose time moves in steps, which no exact method covers",
                node.span,
            )
    return [node for node in reached if node in dependent_groups]


class Composition:
    """What doesn't depend on the values."""

    def __init__(self, root: Node, chosen: Callable[[Node], bool] = is_stepped) -> None:
        """The `chosen` supplies are leaves of the plan."""
        self.root = root = write_out(root) if not chosen(root) and _ties_copies(root, chosen) else root
        self.supplies = stepped_supplies(root, chosen)
        SUPPLY.require((node for supply in self.supplies for node in descendants(supply)), "mission")
        self.crossing = _crossing_units(root, self.supplies)
        CROSSING_UNITS.check(len(self.crossing), f"`{root.name}`", root.span)
        for unit in filter(is_store, self.crossing):
            raise MetricError(
                f"`{unit.name}` is storage, and can serve in only one place", unit.span, "mention it once"
            )
        self.others = {node: CompiledSystem(node) for node in _other_groups(root, self.supplies)}
        self.plan = compile_plan(root, [*self.supplies, *self.others])
        self.is_single = sum(supply.multiplicity for supply in self.supplies) == root.multiplicity
        """With one supply the system is linear in it, so that the starts can be averaged first."""


class _Member:
    """A supply, with an outage for each set of its crossing units that may be known to work."""

    def __init__(self, supply: Supply, crossing: list[Unit], context: EvaluationContext, whole_load: bool) -> None:
        self.supply = supply
        own = [unit for unit in units(supply) if unit in crossing]
        fleet, least = build_fleet(supply, own, context), loads_of(supply) if whole_load else np.finfo(float).tiny
        self.essential = [unit for unit in own if not is_enough(fleet.given([(unit, False)]).capacity[-1], least).any()]
        self.optional = [unit for unit in own if unit not in self.essential]
        self.outages = [
            Outage(
                supply,
                fleet.given((u, True) for u in [*self.essential, *itertools.compress(self.optional, known)]),
                context,
            )
            for known in itertools.product([False, True], repeat=len(self.optional))
        ]

    def given(self, chances: Array, crossing: dict[Node, Array]) -> Array:
        """From chances for each outage to chances for each state of the optional units."""
        chances = chances.reshape(*[2] * len(self.optional), *chances.shape[1:])
        for axis, unit in enumerate(self.optional):
            (either, working), (up, down) = np.moveaxis(chances, axis, 0), crossing[unit][..., None]
            # What is subtracted takes the opposite bound.
            failed = ((either - up * np.flip(working, -4)) / np.where(down > 0, down, 1)).clip(0, 1)
            chances = np.stack([failed, working], axis)
        return chances


class Mission:
    """A composition with the values of one design."""

    def __init__(self, composition: Composition, context: EvaluationContext, *, whole_load: bool = True) -> None:
        """Without `whole_load`, a supply is of use even where it can carry only a part of its load."""
        self.composition, self._context = composition, context
        self.members = [_Member(supply, composition.crossing, context, whole_load) for supply in composition.supplies]
        for unit in composition.crossing:
            if sum(unit in member.optional for member in self.members) > 1:
                raise MetricError(
                    f"several supplies whose time moves in steps share `{unit.name}` and can outlive it, which no "
                    "exact method covers",
                    unit.span,
                )

    @property
    def approximations(self) -> list[str]:
        outages = [outage for member in self.members for outage in member.outages]
        return sorted({text for outage in outages for text in outage.approximations.values()})

    def refuse_if_wide(self, bounds: Array) -> None:
        """With varying output, bounds on the fuel can be so far apart that an estimate is better."""
        for member in self.members:
            loose = any(outage.fleet.varies and "fuel" in outage.approximations for outage in member.outages)
            if loose and (abs(bounds[0] - bounds[1]) > _WIDEST).any():
                raise MetricError(
                    f"no exact method tells closely enough when the fuel in `{member.supply.name}` runs out, as "
                    "varying output saves some",
                    member.supply.span,
                )

    def _places(self, by_start: bool) -> list[Indices]:
        return (
            common_places(self.composition.supplies) if by_start else [np.zeros(1, dtype=np.intp)] * len(self.members)
        )

    def _cases(self, places: list[Indices]) -> int:
        """About how many numbers the plan takes for one time."""
        return (1 << len(self.composition.crossing)) * len(places[0]) * self.composition.plan.work

    def allow_steps(self, count: int) -> None:
        """Refuse to go through so many steps one by one, if that is too much."""
        cells = sum(len(each.fleet) * len(loads_of(m.supply)) for m in self.members for each in m.outages)
        work = 8 * cells + _WORK_OF_A_CASE * self._cases(self._places(not self.composition.is_single)) + STEP_OVERHEAD
        allow(OUTAGE_WORK, count * work, self.composition.supplies[0], self._context)

    def chances(self, times: Array, answer: Answer = survival, *, by_start: bool = True) -> Array:
        """Indexed by bound, side (up, down) and time. The times rise."""
        batches = self._batches(times, answer, by_start and not self.composition.is_single)
        return np.concatenate([np.empty((2, 2, 0)), *(batch.mean(axis=-1) for batch in batches)], axis=-1)

    def chances_by_start(self, times: Array, answer: Answer = survival) -> Array:
        """With a last axis for the step of the common period at which the outage starts."""
        return np.concatenate(list(self._batches(times, answer, by_start=True)), axis=2)

    def _batches(self, times: Array, answer: Answer, by_start: bool) -> Iterator[Array]:
        composition = self.composition
        places = self._places(by_start)
        cases = self._cases(places)
        allow(OUTAGE_WORK, _WORK_OF_A_CASE * cases * len(times), composition.supplies[0], self._context)
        streams = [[answer(member.supply, outage, times) for outage in member.outages] for member in self.members]
        batch = max(1, _CELLS_AT_A_TIME // max(cases // 4, *(len(loads_of(each)) for each in composition.supplies)))
        for first in range(0, len(times), batch):
            part, of_members = times[first : first + batch], []
            for own, place in zip(streams, places, strict=True):
                rows = np.array([list(itertools.islice(stream, len(part))) for stream in own]).transpose(0, 2, 3, 1, 4)
                of_members.append(rows.take(place, axis=-1) if by_start else rows.mean(axis=-1, keepdims=True))
            yield self._combined(part, of_members, steps_in if answer is survival else whole_steps).clip(0, 1)

    def _combined(self, times: Array, of_members: list[Array], count: Callable[[Array, Supply], Array]) -> Array:
        composition, plan = self.composition, self.composition.plan
        plain = list(dict.fromkeys([*plan.units.values(), *composition.crossing]))
        of_units = np.array(unit_chances.mission(plain, times, self._context.values))[..., 0].swapaxes(0, 1)
        leaves: dict[Node, Array] = dict(zip(plain, of_units, strict=True))
        for node, compiled in composition.others.items():
            leaves[node] = np.array(Evaluation(compiled, self._context).over_time("mission", times))[..., 0]
        given = [member.given(chances, leaves) for member, chances in zip(self.members, of_members, strict=True)]
        total = np.zeros(shape := of_members[0].shape[1:])
        for states in itertools.product([0, 1], repeat=len(composition.crossing)):
            works = dict(zip(composition.crossing, states, strict=True))
            case = {node: chances[..., None] for node, chances in leaves.items()}
            case.update((unit, np.array([state, 1.0 - state])[:, None, None]) for unit, state in works.items())
            for member, chances in zip(self.members, given, strict=True):
                untried = count(times, member.supply) == 0
                case[member.supply] = (
                    chances[tuple(works[unit] for unit in member.optional)]
                    if all(works[unit] for unit in member.essential)
                    else np.array([untried, ~untried], dtype=float)[..., None]
                )
            rows = np.array([np.broadcast_to(case[leaf.node], shape) for leaf in plan.leaves if leaf.node])
            table = plan.forward(*(rows[:, :, side].reshape(len(rows), -1) for side in (0, 1)))
            system = np.array([side[-1].reshape(2, len(times), -1) for side in table]).swapaxes(0, 1)
            total += system * np.prod([leaves[unit][1 - state] for unit, state in works.items()], axis=0)[..., None]
        return total
