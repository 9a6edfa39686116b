"""Structures with something taken away."""

import functools
from collections.abc import Callable
from dataclasses import fields, replace

from rbd.model.cover import covering_units
from rbd.model.equipment import Equipment
from rbd.model.expressions import MISSION_TIME, ZERO, apply
from rbd.model.fields import FIELDS
from rbd.model.structure import (
    Copies,
    Isolated,
    Node,
    NodeBase,
    Serviced,
    Unit,
    Vote,
    descendants,
    parts,
    rewritten,
    size_of,
    with_parts,
)
from rbd.model.walk import post_order


def as_vote(group: Node, need: int, members: tuple[Node, ...]) -> Vote:
    """A plain vote in a group's place, and under its name."""
    common = {each.name: getattr(group, each.name) for each in fields(NodeBase)}
    return replace(Vote(kind="parallel" if need == 1 else "kofn", need=need, **common), members=members)


def as_series(group: Node, member: Node) -> Vote:
    """A series of one member in a group's place, and under its name."""
    return replace(as_vote(group, 1, (member,)), kind="series")


def without_maintenance(root: Node) -> Node:
    """The same structure while nothing is repaired: with no tests, jobs or stocks. The very root, if it has none."""

    @functools.cache
    def plain(kind: Equipment) -> Equipment:
        kept = {name: figure for name, figure in kind.fields.items() if not FIELDS[name].is_maintenance}
        return replace(kind, testing=None, replacement=None, stock=None, fields=kept)

    def change(node: Node) -> Node:
        if isinstance(node, Unit) and (node.equipment.testing or node.equipment.replacement or node.equipment.stock):
            return replace(node, equipment=plain(node.equipment))
        return as_series(node, node.members[0]) if isinstance(node, Serviced) else node

    return rewritten(root, change)


def until_first_failure(root: Node) -> Node:
    """Without tests, replacement and `isolated` where a failure is at once the system's. The very root, if none is."""

    def in_series(node: Node) -> tuple[Node, ...]:
        needs_all = isinstance(node, Vote) and node.need == size_of(node)
        return parts(node) if needs_all or isinstance(node, Unit | Copies | Isolated) else ()

    def change(old: Node, new: Node) -> Node:
        if isinstance(new, Unit) and old in renewed:
            return replace(new, equipment=_renewed(untested(new.equipment)))
        if isinstance(new, Unit) and new.equipment.testing and old in fatal:
            return replace(new, equipment=untested(new.equipment))
        return as_series(new, new.members[0]) if isinstance(new, Isolated) and old in fatal else new

    @functools.cache
    def untested(kind: Equipment) -> Equipment:
        kept = {name: figure for name, figure in kind.fields.items() if not name.startswith("test_")}
        return replace(kind, testing=None, fields=kept)

    fatal = set(post_order([root], in_series))
    renewed = _promptly_replaced(root, fatal)
    return replaced(root, change)


def _promptly_replaced(root: Node, in_series: set[Node]) -> set[Node]:
    """All the replaced units, if none of their jobs can wait, or hide a failure of the rest; otherwise none."""
    nodes = list(descendants(root))
    every = [node for node in nodes if isinstance(node, Unit)]
    jobs = {unit: job for unit in every if (job := unit.equipment.replacement)}
    are_instant = all(job.takes is ZERO for job in jobs.values())
    if (
        in_series.issuperset(jobs)
        and (are_instant or sum(unit.multiplicity for unit in every) == 1)
        and all(
            (life := unit.equipment.life) and life.kind in ("exponential", "weibull") and life.rate.value
            for unit in jobs
        )
        and not any(isinstance(node, Serviced) for node in nodes)
        and not (jobs and any(covering_units(root, list(jobs))))
    ):
        return set(jobs)
    return set()


def _renewed(kind: Equipment) -> Equipment:
    """With its chance of no failure through all its replacements as a `reliability` in the time."""
    assert kind.life
    assert kind.replacement
    life, (age, takes, _) = kind.life, kind.replacement
    scale = life.scale if life.kind == "weibull" else life.mean
    cycles = apply("floor", MISSION_TIME / (age + takes))
    since = apply("min", apply("max", apply("-", MISSION_TIME, cycles * (age + takes)), ZERO), age)
    hazard = cycles * apply("^", age / scale, life.shape) + apply("^", since / scale, life.shape)
    survival = apply("exp", apply("negate", life.hazard_share * hazard))
    kept = {name: figure for name, figure in kind.fields.items() if not FIELDS[name].is_maintenance}
    return replace(
        kind, life=None, repair=None, replacement=None, stock=None, mission_reliability=survival, fields=kept
    )


def replaced(root: Node, change: Callable[[Node, Node], Node]) -> Node:
    """As `rewritten`, but `change` also has each node as it was."""
    made: dict[Node, Node] = {}
    for node in descendants(root):
        made[node] = change(node, with_parts(node, tuple(made[part] for part in parts(node))))
    return made[root]
