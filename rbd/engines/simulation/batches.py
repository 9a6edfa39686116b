"""A piece of a simulation that any process can do, and what it sends back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbd.engines.simulation.histories import History, sum_by_lane
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.running_times import Tally
from rbd.engines.simulation.runs import Runs
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import branch, key_of
from rbd.engines.simulation.supplies import Span
from rbd.model.values import Array, Indices


class Totals(NamedTuple):
    """An entry for each run. All but `first_failure` stop at the horizon."""

    first_failure: Array
    """Infinite where the run had none."""
    failures: Array
    downtime: Array
    planned_downtime: Array
    running_cost: Array
    surplus: Array
    unserved: Array


class Outcome(NamedTuple):
    totals: Totals
    later_running_times: Tally
    """Those that begin with a recovery. The one from new is in `totals`."""
    down_at: Indices
    """How many runs are down at each of the times."""
    shed_at: Array
    """The sum over the runs at each of the times, and under it the sum of the squares."""


@dataclass(frozen=True, eq=False)
class Batch:
    plant: SimulatedSystem
    regime: Regime
    seed: int
    runs: Indices
    """Their numbers, on which alone their luck depends."""
    horizon: float
    at: Array
    """In order. They may pass the horizon."""

    def simulate(self) -> Runs:
        keys = branch(key_of(f"seed {self.seed}"), self.runs)
        return Runs(self.plant, self.regime, keys, Span(self.horizon, self.at.max(initial=self.horizon), self.at))

    def outcome(self) -> Outcome:
        runs, count = self.simulate(), len(self.runs)
        spells, ends = runs.system.spells(self.horizon)
        downtime = sum_by_lane(spells.lanes[~spells.values], (ends - spells.times)[~spells.values], count)
        if runs.sound is not runs.system:
            spells, ends = runs.sound.spells(self.horizon)
        lanes, down, durations = spells.lanes, ~spells.values, ends - spells.times
        later = spells.values & (spells.times > 0)
        service = runs.service
        shed = service.shed if service else np.zeros((count, 0))
        # A step that only begins at t has not yet drawn on the stocks.
        just_before = self.regime is not Regime.MISSION and any(f.has_stocks for f in self.plant.fleets.values())
        return Outcome(
            Totals(
                runs.sound.first_down(),
                np.bincount(lanes[down], minlength=count).astype(float),
                downtime,
                (downtime - sum_by_lane(lanes[down], durations[down], count)).clip(0),
                runs.running_cost,
                runs.surplus,
                service.unserved if service else np.zeros(count),
            ),
            Tally.of(durations[later], ends[later] == self.horizon, self.runs[lanes[later]]),
            _down_at(runs.system, self.at, just_before),
            np.array([shed.sum(axis=0), (shed**2).sum(axis=0)]),
        )


def _down_at(history: History, times: Array, just_before: bool) -> Indices:
    firsts, size = np.searchsorted(times, history.times, "right" if just_before else "left"), len(times) + 1
    changes = np.bincount(firsts[~history.values], minlength=size) - np.bincount(firsts[history.values], minlength=size)
    return np.asarray(np.count_nonzero(~history.initial) + np.cumsum(changes)[:-1])
