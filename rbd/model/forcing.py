"""Forcing parts of a system out for good, or making them perfect. Both take names as results give them.

A part that is out has been so since before time 0: each standby has changed over, with no draw, gap or stuck switch.
"""

import contextlib
import functools
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace

from rbd.model.capacity import supply_flow
from rbd.model.copies import own_nodes, split, with_one_apart, write_out
from rbd.model.equipment import CERTAIN, Chance, Equipment
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO, Expression
from rbd.model.fields import FIELDS
from rbd.model.names import singled_out
from rbd.model.paths import vertices_on_paths
from rbd.model.power import passed
from rbd.model.reserves import claim_order, with_rivals
from rbd.model.rewrites import as_vote, replaced
from rbd.model.structure import (
    FIRST_MEMBER,
    Backup,
    Copies,
    Isolated,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    counted_members,
    descendants,
    rewritten,
    size_of,
    units,
)
from rbd.model.supplies import is_stepped
from rbd.model.walk import post_order


def forced_out(system: Node, names: Sequence[str]) -> Node:
    """What is left without these units, blocks or common causes. The very system, if it has none of them."""
    return _changed(system, names, _without)


def made_perfect(system: Node, names: Sequence[str]) -> Node:
    """With these units, and all in these blocks, never failing or failing to start. Their common causes stay."""
    return _changed(system, names, _with_perfect)


def without_dead_branches(root: Node) -> Node:
    """Also without the units that are cut off by what is out, unless they could still take a crew or a part."""
    nodes = list(descendants(root))
    if any(getattr(node, "crews", None) or (isinstance(node, Unit) and node.equipment.stock) for node in nodes):
        down = set(filter(_is_out, nodes))
    else:
        down = never_working(root)
    return replaced(root, lambda old, new: _pruned(new, [member in down for member in old.members], from_votes=True))


def is_needed(system: Node, part: Node) -> bool:
    """Whether the system is down without one copy of a part, however sound the rest."""
    root = system
    while part.repeats:
        root, part = with_one_apart(root, part, 0)
    return root in down_without(root, {part})


def down_without(root: Node, out: Container[Node]) -> set[Node]:
    """The nodes that can't work without these, however sound the rest."""
    made: dict[Node, Node] = {}
    replaced(root, lambda old, new: made.setdefault(old, _out(new) if old in out else new))
    down = never_working(made[root])
    return {old for old, new in made.items() if new in down}


def loaded_nodes(root: Node, down: Container[Node] = ()) -> Iterator[Node]:
    """Those that are no spares, once the standbys have changed over from what is `down`."""
    return post_order([root], lambda n: dict(_carriers(n, down)) if isinstance(n, Standby) else n.members)


def _changed(system: Node, names: Sequence[str], change: Callable[[Node, set[Node]], Node]) -> Node:
    root, named = singled_out(with_rivals(system), names)
    if not named:
        return system
    own = change(root, named)
    if system.rivals:
        own = replace(own.members[0], rivals=own.members[1].members)
    return replace(own, intact=system.intact or system)


def _with_perfect(root: Node, named: set[Node]) -> Node:
    chosen = {node for node in post_order(named, lambda node: node.members) if isinstance(node, Unit)}

    def perfect(kind: Equipment) -> Equipment:
        # A spare that always starts still draws for its common cause.
        start = kind.start if kind.start is CERTAIN else Chance.of_failure(ZERO)
        fields = {name: figure for name, figure in kind.fields.items() if not FIELDS[name].is_failure_data}
        sound = replace(kind, life=None, repair=None, mission_reliability=None, idle_rate=ZERO, fields=fields)
        return replace(sound, fixed=CERTAIN, start=start)

    return _with_equipment(root, chosen, perfect)


def _without(root: Node, named: set[Node]) -> Node:
    def is_named(node: Node) -> bool:
        return node in named or (isinstance(node, Unit) and node.common_cause in named)

    root = replaced(root, lambda old, new: _out(new) if is_named(old) else new)
    root = rewritten(root, _switched_out)
    root = _with_spares_running(_with_reserves_taken(root))
    down = never_working(root)
    supplies: list[Node] = [node for node in descendants(root) if isinstance(node, Supply)]
    supplied = set(post_order(supplies, lambda node: node.members))
    return replaced(
        root, lambda old, new: _pruned(new, [member in down for member in old.members], from_votes=old in supplied)
    )


def never_working(root: Node) -> set[Node]:
    """The nodes that are down while all their units work, for want of what is out."""
    down: set[Node] = set()
    short: set[Node] = set()
    for node in descendants(root):
        if _has_too_few(node) or not short.isdisjoint(node.members):
            short.add(node)
            if not _can_work(node, down):
                down.add(node)
    return down


def _can_work(node: Node, down: Container[Node]) -> bool:
    working = sum(count for member, count in counted_members(node) if member not in down)
    if isinstance(node, Vote | Standby):
        return working >= node.need
    if isinstance(node, Copies | Backup | Reserve | Serviced):
        return node.members[0] not in down
    if isinstance(node, Network):
        return bool(vertices_on_paths(_without_vertices(node, [member in down for member in node.members]).arcs()))
    if isinstance(node, Supply) and working and isinstance(node.load, Expression) and not is_stepped(node):
        with contextlib.suppress(MetricError):
            return _most_power(node) >= float(node.load) * (1 - 1e-12)
    return bool(working) or not isinstance(node, Supply)


def _most_power(supply: Supply) -> float:
    """With all that can work working. The spares of a standby add nothing."""
    carriers: dict[Node, set[Node]] = {}

    def works(part: Node) -> bool:
        return part is supply or part not in never_working(part)

    def loaded(standby: Node, member: Node) -> bool:
        assert isinstance(standby, Standby)
        if len(found := carriers.setdefault(standby, set())) < standby.need and works(member):
            found.add(member)
        return member in found

    flow = supply_flow(supply)
    return float(passed(flow, works, loaded)[flow])


def _out(node: Node) -> Vote:
    return as_vote(node, 1, ())


def _is_out(node: Node) -> bool:
    return isinstance(node, Vote) and node.need > 0 and not node.members


def _has_too_few(node: Node) -> bool:
    return isinstance(node, Vote) and node.need > size_of(node)


def _switched_out(node: Node) -> Node:
    return as_vote(node, 0, ()) if isinstance(node, Isolated) and node.members[0] in never_working(node) else node


def _carriers(standby: Standby, down: Container[Node] = ()) -> Iterator[tuple[Node, int]]:
    """The members that have the load while all that can work do, with how many copies of each."""
    places = standby.need
    for member, (_, count) in zip(standby.members, counted_members(standby), strict=True):
        if places and member not in down:
            yield member, min(places, count)
            places -= min(places, count)


def _with_reserves_taken(root: Node) -> Node:
    """A standby that needs a reserve for good has it as a plain member, and leaves one load fewer for the others."""
    while True:
        down = never_working(root)
        claims = [
            (standby, member)
            for standby in descendants(root)
            if isinstance(standby, Standby)
            for member, _ in _carriers(standby, down)
            if isinstance(member.members[0] if isinstance(member, Copies) else member, Reserve)
        ]
        if not claims:
            return root
        standby, reserve = min(claims, key=lambda claim: claim_order(claim[0]))
        if isinstance(reserve, Reserve) and set(standby.repeats) <= set(reserve.repeats):
            root = _with_one_taken(root, standby, reserve)
        else:
            root = write_out(root, {reserve.repeat} if isinstance(reserve, Copies) else set(standby.repeats))


def _with_one_taken(root: Node, standby: Standby, reserve: Reserve) -> Node:
    member = reserve.members[0]

    def change(old: Node, new: Node) -> Node:
        if old is reserve:
            return replace(reserve, loads=reserve.loads - 1) if reserve.loads > 1 else _out(reserve)
        if old is standby:
            return replace(
                new, members=tuple(member if m is reserve else n for m, n in zip(old.members, new.members, strict=True))
            )
        return new

    return replaced(root, change)


def _with_spares_running(root: Node) -> Node:
    """A spare that has the load for good has started already. Otherwise its `fts` would be a fixed chance."""
    down = never_working(root)
    promoted = set(loaded_nodes(root, down)).difference(loaded_nodes(root))

    def parted(old: Node, new: Node) -> Node:
        if not (isinstance(old, Standby) and (old in promoted or not down.isdisjoint(old.members))):
            return new
        before, after = dict(_carriers(old)), dict(_carriers(old, down))
        members: list[Node] = []
        for was, member in zip(old.members, new.members, strict=True):
            if isinstance(member, Copies) and any(map(_draws_a_start, own_nodes(member))):
                members += split(member, [before.get(was, 0), after.get(was, 0)])
            else:
                members.append(member)
        return replace(new, members=tuple(members))

    root = replaced(root, parted)
    started = set(filter(_draws_a_start, loaded_nodes(root, never_working(root)))).difference(loaded_nodes(root))
    still_drawn = {unit.common_cause for unit in units(root) if unit not in started}
    causes = {unit.common_cause for unit in started if isinstance(unit, Unit)} - still_drawn
    return _with_equipment(root, started.union(filter(None, causes)), _started)


def _started(kind: Equipment) -> Equipment:
    fields = {name: figure for name, figure in kind.fields.items() if name not in ("fts", "oa")}
    return replace(kind, start=CERTAIN, fields=fields)


def _draws_a_start(node: Node) -> bool:
    return isinstance(node, Unit) and node.equipment.start is not CERTAIN


def _pruned(node: Node, are_down: list[bool], *, from_votes: bool) -> Node:
    """Without the members that can't work. A vote may keep them: their other units still call for crews and parts."""
    if not any(are_down):
        return node
    left = tuple(member for member, is_down in zip(node.members, are_down, strict=True) if not is_down)
    size = size_of(replace(node, members=left))
    match node:
        case Standby() if size > node.need:
            return replace(node, members=left)
        case Standby() if size == node.need and not all(map(_runs_as_if_alone, left)):
            return replace(node, members=left, switch=CERTAIN, delay=None)
        case Standby():
            return replace(as_vote(node, node.need, left), crews=node.crews)
        case Backup():
            return as_vote(node, 1, () if are_down[0] else left)
        case Reserve() | Serviced():
            return _out(node)
        case Supply():
            return replace(node, members=left) if left else _out(node)
        case Network():
            node = _without_vertices(node, are_down)
            return node if vertices_on_paths(node.arcs()) else _out(node)
        case Vote() if from_votes:
            return replace(node, members=left) if size >= node.need else _out(node)
    return node


def _runs_as_if_alone(member: Node) -> bool:
    """In a standby the units of a member that is down wait, and running failures are never hidden."""
    unit = member.members[0] if isinstance(member, Copies) else member
    return isinstance(unit, Unit) and not unit.common_cause and not unit.equipment.testing


def _without_vertices(network: Network, are_down: list[bool]) -> Network:
    lost = {vertex for vertex, is_down in enumerate(are_down, FIRST_MEMBER) if is_down}
    return replace(network, links=tuple(link for link in network.links if lost.isdisjoint(link[:2])))


def _with_equipment(root: Node, chosen: Container[Node], change: Callable[[Equipment], Equipment]) -> Node:
    changed = functools.cache(change)  # Units of one kind stay so.
    return replaced(
        root,
        lambda old, new: (
            replace(new, equipment=changed(new.equipment)) if isinstance(new, Unit) and old in chosen else new
        ),
    )
