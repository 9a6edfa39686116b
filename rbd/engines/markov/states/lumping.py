"""Nodes, or modules of a plan, to the parts of a chain. Identical copies are lumped wherever that is exact."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from rbd.engines.core.capacity_gates import one_rating
from rbd.engines.core.dependence import has_too_few_crews
from rbd.engines.core.plan import Module
from rbd.engines.core.units import check_exponential
from rbd.engines.core.votes import VoteRule
from rbd.engines.coverage import CHAIN
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.states.parts import Figures, Group, Pool, Symmetry
from rbd.engines.markov.states.queues import Claim, Spares
from rbd.engines.markov.states.rules import DiagramRule, NetworkRule, SupplyRule
from rbd.engines.supply.dispatch import loads_of
from rbd.model.capacity import Flow, flows_under, supply_flow
from rbd.model.copies import own_nodes, separate, shared_parts
from rbd.model.equipment import CERTAIN, Stock
from rbd.model.errors import MetricError
from rbd.model.expressions import Expression
from rbd.model.reserves import claim_order
from rbd.model.structure import (
    Copies,
    Network,
    Node,
    Repeat,
    Reserve,
    Standby,
    Supply,
    Unit,
    Vote,
    descendants,
    is_series,
    parts,
    units,
)
from rbd.model.values import Values
from rbd.model.walk import Recursion, post_order, run

_STEPS_FOR_A_PART = 25


class Lumping:
    """The parts, members before their groups, and the root last.

    Without `repairs` nothing is repaired. With `values`, what has a rate or a chance of zero is left out.
    """

    def __init__(self, source: Node | Module, budget: Budget, values: Values | None, *, repairs: bool) -> None:
        self.repairs = repairs
        self.figures = Figures(values)
        self.parts: list[Pool | Group] = []
        self.slots = 1
        self.symmetries: list[Symmetry] = []
        """Inner ones first."""
        self.is_monotone = True
        """No failure can bring a group back up, as it can a supply whose spare is larger than what it replaces."""
        self.stocks: list[Spares] = []
        self.budget = budget
        run(self._module(source) if isinstance(source, Module) else _Group(self, source).place(source))
        check_exponential([part.unit for part in self.parts if isinstance(part, Pool)], repairs=repairs)

    def add(self, part: Pool | Group) -> int:
        self.budget.spend(_STEPS_FOR_A_PART)
        self.parts.append(part)
        return len(self.parts) - 1

    def new_slot(self) -> int:
        self.slots += 1
        return self.slots - 1

    def pool(self, unit: Unit, count: int, cause: int | None) -> int:
        equipment, number = unit.equipment, self.figures.number
        rate = number(equipment.life.rate) if equipment.life else None
        repair_rate = number(equipment.repair.rate) if equipment.repair and self.repairs else None
        failed = self.new_slot()
        dead = self.new_slot() if repair_rate is not None and equipment.drawn_once is not CERTAIN else 0
        return self.add(Pool(unit, count, cause, rate, number(equipment.idle_rate), repair_rate, failed, dead))

    def alike(self, placings: Iterable[Recursion[int]]) -> Recursion[list[int]]:
        """Place copies, and record that their order doesn't matter."""
        first_slot, first_part = self.slots, len(self.parts)
        placed = []
        for placing in placings:
            placed.append((yield placing))
        if (copies := len(placed)) > 1 and self.slots > first_slot:
            slots, size = (self.slots - first_slot) // copies, (len(self.parts) - first_part) // copies
            self.symmetries.append(Symmetry(first_slot, slots, first_part, size, copies))
        return placed

    def _module(self, module: Module) -> Recursion[int]:
        if module.rule is None:
            assert module.node
            if isinstance(module.node, Unit):
                return self.pool(module.node, 1, None)
            return (yield from _Group(self, module.node).place(module.node))
        if isinstance(module.rule, VoteRule):
            kinds: dict[object, tuple[Module, int]] = {}
            for member, count in zip(module.members, module.rule.counts, strict=True):
                kind = _kind(member.node) if member.rule is None and isinstance(member.node, Unit) else member
                kinds[kind] = member, count + kinds.get(kind, (member, 0))[1]
            counted = list(kinds.values())
        else:
            self.budget.spend(len(module.rule) / 10)
            counted = [(member, len(list(copies))) for member, copies in groupby(module.members)]
        ranked: list[tuple[int, int]] = []
        for member, count in counted:
            if member.rule is None and isinstance(member.node, Unit):
                pool = self.pool(member.node, count, None)
                ranked += [(pool, rank) for rank in range(1 if isinstance(module.rule, VoteRule) else count)]
            else:
                ranked += [(copy, 0) for copy in (yield from self.alike(self._module(member) for _ in range(count)))]
        members = list(dict(ranked))
        if isinstance(module.rule, VoteRule):
            return self.add(Group(members, module.rule.need))
        return self.add(Group(members, rule=DiagramRule(module.rule, ranked)))


class _Group:
    """Places the nodes under one that shares nothing with the rest."""

    def __init__(self, lumping: Lumping, root: Node) -> None:
        self._lumping = lumping
        self._placed: dict[Node, int] = {}
        self._separated: dict[Copies, list[Node]] = {}
        self._flows: dict[Supply, Flow] = {}
        nodes = list(descendants(root))
        lumping.budget.spend(_STEPS_FOR_A_PART * len(nodes))
        CHAIN.require(nodes, "first_failure" if lumping.repairs else "mission")
        self._mentions = Counter(member for node in nodes for member in node.members)
        self._in_standby = _inside(nodes, lambda node: isinstance(node, Standby))
        self._with_crews = _inside(nodes, lambda node: lumping.repairs and has_too_few_crews(node))
        self._turns: dict[Node, list[int]] = {}
        self._stocks: dict[Stock | None, Spares] = {}
        for unit in units(root) if lumping.repairs else ():
            if (stock := unit.equipment.stock) and unit.equipment.repair and not unit.is_common_cause:
                self._spares(stock, unit).units += math.prod(r.count for r in unit.repeats if r not in root.repeats)
        # Copies that a supply tells apart must be those same nodes wherever else they are mentioned.
        for node in nodes:
            if isinstance(node, Supply) and not one_rating(node):
                self._flow(node)

    def place(self, node: Node) -> Recursion[int]:
        if node not in self._placed:
            self._placed[node] = yield from self._pool(node, 1) if isinstance(node, Unit) else self._group(node)
        return self._placed[node]

    def _spares(self, stock: Stock, unit: Unit) -> Spares:
        if stock not in self._stocks:
            lumping = self._lumping
            if stock.lead_time.kind != "exponential" or (rate := lumping.figures.number(stock.lead_time.rate)) is None:
                message = f"`{stock.name}` has a `lead_time` that isn't exponential, which no exact method covers"
                raise MetricError(message, unit.span)
            self._stocks[stock] = Spares(stock.spares, rate, lumping.new_slot(), 0)
            lumping.stocks.append(self._stocks[stock])
        return self._stocks[stock]

    def _pool(self, unit: Unit, count: int) -> Recursion[int]:
        lumping = self._lumping
        number = lumping.pool(unit, count, (yield self.place(unit.common_cause)) if unit.common_cause else None)
        pool, spares = lumping.parts[number], self._stocks.get(unit.equipment.stock)
        if spares and isinstance(pool, Pool) and pool.repair_rate is not None and not unit.is_common_cause:
            pool.turn = lumping.new_slot() if count < spares.units else 0
            spares.pools.append(pool)
        return number

    def _group(self, node: Node) -> Recursion[int]:
        lumping, group = self._lumping, Group([])
        flow = self._flow(node) if isinstance(node, Supply) and not one_rating(node) else None
        if isinstance(node, Vote | Standby):
            group.need, group.crews = node.need, node.crews if lumping.repairs and has_too_few_crews(node) else None
        if isinstance(node, Standby):
            group.spares, group.switch, group.precedence = (
                0,
                lumping.figures.draw(node.switch),
                claim_order(node),
            )
        if isinstance(node, Reserve):
            group.need = 1
        before = 0
        for member in self._members(node, group):
            first = len(group.members)
            if isinstance(member, Copies):
                yield from self._copies(member, node, group, max(0, group.need - before))
            else:
                yield from self._member(member, group)
            if isinstance(node, Standby) and before < node.need:
                group.spares = min(len(group.members), first + node.need - before)
            before += member.repeat.count if isinstance(member, Copies) else 1
        if isinstance(node, Network):
            group.rule = NetworkRule(node, group.members)
        elif isinstance(node, Supply) and flow:
            group.rule = SupplyRule(flow, loads_of(node)[0], self._placed, lumping.parts)
        elif isinstance(node, Supply):
            assert isinstance(node.load, Expression)
            group.need = int(-(-node.load.value // (one_rating(node) or 1)))
        return lumping.add(group)

    def _members(self, node: Node, group: Group) -> Iterator[Node]:
        """Like units that are written one after another, and nowhere else, come as copies if those can be counted."""

        def kind(member: Node) -> object:
            is_own = self._mentions[member] == 1 and member.repeats == node.repeats
            return _kind(member) if isinstance(member, Unit) and is_own else member

        # The members of a group that needs none of them are looked at one by one.
        if (
            isinstance(node, Network)
            or (isinstance(node, Vote) and not node.need)
            or self._flows
            or (group.switch and (group.crews or self._with_crews))
        ):
            yield from node.members
            return
        for _, alike in groupby(node.members, kind):
            first, *others = alike
            copies = Copies(members=(first,), repeat=Repeat(1 + len(others)))
            can_count = others and isinstance(first, Unit) and self._can_count(copies, first, node, group)
            yield from [copies] if can_count else [first, *others]

    def _member(self, member: Node, group: Group) -> Recursion[int]:
        number = yield self.place(member)
        if isinstance(member, Reserve) and group.spares is not None:
            turns = self._turns.setdefault(member, [])
            turns.append(self._lumping.new_slot())
            number = self._lumping.add(Group([number], rule=Claim(number, member.loads, turns, turns[-1])))
        return self._seat(number, group)

    def _seat(self, number: int, group: Group) -> int:
        part, new_slot = self._lumping.parts[number], self._lumping.new_slot
        group.members.append(number)
        if group.switch and isinstance(part, Pool) and part.count > 1:
            part.kept, part.kept_dead = new_slot(), new_slot() if part.dead else 0
            group.kept += [part.kept, part.kept_dead]
            group.stuck.append(0)
        elif group.switch:
            group.stuck.append(new_slot())
        return number

    def _copies(self, copies: Copies, parent: Node, group: Group, primaries: int) -> Recursion[None]:
        """`primaries` is how many more of a standby's members carry the load when all are new."""
        member, count = copies.members[0], copies.repeat.count
        # A fixed chance means one thing for those that start under load, and another for spares.
        straddles = isinstance(parent, Standby) and 0 < primaries < count and _has_chances(member)
        if isinstance(member, Unit) and self._can_count(copies, member, parent, group):
            # With a sure switch only spares ever wait, so one count tells which are spares.
            for size in [primaries, count - primaries] if straddles and group.switch else [count]:
                self._seat((yield self._pool(member, size)), group)
            return
        for shared in shared_parts(copies):
            yield self.place(shared)
        each = self._separate(copies)
        if not self._can_sort(copies, parent, group) or self._may_tie(copies):
            runs = [[copy] for copy in each]
        else:
            runs = [each[:primaries], each[primaries:]] if straddles else [each]
        for alike in runs:
            yield from self._lumping.alike(self._member(copy, group) for copy in alike)

    def _can_count(self, copies: Copies, unit: Unit, parent: Node, group: Group) -> bool:
        """Whether it is enough to know how many of the copies of a unit are in each state."""
        if copies in self._separated or not self._can_sort(copies, parent, group):
            return False
        spares = self._stocks.get(unit.equipment.stock)
        if spares and (group.switch or copies.repeat.count < spares.units):
            return False
        is_nested = isinstance(parent, Standby) and _key(parent) in self._in_standby
        return not (is_nested and _has_chances(unit)) and not (group.switch and unit.common_cause)

    def _can_sort(self, copies: Copies, parent: Node, group: Group) -> bool:
        """Whether it is all the same which of the copies is in which state."""
        if isinstance(copies.members[0], Unit):
            # Under crews it matters where a member that keeps its place stands in the queue.
            return not (group.switch and copies.repeat in self._with_crews)
        own = own_nodes(copies)
        shared = [unit for part in shared_parts(copies) for unit in units(part) if not unit.is_common_cause]
        if copies.repeat in self._with_crews or (shared and any(map(has_too_few_crews, own))):
            return False
        if any(isinstance(node, Standby) for node in own) and any(map(_has_chances, shared)):
            return False
        # A standby loads the earliest, so those that work must be all alike.
        return not isinstance(parent, Standby) or all(
            isinstance(node, Unit | Copies) or is_series(node) for node in own
        )

    def _may_tie(self, copies: Copies) -> bool:
        """Whether two of them may join a queue at one moment, so that their order decides which is first."""
        own, shared = own_nodes(copies), shared_parts(copies)
        has_chances = _has_chances(copies)
        if has_chances and any(isinstance(node, Unit) and node.equipment.stock in self._stocks for node in own):
            return True
        claims = sum(isinstance(member, Reserve) for node in own for member in node.members if member in shared)
        return claims > 0 and (claims > 1 or len(shared) > 1 or has_chances)

    def _separate(self, copies: Copies) -> list[Node]:
        if copies not in self._separated:
            self._lumping.budget.spend(_STEPS_FOR_A_PART * len(own_nodes(copies)) * copies.repeat.count)
            self._separated[copies] = separate(copies)
        return self._separated[copies]

    def _flow(self, supply: Supply) -> Flow:
        if supply not in self._flows:
            self._flows[supply] = supply_flow(supply, self._separate)
            if any(flow.standby for flow in flows_under(self._flows[supply])):
                self._lumping.is_monotone = False
                if _key(supply) in self._in_standby:
                    message = f"no exact method covers the supply in `{supply.name}`, inside a standby and holding one"
                    raise MetricError(message, supply.span)
        return self._flows[supply]


def _kind(unit: Unit) -> object:
    """Equal for units of one type, and for blocks that change nothing of it."""
    return (*unit.equipment.fields.items(), unit.common_cause, unit.equipment.stock) if unit.equipment.fields else unit


def _key(node: Node) -> object:
    """What a node has in common with its separated copies."""
    return node.repeat if isinstance(node, Copies) else node.span


def _inside(nodes: list[Node], is_chosen: Callable[[Node], bool]) -> set[object]:
    """The keys of the groups and copies that lie inside a chosen node."""
    members = (member for node in nodes if is_chosen(node) for member in node.members)
    return {_key(node) for node in post_order(members, parts) if node.members}


def _has_chances(node: Node) -> bool:
    return any(unit.equipment.drawn_once is not CERTAIN for unit in units(node))
