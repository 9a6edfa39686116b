"""The figures of one independent part of a system: exact where they can be, and otherwise from its samplers."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np

from rbd.engines.core.chances import Figure
from rbd.engines.estimation import scope
from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.refinement import Effort
from rbd.engines.estimation.sampling import Plant, Sampler
from rbd.engines.estimation.scores import Scores
from rbd.engines.estimation.starts import Case
from rbd.engines.estimation.survival import Curve, Survival, failed_by
from rbd.engines.simulation import laws
from rbd.engines.simulation.events.supplies import SupplyStage
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS, Metric, Regime
from rbd.model.structure import Node, units
from rbd.model.values import Array

UNITS = Limit("RBD_MAX_ESTIMATED_UNITS", 20_000, "units in a part of a system that must be estimated")

_CHANCES: dict[Regime, str] = {
    "long_run": "unavailability",
    "mission": "unreliability",
    "from_new": "point_unavailability",
    "first_failure": "outage_risk",
}
_MOST_EVENTS = 1500
"""In one trunk, where a shorter one will do."""
_GRID = np.geomspace(1e-6, 1e24, 601)


class ExactPart:
    def __init__(self, node: Node, exactly: Callable[[Node, Metric, Array], Figure]) -> None:
        self._exactly = functools.cache(lambda name, *times: exactly(node, METRICS[name], np.array(times)))

    def covers(self, regime: Regime) -> bool:
        try:
            self._exactly(_CHANCES[regime], *[HOURS_PER_YEAR] * (regime != "long_run"))
            if regime == "long_run":
                self._exactly("failure_frequency")
        except MetricError:
            return False
        return True

    def _figure(self, name: str, *time: float) -> Estimate:
        value, low, high = (side.item() for side in self._exactly(name, *time)[:3])
        return Estimate(value, {}, value - low, high - value)

    def long_run(self, effort: Effort) -> tuple[Estimate, Estimate, Estimate]:
        planned = self._figure("planned_downtime") / HOURS_PER_YEAR
        return self._figure("unavailability"), self._figure("failure_frequency"), planned

    def chance(self, regime: Regime, time: float, reach: float, effort: Effort) -> Estimate:
        return self._figure(_CHANCES[regime], time)

    def curve(self, regime: Regime, times: Array, effort: Effort) -> Array:
        """The cumulative hazard is nearly straight between close times, on logarithmic scales."""
        with np.errstate(divide="ignore"):
            hazards = -np.log1p(-self._exactly(_CHANCES[regime], *_GRID.tolist()).value[:, 0])
            logarithms = np.interp(np.log(times), np.log(_GRID), np.log(np.clip(hazards, 1e-300, 1e3)))
        return np.exp(-np.exp(logarithms))  # type: ignore[no-any-return]


class SampledPart:
    """Its samplers are kept, so that figures which rest on the same runs share them."""

    def __init__(self, node: Node, seed: int) -> None:
        self._node, self._seed = node, seed
        self._plants: dict[laws.Regime, Plant] = {}
        self._samplers: dict[tuple[object, ...], Sampler] = {}
        self._survivals: dict[Regime, Survival] = {}

    @functools.cached_property
    def system(self) -> SimulatedSystem:
        UNITS.check(self.size, f"estimating `{self._node.name}`", self._node.span)
        return SimulatedSystem(self._node, all_events=True)

    @functools.cached_property
    def size(self) -> int:
        return sum(unit.multiplicity for unit in units(self._node))

    def plant(self, regime: Regime) -> Plant:
        repairs = laws.Regime.MISSION if regime == "mission" else laws.Regime.REPAIRED
        if repairs not in self._plants:
            self._plants[repairs] = Plant(self.system, repairs)
        return self._plants[repairs]

    def new_plant(self, regime: Regime, with_supply: bool) -> tuple[Plant, SupplyStage | None]:
        """One of its own, and its metered supply, which then goes on serving after it has fallen short."""
        plant = Plant(self.system, self.plant(regime).simulator.regime)
        supply = plant.simulator.supplies[scope.metered_supply(self.system.root)] if with_supply else None
        if supply:
            supply.fails_for_good = False
        return plant, supply

    def window(self, regime: Regime, time: float, supply: SupplyStage | None) -> float:
        """Over which trunks score. What a supply sheds is that of the last whole step."""
        if regime == "long_run":
            return self.long_run_window()
        if supply and supply.fleet.is_stepped:
            return float(supply.fleet.steps.start(max(supply.fleet.steps.number_at(time), 1)))
        return time

    def long_run_window(self) -> float:
        scales = self.plant("long_run").scales
        window = max(scales.memory, min(2 / max(scales.event_rate, 1e-30), 1e5))
        return math.ceil(window / scales.longest_cycle) * scales.longest_cycle if scales.longest_cycle else window

    def sampler(
        self,
        regime: Regime,
        window: float,
        effort: Effort,
        supply: SupplyStage | None = None,
        cases: Sequence[Case] = (Case(),),
        *,
        plain: bool = False,
    ) -> Sampler:
        if (key := (regime, window, supply, tuple(cases), plain)) not in self._samplers:
            plant = self.plant(regime)
            scores = Scores(plant.simulator, plant.branches, regime, supply)
            self._samplers[key] = effort.start(Sampler(plant, regime, window, self._seed, scores, cases, plain=plain))
        return self._samplers[key]

    def long_run(self, effort: Effort) -> tuple[Estimate, Estimate, Estimate]:
        return long_run_figures(self.sampler("long_run", self.long_run_window(), effort))

    def amount(
        self, name: Literal["planned_downtime", "running_cost", "unserved_energy", "served"], effort: Effort
    ) -> Estimate:
        plant, window = self.plant("long_run"), self.long_run_window()
        if name in ("unserved_energy", "served"):
            supply = plant.simulator.supplies[scope.metered_supply(self.system.root)]
            sampler = self.sampler("long_run", window, effort, supply)
            power = sampler.mean(sampler.scores["unserved"], supply.fleet.peak * window * sampler.can_fail) / window
            return (
                power * HOURS_PER_YEAR if name == "unserved_energy" else power / (float(supply.fleet.loads.mean()) or 1)
            )
        jobs = plant.simulator.jobs
        if name == "planned_downtime" and (not jobs or jobs.are_all_covered(plant.simulator.rows("up", 0).start)):
            return Estimate(0.0)
        window = max(window, min(30 / max(plant.scales.event_rate, 1e-30), 1e6))
        sampler = self.sampler("long_run", window, effort, plain=True)
        if name == "planned_downtime":
            # Where all has cover, only a fixed chance can take that away.
            dead = plant.simulator.units.dead[jobs.covering] if jobs else np.zeros(0)
            unseen = window * bool(((dead > 0) & (dead < 1)).any())
            return sampler.mean(sampler.scores["planned"], unseen) * (HOURS_PER_YEAR / window)
        tests = sum(float(each.cost) / float(each.interval) for each in self.system.paid_tests)
        dearest = max((law.repair_cost for law in plant.simulator.units.laws), default=0.0)
        spent = sampler.mean(sampler.scores["cost"], 0).widened(0, dearest / int(sampler.trunks[0]))
        return (spent / window + tests) * HOURS_PER_YEAR

    def shed(self, time: float, effort: Effort) -> Estimate:
        if ("shed", time) not in self._samplers:
            plant, supply = self.new_plant("mission", with_supply=True)
            scores, window = (
                Scores(plant.simulator, plant.branches, "mission", supply),
                self.window("mission", time, supply),
            )
            self._samplers["shed", time] = effort.start(Sampler(plant, "mission", window, self._seed, scores))
        sampler = self._samplers["shed", time]
        return sampler.mean(sampler.scores["down"], 1.0)

    def chance(self, regime: Regime, time: float, reach: float, effort: Effort) -> Estimate:
        """Of being down at the time, or of a failure by then. Runs go on to `reach`."""
        plant = self.plant(regime)
        scales = plant.scales
        is_long = time * scales.event_rate > _MOST_EVENTS
        if regime == "from_new":
            if self.has_settled(regime, time):
                return self.long_run(effort)[0]
            if is_long and scales.period and time > scales.settling + scales.period:
                time = scales.settling + (time - scales.settling) % scales.period
            sampler = self.sampler(regime, time, effort)
            return sampler.mean(sampler.scores["down"], sampler.can_fail)
        if self.has_settled(regime, time) or (is_long and time > 2 * scales.memory):
            return self._survival(regime, effort).failed_by(time)
        return failed_by(self.sampler(regime, reach, effort), time)

    def memory(self) -> float:
        return self.plant("long_run").scales.memory

    def has_settled(self, regime: Regime, time: float) -> bool:
        """Whether its figure at the time follows from the long run, or from a constant rate of first failure."""
        plant = self.plant(regime)
        scales, dead = plant.scales, plant.simulator.units.dead
        if regime == "from_new":
            return time >= scales.settling and scales.has_a_long_run and not scales.period
        is_steady = scales.is_steady and not ((dead > 0) & (dead < 1)).any()
        return regime == "first_failure" and is_steady and time > 2 * scales.memory

    def _survival(self, regime: Regime, effort: Effort) -> Survival:
        def long_run_rate() -> Estimate:
            down, frequency, _ = self.long_run(effort)
            return frequency / (1 - down) if down.value < 1 else Estimate(1.0)

        if regime not in self._survivals:
            self._survivals[regime] = Survival(self.plant(regime), regime, self._seed, effort, long_run_rate)
        return self._survivals[regime]

    def curve(self, regime: Regime, times: Array, effort: Effort) -> Array:
        return self._survival(regime, effort).curve(times)

    def mean_time(self, regime: Regime, others: Curve, effort: Effort) -> Estimate:
        step = float(min(self.system.steps, default=0)) if regime == "mission" else 0.0
        if not step:
            return self._survival(regime, effort).area(others)
        # Only the whole steps that were survived count.
        return self._survival(regime, effort).area(others, lambda t: np.maximum(np.ceil(t / step - 1e-9) - 1, 0) * step)


Part: TypeAlias = ExactPart | SampledPart


def long_run_figures(sampler: Sampler, case: int = 0) -> tuple[Estimate, Estimate, Estimate]:
    """The unavailability, the failure frequency, and the part of the first that is planned."""
    scores, window = sampler.scores, sampler.window
    longest = min(sampler.plant.scales.memory, window) * sampler.can_fail
    down = sampler.mean(scores["downtime"] + scores["planned"], longest, case)
    failures, planned = (
        sampler.mean(scores["failures"], sampler.can_fail, case),
        sampler.mean(scores["planned"], 0, case),
    )
    return down / window, failures / window, planned / window
