"""A backup's two members."""

from rbd.model.copies import separate
from rbd.model.errors import MetricError, listing
from rbd.model.structure import Backup, Copies, Node, descendants, units


def source_and_store(backup: Backup) -> tuple[Node, Node | None]:
    """Refuses where the two depend on each other."""
    source, *stores = separate(backup.members[0]) if isinstance(backup.members[0], Copies) else backup.members
    in_source = set(descendants(source))
    if shared := [f"`{unit.name}`" for store in stores for unit in units(store) if unit in in_source]:
        raise MetricError(
            f"the source and the store of the `backup` in `{backup.name}` share {listing(shared)}, which no exact "
            "method covers",
            backup.span,
        )
    return source, stores[0] if stores else None
