"""What is asked of a simulation, and running its batches here or on an executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

import numpy as np

from rbd.engines.core import units
from rbd.engines.simulation.batches import Batch, Outcome, Totals
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.running_times import RunningTimes
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.workload import check_workload
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import ModelError
from rbd.model.inputs import whole_number
from rbd.model.limits import Limit
from rbd.model.values import Array, Indices, Values

RUNS = Limit("RBD_MAX_RUNS", 10_000_000, "runs")

_BATCHES_UNDER_WAY = 128

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Trial:
    """Raises `ModelError` where a value makes no sense."""

    horizon: float = HOURS_PER_YEAR
    runs: int = 1000
    seed: int = 0
    confidence: float = 0.8
    """The share of running times that last at least `mffp`."""

    def __post_init__(self) -> None:
        if not self.horizon > 0:
            raise ModelError("the horizon must be more than zero", mend="write it like `1yr`")
        whole_number("seed", self.seed, 0)
        RUNS.check(whole_number("runs", self.runs, 1), "this simulation")
        if not 0 < self.confidence < 1:
            raise ModelError("the confidence must be between 0 and 100 %", mend="write it like `80%` or `0.8`")


@dataclass
class Sample:
    """The outcomes of all the batches together."""

    totals: Totals
    down_at: Indices
    shed_at: Array
    work: float
    running_times: RunningTimes


@dataclass(frozen=True)
class Sampler:
    plant: SimulatedSystem
    seed: int
    executor: Executor | None = None
    progress: Progress | None = field(default=None)

    def sample(self, regime: Regime, runs: Indices, horizon: float, at: Array | None = None) -> Sample:
        """`at` is in order. The batches are the same, and are taken in the same order, on any executor."""
        times = np.empty(0) if at is None else at
        until = float(times.max(initial=horizon))
        _check_stated_reliabilities(self.plant, until)
        load = check_workload(self.plant, regime, until, len(runs))
        size = min(load.runs_in_a_batch, max(1, 1_000_000 // max(1, len(times))))
        starts = range(0, len(runs), size)
        batches = (Batch(self.plant, regime, self.seed, runs[start : start + size], horizon, times) for start in starts)
        totals = Totals(*np.empty((len(Totals._fields), len(runs))))
        sample = Sample(totals, np.zeros(len(times), dtype=np.intp), np.zeros(1), load.work(len(runs)), RunningTimes())
        for start, outcome in zip(starts, self._outcomes(batches), strict=True):
            for whole, part in zip(totals, outcome.totals, strict=True):
                whole[start : start + size] = part
            sample.down_at += outcome.down_at
            sample.shed_at = sample.shed_at + outcome.shed_at
            sample.running_times.add(outcome.later_running_times)
            if self.progress:
                self.progress(min(start + size, len(runs)), len(runs))
        return sample

    def _outcomes(self, batches: Iterable[Batch]) -> Iterator[Outcome]:
        if self.executor is None:
            yield from map(Batch.outcome, batches)
            return
        under_way: deque[Future[Outcome]] = deque()
        try:
            for batch in batches:
                under_way.append(self.executor.submit(Batch.outcome, batch))
                if len(under_way) == _BATCHES_UNDER_WAY:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()
        finally:
            for future in under_way:
                future.cancel()


def _check_stated_reliabilities(plant: SimulatedSystem, until: float) -> None:
    """A `reliability` in `t` must be a chance that never rises."""
    kinds = {unit.equipment: unit for unit in plant.units if unit.equipment.mission_reliability}
    if kinds:
        units.mission(list(kinds.values()), np.linspace(0, until, 129), Values())
