"""A system as independent sections in series. An outage changes only its own section, which is solved alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from rbd.engines import coverage
from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.dependence import follows_the_calendar, is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.independence import clusters
from rbd.engines.cuts.exposure import exposed_leaves
from rbd.engines.cuts.single_points import single_points
from rbd.engines.cuts.tolerance import by_power
from rbd.engines.measures.window import Risk, window_risks
from rbd.model.copies import first_apart, separate, shared_parts, write_out
from rbd.model.forcing import down_without, forced_out, never_working
from rbd.model.names import singled_out
from rbd.model.structure import (
    Copies,
    Node,
    Unit,
    bundle,
    descendants,
    in_series,
    is_series,
    parts,
)
from rbd.model.supplies import is_stepped

Names: TypeAlias = tuple[str, ...]

_CALENDAR = bundle()


class Part(NamedTuple):
    """A unit or a named group that can be taken out."""

    name: str
    node: Node
    """It stands for all the copies."""


class Section:
    def __init__(self, members: list[Node], system: Node, context: EvaluationContext) -> None:
        self.root = in_series(members, system)
        self._static = by_power(self.root, context)
        self._is_stepped = any(map(is_stepped, descendants(self.root)))

    def single_points(self, cases: Sequence[Names]) -> Iterator[list[str] | None]:
        """None where what is left is down."""
        for names in cases:
            left = forced_out(self._static, names)
            # What is left of a supply that is too small shows no trace of what is out.
            whole, named = singled_out(self._static, names)
            is_down = left in never_working(left) or whole in down_without(whole, named)
            yield None if is_down else [n for u in single_points(left).units for n in u.names()]

    def may_work(self, names: Names) -> bool:
        """Though it can't carry the peak: at other steps, or on its storage."""
        return self._is_stepped and (left := forced_out(self.root, names)) not in never_working(left)

    def risks(self, cases: Sequence[Sequence[Part]], hours: float, context: EvaluationContext) -> list[Risk | None]:
        """Those that come for many cases at once. None where a case needs a structure of its own."""
        return [None] * len(cases)


class IndependentSection(Section):
    """Independent units with constant failure rates. One plan serves all its cases."""

    def single_points(self, cases: Sequence[Names]) -> Iterator[list[str] | None]:
        plan = compile_plan(write_out(self.root))
        modules = {module.node.name: module for module in plan.modules if module.node and module.node.title}
        names = [leaf.node.name if leaf.node else "" for leaf in plan.leaves]
        whole = [case for case in cases if all(name in modules for name in case)]
        found = dict(
            zip(whole, exposed_leaves(plan, [[modules[name] for name in case] for case in whole]), strict=True)
        )
        for case in cases:
            if case not in found:
                yield from super().single_points([case])
            else:
                yield None if (rows := found[case]) is None else [names[row] for row in rows.tolist()]

    def risks(self, cases: Sequence[Sequence[Part]], hours: float, context: EvaluationContext) -> list[Risk | None]:
        """Copies are interchangeable, so for single outages the first stands for all."""
        is_single = all(len(case) <= 1 for case in cases)
        root = first_apart(self.root) if is_single else write_out(self.root)
        nodes = {node.name: node for node in descendants(root) if node.title and not node.repeats}
        chosen = [tuple(nodes[next(p.node.names()) if is_single else p.name] for p in case) for case in cases]
        distinct = list(dict.fromkeys(chosen))
        risks = window_risks(Evaluation(CompiledSystem(root), context), hours, distinct)
        by_case = dict(zip(distinct, risks, strict=True))
        return [by_case[case] for case in chosen]


def sections_of(system: Node, context: EvaluationContext) -> tuple[list[Section], list[Node]]:
    """The sections, and the series groups that hold them."""
    around: dict[Node, None] = {}
    members: dict[Node, None] = {}
    pending = [system]
    while pending:
        node = pending.pop()
        if is_series(node) and node.members and node not in around:
            around[node] = None
            pending += reversed(node.members)
        elif isinstance(node, Copies) and not shared_parts(node) and not _is_independent(node):
            pending += reversed(separate(node))
        elif node not in around:
            members[node] = None
    sections: list[Section] = []
    independent: list[Node] = []
    for group in clusters(members, _ties):
        if all(map(_is_independent, group)):
            independent += group
        else:
            sections.append(Section(group, system, context))
    return [IndependentSection(independent, system, context), *sections] if independent else sections, list(around)


def _is_independent(root: Node) -> bool:
    nodes = list(descendants(root))
    lives = (node.equipment.life for node in nodes if isinstance(node, Unit))
    is_plain = not any(coverage.PLAN.uncovered(nodes, "long_run")) and not any(map(is_dependent, nodes))
    return is_plain and all(life.kind == "exponential" for life in lives if life)


def _ties(node: Node) -> tuple[Node, ...]:
    """Taking all stocks as part of the calendar only joins a few more sections."""
    is_tied = follows_the_calendar(node) or (isinstance(node, Unit) and node.equipment.stock)
    return (*parts(node), _CALENDAR) if is_tied else parts(node)
