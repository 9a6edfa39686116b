"""Which units, or sets of units, play the same part in a structure."""

from collections.abc import Hashable, Sequence

from rbd.model.forcing import forced_out, made_perfect
from rbd.model.isomorphism import CanonicalForms
from rbd.model.structure import Node, Supply, Unit, descendants


def role_of(chosen: Sequence[Unit], root: Node, forms: CanonicalForms) -> Hashable:
    """What is left with them out isn't enough to compare: unlike units may take the same branch with them."""
    names, kinds = [unit.name for unit in chosen], sorted(unit.equipment.name for unit in chosen)
    if any(isinstance(node, Supply) for node in descendants(root)):
        # A supply's members have an order, which tells even copies apart once one of them is perfect.
        return *kinds, frozenset(unit.span for unit in chosen), forms.of(forced_out(root, names))
    return *kinds, forms.of(made_perfect(root, names))
