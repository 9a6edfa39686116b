"""A `supply` with a constant load and no storage, as gates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rbd.engines.gates import Gate
from rbd.model.errors import MetricError
from rbd.model.structure import Supply
from rbd.model.walk import Recursion

if TYPE_CHECKING:
    from rbd.engines.lowering import Lowering


def is_static(supply: Supply) -> bool:
    """Whether the supply's state is a function of its members' states alone."""
    return False


def lower_supply(supply: Supply, lowering: Lowering) -> Recursion[Gate]:
    raise MetricError("this release has no method for `supply`", supply.span)
