"""The time to first failure, where some runs reach the horizon without one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.workload import workload
from rbd.model.errors import MetricError
from rbd.model.values import Array
from rbd.studies.simulation.intervals import Interval, mean_of, mean_wait
from rbd.studies.simulation.trials import Sampler

_GROWTH = 4
_MOST_STAGES = 24


@dataclass(frozen=True)
class FirstFailures:
    times: Array
    """Infinite for a run that is censored: it had no failure up to `reach`."""
    reach: float

    @property
    def censored(self) -> int:
        return int(np.isinf(self.times).sum())

    @property
    def tail_start(self) -> float:
        """From here on the rate of failure is taken as constant. That leaves out a bad start, if there was one."""
        return self.reach / _GROWTH if ((self.times > 0) & (self.times < np.inf)).any() else 0.0

    @property
    def remaining_life(self) -> Interval:
        """Of a censored run, if failures go on at their rate since `tail_start`."""
        exposure = np.clip(self.times, self.tail_start, self.reach) - self.tail_start
        return mean_wait(float(exposure.sum()), int(((exposure > 0) & np.isfinite(self.times)).sum()))

    def mean(self) -> Interval:
        if not self.censored:
            return _mean_time(self.times)
        rest, going_on = self.remaining_life, self.times > self.tail_start
        head = np.minimum(self.times, self.tail_start)
        if math.isnan(rest.mean):
            return Interval(math.nan, _mean_time(head + going_on * rest.low).low, math.inf)
        # The two parts of the estimate are independent, so their errors add as squares.
        mean, low, high = _mean_time(head + going_on * rest.mean)
        share = float(going_on.mean())
        return Interval(
            mean,
            max(0.0, mean - math.hypot(mean - low, share * (rest.mean - rest.low))),
            mean + math.hypot(high - mean, share * (rest.high - rest.mean)),
        )


def _mean_time(times: Array) -> Interval:
    return mean_of(times, float(times.mean()))


def follow(sampler: Sampler, regime: Regime, first: FirstFailures, allowance: float) -> FirstFailures:
    """Carry the censored runs on past the horizon, for as long as the allowance of work and the limits permit."""
    times, reach = first.times.copy(), first.reach
    for _ in range(_MOST_STAGES):
        censored, further = np.flatnonzero(np.isinf(times)), max(_GROWTH * reach, 1.0)
        allowance -= workload(sampler.plant, regime, further).work(len(censored))
        if not len(censored) or allowance < 0:
            break
        try:
            times[censored] = sampler.sample(regime, censored, further).totals.first_failure
        except MetricError:  # A limit, or an expression in `t` that was not meant to hold so far.
            break
        reach = further
    return FirstFailures(times, reach)
