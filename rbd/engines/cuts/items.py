"""The names of what importance and cut sets report on: units, common-cause events, and groups that count as one."""

from collections.abc import Iterable

from rbd.model.equipment import CERTAIN
from rbd.model.structure import Copies, Node, Repeat, Standby, Unit, Vote, descendants
from rbd.model.walk import post_order

_MEMBERS_SHOWN = 3


def started_on_demand(node: Node) -> Unit | None:
    """The spare, if the node is a standby for a unit that is never there. It then counts as one unit.

    That is how an Open-PSA event that may fail on demand, and is then repaired, is read.
    """
    if not (isinstance(node, Standby) and node.title and node.need == 1 and node.switch is CERTAIN):
        return None
    match node.members:
        case (Unit() as absent, Unit() as spare) if not absent.equipment.fixed.up.value and not spare.common_cause:
            kind = spare.equipment
            is_own = all(unit.name.startswith(f"{node.name}.") for unit in (absent, spare))
            return (
                spare if is_own and kind.life and kind.repair and kind.fixed is CERTAIN and not kind.testing else None
            )
    return None


def is_shared_test(node: Node) -> bool:
    """Whether it is a tested unit in parallel with a fixed chance, as an Open-PSA event with a share of a
    `periodic-test` is read. Cut sets count the two as one."""
    match node:
        case Vote(kind="parallel", members=(Unit() as share, Unit() as unit)) if unit.equipment.testing:
            return (share.name, unit.name) == (f"{node.name}.on_demand", f"{node.name}.unit")
    return False


def shares_of_tests(system: Node) -> set[str]:
    """The names of those fixed chances, which add nothing to the order of a cut set."""
    return {node.members[0].name for node in descendants(system) if is_shared_test(node)}


def is_always_down(node: Node | None) -> bool:
    """A unit whose fixed chance of working is zero. It is in no cut set: the others fail without it."""
    return isinstance(node, Unit) and not node.equipment.drawn_once.up.value


def groups_among(dependent_groups: Iterable[Node]) -> list[Node]:
    return [group for group in dependent_groups if not started_on_demand(group)]


def item_name(node: Node, copy: int | None = None) -> str:
    """The name of one of the things that a node stands for, counted from 0, or else of them all.

    A group with no name of its own is called by what it holds: `standby(ups, utility)`.
    """
    if node.title and not node.repeats:
        return node.name
    numbers: dict[Repeat, int] = {}
    if copy is not None:
        for repeat in reversed(node.repeats):
            copy, numbers[repeat] = divmod(copy, repeat.count)
    if node.title:
        return node.name_in(numbers)
    held = post_order(node.members, lambda member: () if member.title else member.members)
    names = [member.name_in(numbers) for member in held if member.title and not isinstance(member, Copies)]
    kind = node.kind if isinstance(node, Vote) else type(node).__name__.lower()
    return f"{kind}({', '.join(names[:_MEMBERS_SHOWN] + ['...'] * (len(names) > _MEMBERS_SHOWN))})"
