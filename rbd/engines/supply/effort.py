"""How much work an outage may take."""

from rbd.engines.chances import Setting
from rbd.model.errors import MetricError
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Node

OUTAGE_WORK = Limit("RBD_MAX_OUTAGE_WORK", 20_000_000_000, "operations (states times start steps times steps)")

STEP_OVERHEAD = 10_000
"""A step of a loop costs as much as this many operations, however small its arrays."""

_FRUGAL_SHARE = 0.25


def allow(limit: Limit, amount: float, node: Node, setting: Setting) -> None:
    """Refuse what passes the limit, or a share of it where the result is merely shown by default."""
    if amount > limit.value:
        raise refusal(limit, node)
    if setting.frugal and amount > _FRUGAL_SHARE * limit.value:
        raise MetricError("it would take more than a moment", node.span, "ask for it with `--metric`")


def refusal(limit: Limit, node: Node) -> LimitError:
    (passed,) = limit.refusal(f"the supply in `{node.name}`", node.span).diagnostics
    return LimitError(passed.message, passed.span, f"use a shorter profile or longer steps, or {passed.mend}")
