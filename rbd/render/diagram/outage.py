"""What a diagram shows of the parts that are forced out."""

from collections.abc import Sequence

from rbd.engines.cuts.single_points import single_points
from rbd.model.errors import MetricError, listing
from rbd.model.forcing import down_without, forced_out
from rbd.model.names import singled_out
from rbd.model.structure import Node, Unit, descendants, units
from rbd.model.walk import post_order


class Outage:
    """The system is drawn whole, as `root`, with a box of its own for each copy that is out."""

    def __init__(self, left: Node, names: Sequence[str]) -> None:
        self._names = names
        self.root, self.named = singled_out(left.intact or left, names)
        self.named |= {unit for unit in units(self.root) if unit.common_cause in self.named}
        reached = post_order([self.root], lambda node: () if node in self.named else node.members)
        self.greyed = set(descendants(self.root)).difference(reached) | self.named
        """What is out, with all that is only there for it."""
        self.down = down_without(self.root, self.named)
        """With the groups that then can't work."""
        try:
            before, after = ({first_name(unit) for unit in single_points(each).units} for each in (self.root, left))
        except MetricError:
            before = after = set()
        self._exposed = after - before
        self.note = f"Out of service: {listing(names, 12)}.{' The system is down.' * (self.root in self.down)}"

    def exposes(self, unit: Unit) -> bool:
        """Whether it is now a single point of failure, and wasn't."""
        return first_name(unit) in self._exposed

    def left_of(self, group: Node) -> Node:
        return forced_out(group, self._names)


def first_name(node: Node) -> str:
    """Copies are interchangeable, and what is left of a system has nodes of its own."""
    return next(node.names())
