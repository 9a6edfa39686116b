"""A backup's two members."""

from collections.abc import Iterable

from rbd.model.copies import separate
from rbd.model.errors import MetricError, listing
from rbd.model.structure import Backup, Copies, Node, Unit, descendants, units


def with_stocks(nodes: Iterable[Node]) -> set[object]:
    """The nodes, and the stocks of spare parts that they draw on: either ties two parts of a system together."""
    listed = list(nodes)
    return {*listed, *(node.equipment.stock for node in listed if isinstance(node, Unit) and node.equipment.stock)}


def source_and_store(backup: Backup) -> tuple[Node, Node | None]:
    """Refuses where the two depend on each other."""
    source, *stores = separate(backup.members[0]) if isinstance(backup.members[0], Copies) else backup.members
    in_source = with_stocks(descendants(source))
    if shared := [f"`{unit.name}`" for store in stores for unit in units(store) if with_stocks([unit]) & in_source]:
        raise MetricError(
            f"the source and the store of the `backup` in `{backup.name}` share {listing(shared)}, which no exact "
            "method covers",
            backup.span,
        )
    return source, stores[0] if stores else None
