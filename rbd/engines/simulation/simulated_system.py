"""A system made ready for simulation."""

from __future__ import annotations

import functools
import io
import math
import pickle
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from rbd.engines.coverage import SIMULATION
from rbd.engines.simulation.fleets import Fleet
from rbd.engines.simulation.laws import Law, Regime, law_of
from rbd.engines.simulation.noises import Noises
from rbd.engines.simulation.streams import Keys, Purpose, branch, key_of, streams_of, uniforms
from rbd.model.copies import own_nodes, write_out
from rbd.model.cover import at_work
from rbd.model.equipment import CERTAIN, Testing
from rbd.model.expressions import MISSION_TIME, ONE, ZERO, subexpressions
from rbd.model.loads import common_step
from rbd.model.reserves import without_rivals
from rbd.model.structure import (
    Backup,
    Balance,
    Copies,
    Index,
    Isolated,
    Node,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    descendants,
    expressions_under,
    parts,
)
from rbd.model.supplies import is_stepped, period_of, profiles_of, step_of
from rbd.model.values import Indices
from rbd.model.walk import post_order

# Known by identity, so another process must put its own in their place.
_SINGLETONS = (ZERO, ONE, MISSION_TIME, CERTAIN)


class SimulatedSystem:
    """Raises `MetricError` for a system that has no meaning. It pickles, at any depth.

    With `all_events`, everything is simulated event by event.
    """

    def __init__(self, system: Node, all_events: bool = False) -> None:
        SIMULATION.require(descendants(system), "from_new")
        self._arguments = system, all_events
        self.has_jobs = any(isinstance(n, Serviced) or _is(n, "replacement") for n in descendants(system))
        """A job waits on units anywhere, and whether its outage is a failure is the whole system's affair."""
        all_events = all_events or self.has_jobs
        self.root = _write_out_where_needed(system, all_events)
        self.nodes: list[Node] = [node for node in descendants(self.root) if not isinstance(node, Copies)]
        self.units = [node for node in self.nodes if isinstance(node, Unit)]
        self.own = set(descendants(without_rivals(self.root)))
        """What it pays for: a rival for a reserve is simulated too, but is another system's."""
        self.driven = dict.fromkeys(post_order([self.root] if all_events else filter(_acts_back, self.nodes), parts))
        """What is simulated event by event, parts first: a group that acts on its units, and all that is in it."""
        self.spares = _spares(self)
        standbys = [node for node in self.nodes if isinstance(node, Standby)]
        self.in_standby = set(post_order(list[Node](standbys), lambda node: node.members))
        outside = {unit.common_cause for unit in self.units if unit not in self.in_standby}
        self.in_standby.update(unit for unit in self.units if unit.is_common_cause and unit not in outside)
        self.fleets = {node: Fleet(node) for node in self.nodes if isinstance(node, Supply)}
        self._group_keys = _group_keys(self.nodes)
        self.balances = [node for node in self.nodes if isinstance(node, Balance)]
        self.noises = Noises({balance: self._group_keys[balance] for balance in self.balances})
        self._unit_keys = functools.cache(_unit_keys)
        self._law_of = functools.cache(law_of)

    @property
    def steps(self) -> list[Fraction]:
        """Those of its supplies whose time moves in steps."""
        return [step_of(supply) for supply in self.fleets if is_stepped(supply)]

    @functools.cached_property
    def metered(self) -> list[Node]:
        """The one supply whose load is the system's, and then the groups around it. Empty if that isn't clear-cut."""
        around: dict[Node, None] = dict.fromkeys(list(self.fleets)[-1:])
        for node in descendants(self.root):
            if any(member in around for member in node.members):
                around[node] = None
        outermost = post_order([self.root], lambda node: () if isinstance(node, Supply) else node.members)
        is_unclear = any(node in self.driven or isinstance(node, Backup | Copies) for node in around)
        return [] if is_unclear or sum(isinstance(node, Supply) for node in outermost) > 1 else list(around)

    def reach(self, until: float) -> float:
        """How far the parts must go on: a supply in steps looks at its members as they are at the end of the step."""
        return until + 2 * float(max(self.steps, default=0))

    def law(self, unit: Unit, regime: Regime) -> Law:
        law = self._law_of(unit.equipment, regime, unit in self.spares)
        return law._replace(repair_cost=0.0) if law.repair_cost and unit not in self.own else law

    @property
    def paid_tests(self) -> list[Testing]:
        return [tests for unit in self.units if (tests := unit.equipment.testing) and unit in self.own]

    def key(self, node: Node) -> Keys:
        """One for each copy."""
        return self._unit_keys(node) if isinstance(node, Unit) else self._group_keys[node]

    def streams(self, node: Node, runs: Keys) -> Keys:
        return streams_of(runs, self.key(node))

    @functools.cached_property
    def shortest_holds(self) -> dict[Node, float]:
        """For each part in the source of some backups, the least of their holds."""
        backups = sorted((node for node in self.nodes if isinstance(node, Backup)), key=lambda node: -float(node.hold))
        return {part: float(node.hold) for node in backups if node.hold.value for part in descendants(node.members[0])}

    def first_rows(self, supply: Supply, runs: Keys) -> Indices:
        """Where in its load profile each run starts. All profiles meet the same instant."""
        if not profiles_of(supply):
            return np.zeros(len(runs), dtype=np.intp)
        periods = [period_of(each) for each in self.fleets if profiles_of(each)]
        grid, (own_step, own_count) = common_step(step for step, _ in periods), period_of(supply)
        period = math.lcm(*(count * int(step / grid) for step, count in periods))
        instants = uniforms(streams_of(runs, key_of("start")), Purpose.CHANCE)[:, 0] * period
        return (instants // int(own_step / grid) % own_count).astype(np.intp)

    def __reduce__(self) -> tuple[Callable[[bytes], SimulatedSystem], tuple[bytes]]:
        return _unpack, (self._packed,)

    @functools.cached_property
    def _packed(self) -> bytes:
        system = self._arguments[0]
        file = io.BytesIO()
        # With the innermost records first, pickle never has to go deep.
        _Packer(file).dump([*subexpressions(expressions_under(system)), *descendants(system), self._arguments])
        return file.getvalue()


class _Packer(pickle.Pickler):
    def persistent_id(self, obj: Any) -> int | None:
        return next((number for number, each in enumerate(_SINGLETONS) if obj is each), None)


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, pid: int) -> Any:
        return _SINGLETONS[pid]


@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> SimulatedSystem:
    return SimulatedSystem(*_Unpacker(io.BytesIO(packed)).load()[-1])


def _acts_back(node: Node) -> bool:
    """Whether its history is more than a function of independent renewal processes."""
    has_crews = isinstance(node, Vote) and node.crews is not None
    return has_crews or isinstance(node, Standby | Isolated) or _is(node, "testing") or _is(node, "stock")


def _is(node: Node, maintained_by: str) -> bool:
    return isinstance(node, Unit) and getattr(node.equipment, maintained_by) is not None


def _needs_written_out(node: Node) -> bool:
    return _acts_back(node) or isinstance(node, Supply | Balance)


def _write_out_where_needed(root: Node, everywhere: bool) -> Node:
    """Copies stay counted, unless they hold or are in a group that tells its members apart."""
    while True:
        nodes = list(descendants(root))
        inside = set(nodes if everywhere else post_order(filter(_needs_written_out, nodes), parts))
        chosen = {
            node.repeat
            for node in nodes
            if isinstance(node, Copies) and (node in inside or any(map(_needs_written_out, own_nodes(node))))
        }
        if not chosen:
            return root
        root = write_out(root, chosen)


def _spares(plant: SimulatedSystem) -> set[Node]:
    """The units that wait while all is well, and each common cause whose units are all spares of one standby."""
    running = at_work(plant.root)
    spares: set[Node] = {unit for unit in plant.units if unit not in running and not unit.is_common_cause}
    struck: dict[Unit, set[Node]] = {}
    for unit in plant.units:
        if unit.common_cause and unit.equipment.start is not CERTAIN:  # Not a spare that runs, as others are out.
            struck.setdefault(unit.common_cause, set()).add(unit)
    candidates = {cause: units for cause, units in struck.items() if units <= spares}
    for group in plant.nodes if candidates else ():
        if isinstance(group, Standby):
            waiting = set(post_order(group.members[group.need :], parts))
            spares.update(cause for cause, units in candidates.items() if units <= waiting)
    return spares


def _unit_keys(unit: Node) -> Keys:
    """From the name of each copy, so that `edg[3]` has the same luck however many there are."""
    keys = key_of("".join(part if isinstance(part, str) else "[]" for part in unit.path))
    numbers = dict(zip(unit.repeats, np.indices([repeat.count for repeat in unit.repeats], sparse=True), strict=True))
    for part in unit.path:
        if isinstance(part, Index):
            keys = branch(keys, part.first + sum(numbers[repeat] * stride for repeat, stride in part.strides))
    return keys.ravel()


def _group_keys(nodes: list[Node]) -> dict[Node, Keys]:
    """A group with no title has the name of the one around it, so they are numbered too."""
    seen: Counter[str] = Counter()
    keys: dict[Node, Keys] = {}
    for node in nodes:
        if isinstance(node, Standby | Balance | Isolated):
            name = f"{type(node).__name__} {node.name}"
            seen[name] += 1
            keys[node] = key_of(f"{name} {seen[name]}")
    return keys
