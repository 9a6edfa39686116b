"""What the trunks and their branches add up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rbd.engines.estimation.branches import Branches
from rbd.engines.estimation.importance_function import ImportanceFunction
from rbd.engines.estimation.splitting import Steering
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import Demands, Flags, State
from rbd.engines.simulation.events.supplies import SupplyStage
from rbd.model.metrics import Regime
from rbd.model.values import Array, Indices

_COLUMNS_SURVEYED = 32


class Scores:
    """Sums for each trunk, by name. Those of a batch of trunks count only once it is closed.

    In the long run: `downtime` and `failures`, both without planned work; `planned` downtime; `cost`; `unserved`
    energy; and `exposed`, the time before each failure in which a window of `window` would have met it. From new:
    `down` at the end, or the share of a supply's load that is shed then. Until the first failure: its time and weight.
    """

    def __init__(
        self,
        simulator: Simulator,
        branches: Branches,
        regime: Regime,
        supply: SupplyStage | None = None,
        window: float = 0.0,
    ) -> None:
        self._simulator, self._branches, self._regime, self.supply, self._window = (
            simulator,
            branches,
            regime,
            supply,
            window,
        )
        self._root = simulator.row[simulator.plant.root]
        self.sums: dict[str, Array] = {}
        self.trunks = 0
        self.first_failures: tuple[Indices, Array, Array] = (np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))
        """The trunk, the time and the weight of each."""

    def open(self, steering: Steering) -> None:
        self._steering, self._count = steering, len(steering.begin)
        self._sums: dict[str, Array] = {}
        self._failures = [self.first_failures]

    def close(self) -> None:
        for name in {*self.sums, *self._sums}:
            earlier = self.sums.get(name, np.zeros(self.trunks))
            self.sums[name] = np.append(earlier, self._sums.get(name, np.zeros(self._count)))
        trunks, times, weights = map(np.concatenate, zip(*self._failures, strict=True))
        self.first_failures, self.trunks = (trunks, times, weights), self.trunks + self._count

    def __getitem__(self, name: str) -> Array:
        return self.sums.get(name, np.zeros(self.trunks))

    def _add(self, name: str, state: State, where: Flags, amounts: Array | float = 1.0) -> None:
        if len(columns := np.flatnonzero(where)):
            weighted = state.reals[self._branches.weight, columns] * np.broadcast_to(amounts, len(state))[columns]
            np.add.at(self._sums.setdefault(name, np.zeros(self._count)), state.run[columns], weighted)

    def settled(self, state: State, scoring: Flags, failed: Flags, demands: Sequence[Demands]) -> None:
        steering, is_trunk = self._steering, state.flags[self._branches.is_trunk]
        at_the_end = state.now == steering.end[state.run]
        self._add("failures", state, failed & scoring)
        if self._regime == "long_run":
            if self._window:
                lasted = np.minimum(state.now - state.reals[self._branches.recovered], self._window)
                self._add("exposed", state, failed & scoring, lasted)
            spent = state.reals[self._simulator.units.cost]
            self._add("cost", state, is_trunk & (spent > 0) & (state.now > steering.begin[state.run]), spent)
            spent[:] = 0
        elif self._regime == "from_new" or self.supply:
            self._add("down", state, scoring & at_the_end & ~state.up[self._root], self._share_lost(state))
        elif len(columns := np.flatnonzero(failed & scoring)):
            weights = state.reals[self._branches.weight, columns]
            self._failures.append((self.trunks + state.run[columns], state.now[columns], weights))

    def _share_lost(self, state: State) -> Array | float:
        if not (supply := self.supply):
            return 1.0
        ticks = supply.fleet.steps.number_at(state.now * supply.fleet.is_stepped) - 1
        load = supply.fleet.loads[supply.rows_at(state, slice(None), ticks)]
        return np.where(state.up[supply.row], load, state.reals[supply.unserved]) / np.where(load > 0, load, 1)

    def passes(self, state: State, scoring: Flags, until: Array) -> None:
        if self._regime != "long_run":
            return
        sound, works, hours = state.up[self._simulator.sound], state.up[self._root], until - state.now
        # Planned work isn't rare, so the trunks see it all, in excursions too.
        planned = sound & ~works & state.flags[self._branches.is_trunk] & (state.now >= self._steering.begin[state.run])
        self._add("downtime", state, scoring & ~sound, hours)
        self._add("planned", state, planned, hours)
        np.copyto(state.reals[self._branches.recovered], until, where=~sound)
        if supply := self.supply:
            lost = np.where(state.up[supply.row], supply.called_for(state, until), state.reals[supply.unserved] * hours)
            self._add("unserved", state, (scoring & ~sound) | planned, lost)

    def fails(self, state: State, units: Indices, columns: Indices) -> None:
        pass

    def could_fail(self, state: State, rows: Indices, hazards: Array, marks: Flags) -> None:
        pass


class Survey(Scores):
    """A pilot's findings, by case: what trunks score, and what the importance function expects of their branches."""

    def __init__(
        self, simulator: Simulator, branches: Branches, guide: ImportanceFunction, regime: Regime, cases: Indices
    ) -> None:
        super().__init__(simulator, branches, regime)
        self._guide, self._cases = guide, cases
        self._possible, self._offered = np.zeros((2, 2, len(cases)))
        self._samples: list[tuple[Indices, Array, Array]] = []
        self._seen = np.zeros(len(cases))
        self.steps = 0.0
        """Of a trunk, on average."""

    def settled(self, state: State, scoring: Flags, failed: Flags, demands: Sequence[Demands]) -> None:
        super().settled(state, scoring, failed, demands)
        if self._regime == "from_new":
            failed = ~state.up[self._root] & (state.now == self._steering.end[state.run])
        self._seen[state.run[failed]] = state.reals[self._branches.weight, failed]

    def could_fail(self, state: State, rows: Indices, hazards: Array, marks: Flags) -> None:
        gains = np.array([self._guide.gains(rows, np.tile(part, (len(rows), 1)).T) for part in np.eye(2)])[
            :, : len(hazards)
        ]
        hazards = hazards * state.reals[self._branches.weight]
        for part in range(2):
            np.add.at(self._possible[part], state.run, (gains[part] * hazards).sum(axis=0))
            np.add.at(self._offered[part], state.run, (gains[part] * hazards * marks).sum(axis=0))
        if len(hazards) == len(durations := self._guide.lookahead.durations):
            stride = max(1, len(rows) // _COLUMNS_SURVEYED // (self._cases[-1] + 1))
            some = slice(len(self._samples) % stride, None, stride)
            self._samples.append(
                (self._cases[state.run[some]], gains[..., some], stride * hazards[:, some] * durations[:, None])
            )

    def _by_case(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], self._cases[-1] + 1, -1).mean(axis=-1)  # type: ignore[no-any-return]

    def _scored(self) -> Array:
        names = ("downtime", "failures") if self._regime == "long_run" else ("down", "failures")
        return np.array([self._sums.get(name, np.zeros(len(self._cases))) for name in names])

    def is_rare(self) -> bool:
        return bool((self.failures_seen() < 0.1).all())

    def mark_all(self) -> None:
        """About what a survey with every failure marked would find: then no trunk gets far toward an outage."""
        by_case = self._possible.reshape(2, self._cases[-1] + 1, -1)
        self._offered = np.minimum(by_case, np.quantile(by_case, 0.6, axis=-1, keepdims=True)).reshape(2, -1)
        self._sums = {}

    def failures_seen(self) -> Array:
        return self._by_case(self._seen)

    def means(self) -> Array:
        """Roughly the downtime and the failures of a trunk."""
        return self._by_case(self._possible + self._scored())

    def offers(self, weights: Array) -> tuple[Array, Array, Array]:
        """What a trunk's branches would add, the square of its relative scatter, and that with its own score."""
        offered = (self._offered * weights[:, self._cases]).sum(axis=0)
        total = offered + (self._scored() * weights[:, self._cases]).sum(axis=0)
        mean = self._by_case(total)
        return self._by_case(offered), self._by_case((total / np.where(mean, mean, 1)[self._cases] - 1) ** 2), mean

    def least_marked(self, weights: Array, window: float, share: float) -> Array:
        """The gain above which failures keep a `share` of a unit down on average."""
        least = np.zeros(self._cases[-1] + 1)
        if not self._samples:
            return least
        cases, gains, hours = (np.concatenate(side, axis=-1) for side in zip(*self._samples, strict=True))
        for case in range(len(least)):
            own = np.tensordot(weights[:, case], gains[..., cases == case], 1).ravel()
            order = np.argsort(-own)
            down = np.cumsum(hours[:, cases == case].ravel()[order]) * len(least) / (len(self._cases) * window)
            if len(over := np.flatnonzero(down > share)):
                least[case] = max(own[order[over[0]]] * 1.01, 1e-300)
        return least
