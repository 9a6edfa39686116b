"""Signs that a sound model is probably optimistic. Only `check` and the report show them."""

from collections import Counter
from collections.abc import Iterable, Iterator

from rbd.model.equipment import Equipment
from rbd.model.errors import Diagnostic
from rbd.model.structure import Backup, Node, Reserve, Serviced, Standby, Unit, counted_members, descendants
from rbd.model.walk import post_order


def cautions(systems: Iterable[Node]) -> list[Diagnostic]:
    # A system that has rivals is a copy of the node that other systems mention.
    nodes = list({(n.span, n.path, n.members or n): n for n in post_order(systems, lambda n: n.members)}.values())
    standbys = [node for node in nodes if isinstance(node, Standby) and any(_spares(node))]
    found = [*_shared_spares(standbys), *_unseen_failures(standbys), *_instant_change_overs(nodes, set(standbys))]
    return list({(each.span and tuple(each.span), each.mend): each for each in reversed(found)}.values())[::-1]


def _spares(standby: Standby) -> Iterator[Node]:
    earlier = 0
    for member, count in counted_members(standby):
        earlier += count
        if earlier > standby.need:
            yield member


def _shared_spares(standbys: list[Standby]) -> Iterator[Diagnostic]:
    loads: Counter[Node] = Counter()
    for standby in standbys:
        for spare in _spares(standby):
            while isinstance(spare, Serviced) and not spare.is_block:
                spare = spare.members[0]
            if spare.is_block and not isinstance(spare, Reserve):
                loads[spare] += standby.multiplicity // spare.multiplicity
    for spare, count in loads.items():
        if count > 1:
            yield Diagnostic(
                f"`{spare.name}` is a spare in {count:,} standbys, and is taken to carry them all at once",
                spare.span,
                f"if it can carry only one, declare `block swing = reserve({spare.title})` and put that in its place",
                "warning",
            )


def _fails_at_rest(kind: Equipment) -> bool:
    """A hot spare, which fails as often as under load, is running: its failures show, as in `parallel`."""
    idle, loaded = kind.idle_rate.value, kind.life.rate.value if kind.life else 0
    return idle > 0 and not 0 < loaded <= idle < 2 * loaded  # `beta` takes its share from the loaded rate only.


def _unseen_failures(standbys: list[Standby]) -> Iterator[Diagnostic]:
    for unit in post_order((spare for standby in standbys for spare in _spares(standby)), lambda node: node.members):
        if isinstance(unit, Unit) and _fails_at_rest(kind := unit.equipment) and kind.repair and not kind.testing:
            yield Diagnostic(
                f"`{kind.name}` has an `idle_rate` but no test, so a failure while it waits is seen at once",
                unit.span,
                "add `test_interval`, unless it is monitored",
                "warning",
            )


def _instant_change_overs(nodes: list[Node], standbys: set[Standby]) -> Iterator[Diagnostic]:
    for backup in (node for node in nodes if isinstance(node, Backup)):
        for standby in descendants(backup.members[0]):
            if isinstance(standby, Standby) and standby in standbys and not standby.delay:
                yield Diagnostic(
                    f"the `standby` in `{standby.name}` has no `delay`, so the store of the `backup` around it is "
                    "hardly ever called on",
                    standby.span,
                    "add the time that the spare takes to start, as in `delay = 15 s`",
                    "warning",
                )
