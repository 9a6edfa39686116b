"""Adding trunks where they narrow an interval most, until it is narrow enough or the work is used up."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.sampling import Sampler
from rbd.model.estimation import Estimation
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Node
from rbd.model.values import Indices

WORK = Limit("RBD_MAX_ESTIMATE_WORK", 8_000_000_000, "operations for one estimate at a precision of 2 %")

_LEAST_WORK_FOR_PRECISION, _MOST_WORK_FOR_PRECISION = 0.2, 25
_FRUGAL_SHARE = 0.04
_SHARE_FOR_A_BOUND = 0.1
"""What steered runs haven't shown by then most likely can't happen."""
_MOST_EVENTS_UNASKED = 1000
_MOST_GROWTH = 30
_WORK_OF_A_BATCH, _TRUNKS_IN_A_BATCH = 1.5e9, 40_000
_WORK_TO_START = 5


class Goal(NamedTuple):
    estimate: Estimate
    half_width: float
    """To be reached, in the estimate's own unit."""

    @staticmethod
    def relative(estimate: Estimate, precision: float, *, is_chance: bool = False) -> Goal:
        return Goal(
            estimate,
            precision * max(min(estimate.value, 1 - estimate.value), 0) if is_chance else precision * estimate.value,
        )

    @property
    def growth(self) -> float:
        """How many times as many trunks it needs."""
        estimate = self.estimate
        if not 0 < abs(estimate.value) < math.inf:
            return _MOST_GROWTH if estimate.above or math.isinf(estimate.value) else 1
        # More trunks don't narrow a bracket, so they need only be small beside it.
        bracket = max(estimate.below, estimate.above)
        allowed, spread = max(self.half_width * 0.98 - bracket, bracket / 4), max(estimate.spread())
        return 1 if spread <= allowed else min(1.1 * (spread / allowed) ** 2, _MOST_GROWTH) if allowed else _MOST_GROWTH


@dataclass
class Effort:
    """The work that one figure may take. It is counted, never timed, so one model and seed give one result."""

    system: Node
    allowed: float
    progress: Callable[[int, int], None] | None = None
    frugal: bool = False
    spent: float = 0.0

    @staticmethod
    def of(system: Node, context: EvaluationContext, share: float = 1.0) -> Effort:
        """A finer precision is allowed more work; a coarser one, or a figure that is merely shown, less."""
        finer = (Estimation().precision / (context.estimation or Estimation()).precision) ** 2
        share *= min(max(finer, _LEAST_WORK_FOR_PRECISION), _MOST_WORK_FOR_PRECISION) * (
            _FRUGAL_SHARE if context.frugal else 1
        )
        return Effort(system, WORK.value * share, context.progress, context.frugal)

    def start(self, sampler: Sampler) -> Sampler:
        """Some answer is better than none, so the first trunks may take more than is allowed."""
        if self.frugal and sampler.events > _MOST_EVENTS_UNASKED:
            raise LimitError("estimating it takes more than a moment", mend="ask for it with `--metric`")
        if not sampler.start(max(self.allowed, WORK.value * (1 if self.frugal else _WORK_TO_START))):
            raise WORK.refusal(f"estimating `{self.system.name}`", self.system.span)
        self.spent += sampler.splitting.work
        return sampler

    def refine(self, goals: Callable[[], Sequence[Goal]]) -> None:
        while wanted := _wanted_trunks(latest := goals()):
            work = sum(counts.sum() * sampler.work_of_a_trunk for sampler, counts in wanted.items())
            if self.progress:
                self.progress(int(self.spent / 1e6), int(min(self.spent + work, max(self.allowed, self.spent)) / 1e6))
            is_seen = any(0 < abs(goal.estimate.value) < math.inf for goal in latest)
            left = self.allowed * (1 if is_seen else _SHARE_FOR_A_BOUND) - self.spent
            if left < 0.05 * self.spent:
                return
            for sampler, counts in wanted.items():
                share = min(1, min(left, _WORK_OF_A_BATCH) / work, _TRUNKS_IN_A_BATCH / counts.sum())
                before = sampler.splitting.work
                finished = sampler.extend(np.ceil(share * counts).astype(np.intp), 10 * self.allowed)
                self.spent += sampler.splitting.work - before
                if not finished:
                    return


def _wanted_trunks(goals: Sequence[Goal]) -> dict[Sampler, Indices]:
    wanted: dict[Sampler, Indices] = {}
    for goal in goals:
        variances = goal.estimate.variances() if (growth := goal.growth) > 1 else {}
        for source, variance in variances.items():
            if variance >= max(variances.values()) / 4:
                sampler, case = cast(tuple[Sampler, int], source)
                counts = wanted.setdefault(sampler, np.zeros(len(sampler.cases), dtype=np.intp))
                counts[case] = max(counts[case], math.ceil(max(growth - 1, 0.15) * sampler.trunks[case]))
    return wanted
