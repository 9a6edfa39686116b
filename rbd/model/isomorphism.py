"""Telling that two structures differ only in their names, by colour refinement (Weisfeiler and Leman).

Equal forms prove it. Unequal ones prove nothing, so at worst a like case is solved twice. Each round is linear in the
structure, and a tree takes one.
"""

from collections import Counter
from collections.abc import Hashable
from itertools import groupby

from rbd.model.equipment import Equipment
from rbd.model.expressions import Expression, input_names
from rbd.model.loads import Profile
from rbd.model.reserves import claim_order
from rbd.model.structure import (
    Balance,
    Copies,
    Network,
    Node,
    Reserve,
    Standby,
    Supply,
    Unit,
    Vote,
    descendants,
    kind_of,
    parts,
)
from rbd.model.walk import post_order

_MOST_TIES_BROKEN = 8


class CanonicalForms:
    """The forms that one instance gives can be compared with each other."""

    def __init__(self, *, by_inputs: bool = False) -> None:
        """With `by_inputs`, like structures stay so whatever values the inputs are given."""
        self._by_inputs = by_inputs
        self._figures: dict[Expression, int] = {}
        self._numbers: dict[Hashable, int] = {}
        self._kinds: dict[Equipment, int] = {}

    def of(self, root: Node) -> Hashable:
        return self.with_places(root)[0]

    def with_places(self, root: Node) -> tuple[Hashable, dict[Node, int]]:
        """Also a number for each node. In structures of one form, nodes with one number play the same part."""
        nodes = list(descendants(root))
        parents: dict[Node, list[tuple[Node, int]]] = {node: [] for node in nodes}
        has_crews = any(isinstance(node, Vote | Standby) and node.crews for node in nodes)
        unordered: set[Node] = {node for node in nodes if isinstance(node, Vote) and not has_crews}
        for node in nodes:
            for place, part in enumerate(parts(node)):
                parents[part].append((node, 0 if node in unordered else place))
        claimants = sorted((n for n in nodes if any(isinstance(m, Reserve) for m in n.members)), key=claim_order)
        ranks = {node: rank for rank, node in enumerate(claimants)}
        labels = {node: self._number((self._label(node), ranks.get(node), *self._inputs(node))) for node in nodes}
        colours = {node: self._number(node.multiplicity) for node in nodes if _is_shared(node, parents[node])}
        broken = 0
        while True:
            terms = self._terms(nodes, labels, colours, unordered)
            places: dict[Node, int] = {}
            for node in reversed(nodes):
                around = sorted((places[parent], place) for parent, place in parents[node])
                places[node] = self._number((terms[node], colours.get(node), *around))
            if len(set(colours.values())) == len(colours):
                return (terms[root], frozenset((colour, terms[node]) for node, colour in colours.items())), places
            is_stable = len({places[node] for node in colours}) == len(set(colours.values()))
            colours = {node: places[node] for node in colours}
            if is_stable:
                broken += 1
                tied = {colour for colour, count in Counter(colours.values()).items() if count > 1}
                chosen = [min(colours, key=lambda node: (colours[node] not in tied, colours[node]))]
                for number, node in enumerate(chosen if broken <= _MOST_TIES_BROKEN else list(colours)):
                    colours[node] = self._number((colours[node], "apart", number))

    def _terms(
        self, nodes: list[Node], labels: dict[Node, int], colours: dict[Node, int], unordered: set[Node]
    ) -> dict[Node, int]:
        """What each node is made of, with a shared part known by its colour."""
        terms: dict[Node, int] = {}
        for node in nodes:
            counted = [(m.members[0], m.repeat.count) if isinstance(m, Copies) else (m, 1) for m in parts(node)]
            members = [(-1 - colours[m] if m in colours else terms[m], count) for m, count in counted]
            runs = groupby(sorted(members) if node in unordered else members, key=lambda member: member[0])
            merged = [(term, sum(count for _, count in run)) for term, run in runs]
            is_idle = isinstance(node, Vote) and not node.crews and node.need == 1 and [n for _, n in merged] == [1]
            terms[node] = merged[0][0] if is_idle else self._number((labels[node], *merged))
        return terms

    def _inputs(self, node: Node) -> list[Hashable]:
        return list(map(self._written, node.expressions())) if self._by_inputs else []

    def _written(self, figure: Expression) -> int:
        """How it follows from the inputs that are given outright."""
        known = self._figures
        for each in post_order([figure], lambda each: (own for own in each.operands if own not in known)):
            operands = [known[own] for own in each.operands]
            if each.name and input_names(each.operands):
                known[each] = operands[0]
            else:
                known[each] = self._number((each.name, each.operator, None if operands else each.value, *operands))
        return known[figure]

    def _label(self, node: Node) -> Hashable:
        if isinstance(node, Unit):
            if node.equipment not in self._kinds:
                self._kinds[node.equipment] = self._number(_figures(node.equipment))
            return self._kinds[node.equipment], node.is_common_cause
        figures = tuple(each.value for each in node.expressions())
        match node:
            case Vote():
                return node.need, node.crews
            case Standby():
                return "standby", node.need, node.crews, node.delay and node.delay.kind, figures
            case Reserve():
                return "reserve", node.loads
            case Network():
                return node.links
            case Supply():
                return "supply", id(node.load) if isinstance(node.load, Profile) else None, node.fuel is None, figures
            case Balance():
                return node.span
        return kind_of(node), getattr(getattr(node, "after", None), "kind", None), figures

    def _number(self, thing: Hashable) -> int:
        return self._numbers.setdefault(thing, len(self._numbers))


def _figures(kind: Equipment) -> Hashable:
    laws = tuple(law and law.kind for law in (kind.life, kind.repair))
    stated = (kind.testing, kind.replacement, kind.capacity, kind.energy, kind.cost, kind.repair_cost)
    apart = tuple(
        each and id(each) for each in (kind.stock, kind.mission_reliability, kind.output, kind.charge_profile)
    )
    return laws, tuple(each is None for each in stated), apart, tuple(each.value for each in kind.expressions())


def _is_shared(node: Node, parents: list[tuple[Node, int]]) -> bool:
    return len(parents) > 1 or any(
        not isinstance(parent, Copies) and parent.multiplicity != node.multiplicity for parent, _ in parents
    )
