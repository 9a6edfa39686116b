"""What the plots of a simulation show."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rbd.engines.simulation.balances import first_powers
from rbd.engines.simulation.batches import Batch
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.running_times import Bins
from rbd.engines.simulation.workload import workload
from rbd.model.values import Array
from rbd.studies.simulation.failure_free import survival
from rbd.studies.simulation.simulating import Simulated

_RUNS_SHOWN = 20
_HOURS_OF_POWER = 120.0
_BARS = 40
_SHARE_SHOWN = 0.98


class Timeline(NamedTuple):
    outages: list[Array]
    """For each of the first runs, a row of start and end for each outage."""
    powers: tuple[Array, Array, Array] | None
    """Where there is a balance: times early in the first run, and the first balance's load and supply."""


class Histogram(NamedTuple):
    edges: Array
    shares: Array
    """Of all running times, allowing for those that were cut off. What they lack of one lies past the last edge."""


def timeline(simulated: Simulated) -> Timeline:
    plant, trial = simulated.plant, simulated.trial
    count = min(_RUNS_SHOWN, trial.runs, workload(plant, Regime.REPAIRED, trial.horizon).runs_in_a_batch)
    runs = Batch(plant, Regime.REPAIRED, trial.seed, np.arange(count), trial.horizon, np.empty(0)).simulate()
    spells, ends = runs.system.spells(trial.horizon)
    spans = np.stack([spells.times, ends], axis=1)
    balance = next(iter(plant.balances), None)
    return Timeline(
        [spans[~spells.values & (spells.lanes == run)] for run in range(count)],
        first_powers(balance, plant.noises, runs.keys[:1], min(_HOURS_OF_POWER, trial.horizon)) if balance else None,
    )


def histogram(bins: Bins) -> Histogram | None:
    """None where no running time was seen to end."""
    if not bins.ended.any():
        return None
    after = survival(bins)
    last = float(bins.most[np.argmax(after <= 1 - _SHARE_SHOWN * (1 - after[-1]))])
    decade = 10.0 ** math.floor(math.log10(last / _BARS))
    width = next(decade * digit for digit in (1, 2, 5, 10) if decade * digit * _BARS >= last)
    edges = (width * np.arange(math.floor(last / width) + 2)).astype(float)
    times = np.stack([bins.least, bins.most], axis=1).ravel()
    outlasting = np.stack([np.append(1.0, after[:-1]), after], axis=1).ravel()
    # A bar holds its right edge, so that whole hours fall evenly into bars of whole hours.
    return Histogram(edges, -np.diff(np.interp(edges * (1 + 1e-9), times, outlasting, left=1.0)))
