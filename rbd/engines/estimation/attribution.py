"""Likelihood ratios along each run, which give every unit's share and every rate's derivative from one set of runs.

The ratio to a plant in which a unit never fails gives the figure with that unit perfect, and the score function gives
derivatives (Glynn, 1990). With repair, a working unit's history is forgotten outside excursions. That is exact where
the system then has all its units up, or the unit is independent, and otherwise good to the order of its unavailability.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rbd.engines.estimation.branches import Branches
from rbd.engines.estimation.scores import Scores
from rbd.engines.estimation.splitting import Steering
from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import Demands, Flags, State, places
from rbd.engines.simulation.events.supplies import SupplyStage
from rbd.model.metrics import Regime
from rbd.model.values import Array, Indices

_NUDGE = 0.01
_NEVER = -1e6
"""The logarithm of the ratio for a unit that has failed."""


class Attribution(Scores):
    """Each sum is also kept times each of some factors, and `TIME` has the mean of those along a trunk.

    With `weights` None the factors are the units' ratios. Otherwise they are sums of scores: `weights` has a row for
    each, and a column for the logarithm of each unit's rate, idle rate, repair time and fixed chance, and then of each
    site's chance.
    """

    TIME = "time"

    def __init__(
        self,
        simulator: Simulator,
        branches: Branches,
        regime: Regime,
        weights: Array | None,
        supply: SupplyStage | None = None,
    ) -> None:
        super().__init__(simulator, branches, regime, supply)
        units, rows = simulator.units, simulator.rows
        self._weights, self._forgets = weights, regime != "mission"
        self._own = rows("reals", units.count if weights is None else 4 * units.count + simulator.sites)
        self._has_begun, self._has_just_failed = rows("flags", 1).start, rows("flags", units.count)
        self._owners = np.tile(np.arange(units.count), 1 if weights is None else 3)
        self._until: Array | None = None
        branches.elapse = self._elapse
        self.products: dict[str, Array] = {}
        """By name: a row for each trunk, and a column for each factor."""
        self.outages: dict[bytes, int] = {}
        """The number of each state that the system has been down in, packed as `outage_states` reads it."""
        self.in_outages: tuple[Indices, Indices, Array] = (np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
        """The trunk, the state and the amount of each part of the figure."""

    def open(self, steering: Steering) -> None:
        super().open(steering)
        self._products: dict[str, Array] = {}
        self._in_outages = [self.in_outages]

    def close(self) -> None:
        for name in {*self.products, *self._products}:
            earlier, new = self.product(name), self._products.get(name)
            self.products[name] = np.vstack(
                [earlier, np.zeros((self._count, earlier.shape[1])) if new is None else new]
            )
        trunks, states, amounts = map(np.concatenate, zip(*self._in_outages, strict=True))
        self.in_outages = trunks, states, amounts
        super().close()

    def product(self, name: str) -> Array:
        factors = self._simulator.units.count if self._weights is None else len(self._weights)
        return self.products.get(name, np.zeros((self.trunks, factors)))

    def _exposure(self, state: State, until: Array) -> Array:
        """What the factors' rows gain by then."""
        hazards = self._branches.hazards(state, until - state.now)
        if self._forgets:
            hazards *= state.flags[self._branches.in_excursion]
        if self._weights is None:
            return hazards
        loaded = state.flags[self._simulator.units.loaded]
        return -np.vstack([hazards * loaded, hazards * ~loaded])

    def _elapse(self, state: State, until: Array) -> None:
        gained = self._exposure(state, until)
        state.reals[self._own][: len(gained)] += gained

    def fails(self, state: State, units: Indices, columns: Indices) -> None:
        own, count = state.reals[self._own], self._simulator.units.count
        if self._weights is None:
            own[units, columns] = _NEVER
        else:
            own[units + count * ~state.flags[self._simulator.units.loaded][units, columns], columns] += 1
            state.flags[self._has_just_failed][units, columns] = True

    def settled(self, state: State, scoring: Flags, failed: Flags, demands: Sequence[Demands]) -> None:
        own, units = state.reals[self._own], self._simulator.units
        count, new = units.count, np.flatnonzero(~state.flags[self._has_begun])
        state.flags[self._has_begun] = True
        dead, chances = state.flags[self._branches.was_dead][:, new], np.minimum(units.dead, 1 - 1e-12)[:, None]
        if self._weights is None:
            own[:, new] += np.where(dead, _NEVER, -np.log1p(-chances))
        else:
            own[3 * count : 4 * count, new] = np.where(dead, 1, -chances / (1 - chances))
        for sites, columns, chances, bad, _ in demands:
            of_unit, chances = sites < count, np.minimum(chances, 1 - 1e-12)
            if self._weights is None:
                own[sites[of_unit], columns[of_unit]] += np.where(bad, _NEVER, -np.log1p(-chances))[of_unit]
            else:
                own[4 * count + sites, columns] += np.where(bad, 1, -chances / (1 - chances))
                state.flags[self._has_just_failed][sites[of_unit & bad], columns[of_unit & bad]] = True
        if self._weights is not None:
            self._score_repairs(state)
        if self._forgets:
            self._forget(state)
        super().settled(state, scoring, failed, demands)
        if self._regime == "from_new":
            at_the_end = state.flags[self._branches.is_trunk] & (state.now == self._steering.end[state.run])
            self._add(self.TIME, state, at_the_end)
        elif self._regime == "mission":
            self._add("lifetime", state, failed & scoring, state.now)

    def _score_repairs(self, state: State) -> None:
        """The derivative of the density's logarithm by that of its scale, from the cumulative hazard nearby."""
        own = self._simulator.units
        units, columns = places(
            state.flags[self._has_just_failed] & (own.repairs.ends & ~own.repairs.is_fixed)[:, None]
        )
        state.flags[self._has_just_failed] = False
        work = state.reals[own.paused][units, columns]
        below, at, above = (own.repairs.hazard(units, work * np.exp(step)) for step in (-_NUDGE, 0, _NUDGE))
        slope, bend = (above - below) / (2 * _NUDGE), (above - 2 * at + below) / _NUDGE**2
        state.reals[self._own][2 * own.count + units, columns] += slope - bend / np.maximum(slope, 1e-300)

    def _forget(self, state: State) -> None:
        own, count = state.reals[self._own], self._simulator.units.count
        calm = ~state.flags[self._branches.in_excursion]
        kept = ~((state.phase == Phase.WORKING) & calm)
        own[: len(self._owners)] *= kept[self._owners]
        if self._weights is not None:
            own[4 * count : 5 * count] *= kept
            own[5 * count :] *= ~calm | state.flags[self._simulator.slots.stuck].any(axis=0)

    def passes(self, state: State, scoring: Flags, until: Array) -> None:
        self._until = until
        super().passes(state, scoring, until)
        if self._regime in ("long_run", "first_failure"):
            counted = state.flags[self._branches.is_trunk] & (state.now >= self._steering.begin[state.run])
            self._add(self.TIME, state, counted, until - state.now)
        self._until = None

    def _add(self, name: str, state: State, where: Flags, amounts: Array | float = 1.0) -> None:
        super()._add(name, state, where, amounts)
        if name == "cost" or not len(columns := np.flatnonzero(where)):
            return
        some = state.take(columns)
        weighted = some.reals[self._branches.weight] * np.broadcast_to(amounts, len(state))[columns]
        if self._until is not None:  # The factors' mean over a stretch is about that in its middle.
            self._elapse(some, (some.now + self._until[columns]) / 2)
        own = some.reals[self._own]
        factors = np.exp(np.minimum(own, 50)) if self._weights is None else self._weights @ own
        table = self._products.setdefault(name, np.zeros((self._count, len(factors))))
        order = np.argsort(some.run, kind="stable")
        runs, firsts = np.unique(some.run[order], return_index=True)
        table[runs] += np.add.reduceat((factors * weighted)[:, order], firsts, axis=1).T
        if self._weights is None and name in self.figure_names:
            self._note_outages(some, weighted)

    @property
    def figure_names(self) -> tuple[str, ...]:
        """The sums that make up the chance of being down, or the load not served."""
        if self._regime == "long_run":
            return ("unserved",) if self.supply else ("downtime", "planned")
        return ("down",) if self._regime == "from_new" or self.supply else ("failures",)

    def _note_outages(self, state: State, amounts: Array) -> None:
        slots = self._simulator.slots
        astray = state.flags[slots.stuck] | (state.flags[slots.loaded] & ~state.up[slots.carrying])
        packed = np.ascontiguousarray(np.packbits(np.vstack([state.up, astray]), axis=0).T)
        distinct, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
        numbers = np.array([self.outages.setdefault(each, len(self.outages)) for each in map(bytes, distinct)])
        self._in_outages.append((self.trunks + state.run, numbers[which], amounts))

    def outage_states(self) -> tuple[Flags, Flags]:
        """With a column for each: the rows of `up`, and the slots whose change-over had failed or was under way."""
        rows, slots = self._simulator.rows("up", 0).start, self._simulator.slots.count
        packed = np.frombuffer(b"".join(self.outages), np.uint8).reshape(len(self.outages), (rows + slots + 7) // 8)
        bits = np.unpackbits(packed, axis=1).T.astype(bool)
        return bits[:rows], bits[rows : rows + slots]
