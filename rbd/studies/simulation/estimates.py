"""Each metric of a simulated system, with its interval. Only what is asked for is simulated."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.running_times import Bins, Tally
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.metrics import METRICS
from rbd.model.structure import Supply
from rbd.model.values import Array
from rbd.studies.simulation.failure_free import failure_free_period
from rbd.studies.simulation.first_failures import FirstFailures, follow
from rbd.studies.simulation.intervals import Interval, chance_of, exactly, mean_from_sums, mean_of, ratio_of
from rbd.studies.simulation.rare_outage_bound import unseen_outage
from rbd.studies.simulation.trials import Sample, Sampler, Trial

_FOLLOWING_STEADY_RUNS = 5e6
_FOLLOWING_AGEING_RUNS = 3e7
"""The work allowed for carrying censored runs on, unless twice that of the simulation itself is more."""


class Estimates:
    """Each metric is the attribute of its name: an `Interval`, or a list of them for the times `at`, in order."""

    def __init__(self, evaluation: Evaluation, sampler: Sampler, trial: Trial, at: Array) -> None:
        self._evaluation, self._sampler, self._trial, self._at = evaluation, sampler, trial, at
        self._plant, self._note = sampler.plant, evaluation.context.note
        self._runs = np.arange(trial.runs)
        self._mission_time = float(at.max(initial=0)) or 1.0

    @cached_property
    def _repaired(self) -> Sample:
        sample = self._sampler.sample(Regime.REPAIRED, self._runs, self._trial.horizon, self._at)
        if (sample.totals.first_failure == 0).any():
            self._note("A run that starts with the system down counts that as a failure.")
        return sample

    @cached_property
    def _mission(self) -> Sample:
        return self._sampler.sample(Regime.MISSION, self._runs, self._mission_time, self._at)

    @cached_property
    def unavailability(self) -> Interval:
        horizon, downtime = self._trial.horizon, self._repaired.totals.downtime
        if not downtime.any():
            lasting = _hours(self._outage) if self._outage < horizon else "the whole horizon"
            self._note(
                "No failure was seen within the horizon, which gives only bounds; more runs would tighten them. "
                f"The bound on the availability allows for outages that last {lasting} on average."
            )
        return mean_of(downtime / horizon, self._outage / horizon, 1.0)

    @property
    def availability(self) -> Interval:
        return self.unavailability.complement

    @property
    def downtime(self) -> Interval:
        return self.unavailability.scaled(HOURS_PER_YEAR)

    @cached_property
    def failures(self) -> Interval:
        return mean_of(self._repaired.totals.failures, 1.0)

    @property
    def failure_frequency(self) -> Interval:
        return self.failures.scaled(1 / self._trial.horizon)

    @property
    def mtbf(self) -> Interval:
        (up, least, most), (count, fewest, at_most) = self.availability.scaled(self._trial.horizon), self.failures
        return Interval(up / count if count else math.nan, least / at_most, most / fewest if fewest else math.inf)

    @property
    def mttr(self) -> Interval:
        totals = self._repaired.totals
        return ratio_of(totals.downtime - totals.planned_downtime, totals.failures, self._outage)

    @property
    def mttff(self) -> Interval:
        return self._first_failures.mean()

    @property
    def mffp(self) -> Interval:
        return failure_free_period(self.running_times, self._trial.confidence, self._first_failures)

    @cached_property
    def running_times(self) -> Bins:
        first, tally = self._first_failures, self._repaired.running_times
        started = first.times > 0
        times = first.times[started]
        tally.add(Tally.of(np.minimum(times, first.reach), np.isinf(times), self._runs[started]))
        return tally.bins()

    @property
    def cost(self) -> Interval:
        purchase = float(compute(self._evaluation, METRICS["cost"])[0])
        repair = max((self._plant.law(unit, Regime.REPAIRED).repair_cost for unit in self._plant.units), default=0.0)
        running = self._repaired.totals.running_cost
        return mean_of(running, repair).scaled(1, purchase) if repair or running.any() else exactly(purchase)

    @property
    def surplus_energy(self) -> Interval:
        return mean_of(self._repaired.totals.surplus, self._unseen_surplus) if self._plant.balances else exactly(0.0)

    @property
    def _unseen_surplus(self) -> float:
        """That of one step with a margin as large as the noise."""
        sides = (side for balance in self._plant.balances for side in (balance.load, balance.supply))
        return max(float(side.sigma) * float(side.step) for side in sides)

    @property
    def unserved_energy(self) -> Interval:
        peak = self._plant.fleets[self._supply()].peak
        return mean_of(self._repaired.totals.unserved, peak * self._outage).scaled(HOURS_PER_YEAR / self._trial.horizon)

    @property
    def served(self) -> Interval:
        called = self._plant.fleets[self._supply()].loads.mean() * HOURS_PER_YEAR
        return Interval(*np.clip(self.unserved_energy.scaled(1 / (called or 1)).complement, 0, 1).tolist())

    @property
    def mttf(self) -> Interval:
        sample = self._mission
        first = FirstFailures(sample.totals.first_failure, self._mission_time)
        first = follow(self._sampler, Regime.MISSION, first, max(_FOLLOWING_AGEING_RUNS, 2 * sample.work))
        self._note_censoring("`mttf`", first, may_age=True)
        if step := float(min(self._plant.steps, default=0)):  # Only the whole steps that were survived count.
            first = FirstFailures(np.maximum(np.ceil(first.times / step - 1e-9) - 1, 0) * step, first.reach - step)
        return first.mean()

    @property
    def unreliability(self) -> list[Interval]:
        return self._failed_by(self._mission)

    @property
    def outage_risk(self) -> list[Interval]:
        return self._failed_by(self._repaired)

    @property
    def outage_free(self) -> list[Interval]:
        return [each.complement for each in self.outage_risk]

    def _failed_by(self, sample: Sample) -> list[Interval]:
        first = np.sort(sample.totals.first_failure)
        return [chance_of(int(failed), len(first)) for failed in np.searchsorted(first, self._at, side="right")]

    @property
    def reliability(self) -> list[Interval]:
        return [each.complement for each in self.unreliability]

    @property
    def point_unavailability(self) -> list[Interval]:
        return [chance_of(int(down), self._trial.runs) for down in self._repaired.down_at]

    @property
    def point_availability(self) -> list[Interval]:
        return [each.complement for each in self.point_unavailability]

    @property
    def shed(self) -> list[Interval]:
        self._supply()
        runs = self._trial.runs
        return [
            mean_from_sums(runs, total / runs, max(0.0, squares - total**2 / runs), 1 - total / runs, 1.0)
            for total, squares in self._mission.shed_at.T.tolist()
        ]

    def _supply(self) -> Supply:
        supply = next(iter(self._plant.metered), None)
        if not isinstance(supply, Supply):
            raise MetricError(
                f"the load of `{self._plant.root.name}` is not that of one `supply` outside standby, crews and backup",
                self._plant.root.span,
                "declare the `supply` as a system, and ask for it there",
            )
        return supply

    @cached_property
    def _first_failures(self) -> FirstFailures:
        sample, horizon = self._repaired, self._trial.horizon
        first = FirstFailures(sample.totals.first_failure, float(self._at.max(initial=horizon)))
        censored = first.censored
        if censored < self._trial.runs or not self._is_steady:
            least = _FOLLOWING_STEADY_RUNS if self._is_steady else _FOLLOWING_AGEING_RUNS
            first = follow(self._sampler, Regime.REPAIRED, first, max(least, 2 * sample.work))
        if first.censored < censored:
            self._note("Runs that reached the horizon with no failure were carried on past it, for `mttff` and `mffp`.")
        self._note_censoring("`mttff` (and `mffp`, if longer)", first, not self._is_steady)
        return first

    def _note_censoring(self, subject: str, first: FirstFailures, may_age: bool) -> None:
        if first.censored:
            self._note(
                f"{first.censored:,} of the runs had no failure by {_hours(first.reach)} and are censored there: "
                f"{subject} assumes that failures go on at the rate they had after {_hours(first.tail_start)}."
                + " It is too high if failures come faster later, as parts wear out or stay down."
                * may_age
            )

    @property
    def _is_steady(self) -> bool:
        """Whether nothing ages or runs out, and the horizon is long enough to show the rate of failure for ever."""
        plant = self._plant
        laws = [law for unit in plant.units if (law := plant.law(unit, Regime.REPAIRED)).life or law.idle_life]
        return (
            all(law.life is None or law.life.kind == "exponential" for law in laws)
            and all(law.repair and 20 * law.repair.mean < self._trial.horizon for law in laws)
            and not any(fleet.has_stocks for fleet in plant.fleets.values())
            and not plant.balances
        )

    @cached_property
    def _outage(self) -> float:
        return unseen_outage(self._plant, self._trial.horizon, self._trial.runs)


def _hours(time: float) -> str:
    return f"{time:,.0f} h" if 100 <= time < 1e12 else f"{time:.3g} h"
