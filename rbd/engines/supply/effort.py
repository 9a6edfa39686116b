"""How much work an outage may take."""

from rbd.engines.core.chances import EvaluationContext
from rbd.model.errors import MetricError
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Node

OUTAGE_WORK = Limit("RBD_MAX_OUTAGE_WORK", 20_000_000_000, "operations (states times start steps times steps)")

STEP_OVERHEAD = 10_000
"""A step of a loop costs as much as this many operations, however small its arrays."""

_FRUGAL_SHARE = 0.25


def allowance(limit: Limit, context: EvaluationContext) -> float:
    """The limit, or a share of it where the result is merely shown by default."""
    return limit.value * (_FRUGAL_SHARE if context.frugal else 1)


def allow(limit: Limit, amount: float, node: Node, context: EvaluationContext) -> None:
    if amount > limit.value:
        raise refusal(limit, node)
    if amount > allowance(limit, context):
        raise MetricError("it would take more than a moment", node.span, "ask for it with `--metric`")


def refusal(limit: Limit, node: Node) -> LimitError:
    (passed,) = limit.refusal(f"the supply in `{node.name}`", node.span).diagnostics
    return LimitError(passed.message, passed.span, f"use a shorter profile, or {passed.mend}")
