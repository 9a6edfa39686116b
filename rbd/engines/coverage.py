"""Which fields and structures each method allows for, so that none can be ignored without a word.

A feature is a field of a unit, a kind of structure, or an option that changes a structure's meaning. A method refuses
every feature that it doesn't list, and `methods` then passes the question on to the estimator.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import assert_never

from rbd.model.errors import MetricError
from rbd.model.fields import FIELDS
from rbd.model.metrics import Regime
from rbd.model.structure import (
    Backup,
    Balance,
    Copies,
    Isolated,
    Logic,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    kind_of,
)
from rbd.model.supplies import is_stepped

_MAINTENANCE = frozenset({"serviced", *(name for name, field in FIELDS.items() if field.is_maintenance)})


def features(node: Node) -> Iterator[str]:
    """Its own, without its members'."""
    match node:
        case Unit(equipment=kind):
            yield from kind.fields
            yield from ["test_interval"] if kind.testing else []  # A common cause has no fields of its own.
        case Vote() | Standby():
            yield kind_of(node)
            yield from ["crews"] if node.crews else []
            yield from ["delay"] if isinstance(node, Standby) and node.delay else []
        case Supply():
            yield "stepped supply" if is_stepped(node) else "supply"
        case Reserve() | Isolated() | Serviced() | Backup() | Balance() | Network() | Logic():
            yield kind_of(node)
        case Copies():
            pass
        case _:
            assert_never(node)


@dataclass(frozen=True)
class Coverage:
    refusal: str
    """With `{}` for the feature and its place."""
    covers: frozenset[str]
    irrelevant: frozenset[str] = frozenset({"source", "cost", "repair_cost", "test_cost", "replace_cost"})
    """What has no bearing on whether a system is up. Where nothing is repaired, maintenance has none either."""

    def with_also(self, *more: str) -> "Coverage":
        return replace(self, covers=self.covers.union(more))

    def uncovered(self, nodes: Iterable[Node], regime: Regime) -> Iterator[tuple[str, Node]]:
        allowed = self.covers | self.irrelevant | (_MAINTENANCE if regime == "mission" else frozenset())
        return ((feature, node) for node in nodes for feature in features(node) if feature not in allowed)

    def require(self, nodes: Iterable[Node], regime: Regime) -> None:
        for feature, node in self.uncovered(nodes, regime):
            what = "`supply` with a profile, storage or fuel" if feature == "stepped supply" else f"`{feature}`"
            raise MetricError(self.refusal.format(f"the {what} in `{node.name}`"), node.span)


_FAILURE_DATA = ("mtbf", "mttf", "rate", "life", "idle_rate", "mttr", "repair", "beta", "oa", "fts")
_FIXED_CHANCES = ("availability", "unavailability", "reliability")
_RATINGS = ("capacity", "energy", "efficiency", "charge")
_GATES = ("series", "parallel", "kofn", "network", "not", "xor", "supply")

PLAN = Coverage("no exact method covers {}", frozenset({*_FAILURE_DATA, *_FIXED_CHANCES, *_RATINGS, *_GATES}))
"""Independent units under gates."""
_QUEUES = ("reserve", "spares", "lead_time")
CHAIN = PLAN.with_also("standby", "crews", *_QUEUES)
BACKUP = CHAIN.with_also("backup", "stepped supply")
"""The solvers of a backup and of a stepped supply run plans of their members, which may hold any of these."""
SUPPLY = replace(BACKUP, covers=BACKUP.covers.difference(_QUEUES))
CONVOLUTION = Coverage(
    PLAN.refusal,
    frozenset({*_FAILURE_DATA, *_FIXED_CHANCES, *_RATINGS, *_GATES, "standby", "crews", "backup", "stepped supply"}),
)
"""A capacity table takes parts as independent unless they share a block. With anything else, each load is solved."""
GROUP = Coverage(PLAN.refusal, CHAIN.covers | BACKUP.covers | SUPPLY.covers)
"""What some solver allows for inside a dependent group."""
ISOLATION = PLAN.with_also("isolated")
_TESTS = ("test_interval", "test_offset")
EXACT: dict[Regime, Coverage] = {
    "long_run": GROUP.with_also("isolated", *_TESTS, "replace_at", "replace_time"),
    "from_new": GROUP.with_also("isolated", *_TESTS, "replace_at", "replace_time"),
    "mission": GROUP.with_also("isolated"),
    "first_failure": GROUP,
}
"""The further features are covered only outside the groups: `core.maintenance` says where."""
FORMULA = Coverage("no closed form allows for {}", PLAN.covers | {"standby", "crews", "backup", "stepped supply"})
FAULT_TREE = Coverage("a fault tree can't hold {}", PLAN.covers | {"standby", "crews", "test_interval", "test_offset"})
_SCHEDULES = ("test_interval", "test_offset", "replace_at", "replace_time", "serviced")
SIMULATION = Coverage("no simulation covers {}", BACKUP.covers | {"balance", "delay", "isolated", *_SCHEDULES})
"""The event simulator is the model's definition, and the estimator runs it."""
