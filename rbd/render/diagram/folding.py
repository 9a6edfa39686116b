"""How far to fold a system so that it fits on a page."""

from itertools import count

from rbd.model.limits import LimitError
from rbd.model.structure import Node
from rbd.render.diagram.layout import PAGE, Layout, fits
from rbd.render.diagram.outline import Folding, Item, Outliner, Sharing

MOST_BOXES_ON_A_PAGE = 120
_SMALL_SUBSYSTEMS = (48, 24, 12, 6, 3)


def folded_to_fit(outliner: Outliner, sharing: Sharing) -> Item:
    """As many levels as fit, and with them as many of the smaller subsystems of the next as do."""

    def is_legible(outline: Item) -> bool:
        if len(outline.boxes()) > MOST_BOXES_ON_A_PAGE:
            return False
        try:
            return fits(Layout(sharing, _typical_figures).within(outline, PAGE), PAGE)
        except LimitError:
            return False

    if is_legible(whole := outliner.outline(Folding())):
        return whole
    depth = next(d for d in count(outliner.first_depth) if not is_legible(outliner.outline(Folding(d + 1))))
    with_small_ones_open = (outliner.outline(Folding(depth, small)) for small in _SMALL_SUBSYSTEMS)
    return next(filter(is_legible, with_small_ones_open), None) or outliner.outline(Folding(depth))


def _typical_figures(node: Node) -> list[str]:
    """They take the room of real ones, which are worked out only for the outline that is chosen."""
    return ["100 units", "Down 12.34 min / yr", "Fails 1.234e-4 / yr", "Outage risk (1 yr) 1.234e-4"]
