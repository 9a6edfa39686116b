"""How much a state, and each failure that could come next, is likely to add to the figure being estimated.

It is the static model's chance of being down, summed over the times ahead, and its Birnbaum importances. For
independent units that is close to the zero-variance choice (L'Ecuyer and Tuffin, 2011). A new state costs two passes
over the static model's plan for each time ahead; states that were seen before are looked up.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import sparse

from rbd.engines.estimation.lookahead import Lookahead, cells_for
from rbd.engines.estimation.static_model import StaticModel
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import Flags, State
from rbd.model.values import Array, Indices

Aim = Literal["long_run", "failures", "moment"]
"""Downtime and failures alike; failures before a time; or being down at a time."""

_LIKELY = 0.3
_NUMBERS_KEPT = 16_000_000
_NUMBERS_IN_A_PASS = 150_000


class _Tables(NamedTuple):
    """A row for each state that has been seen. Each has two parts: for downtime, and for failures."""

    rates: Array
    """By cell: the chance of being down, and the rate of failures."""
    gains: Array
    """By site: what its failure would add."""
    profiles: npt.NDArray[np.float32]
    """By unit and cell: the share of that gain that needs the repair to last into the cell."""


class ImportanceFunction:
    def __init__(self, simulator: Simulator, model: StaticModel, aim: Aim, horizon: float, ratio: float) -> None:
        self._circuit, self._aim, self._units = model.circuit, aim, simulator.units.count
        self.cells = cells_for(simulator, model.events, horizon, ratio, to_the_end=aim == "moment")
        self.lookahead = Lookahead(simulator, model.events, self.cells, horizon)
        pairs = self.lookahead.effects_by_site()
        self._of_sites = sparse.csr_array((np.ones(len(pairs[0])), pairs), (simulator.sites, len(model.events)))
        self._of_units = self._of_sites[: self._units]
        self._width = 1 if aim == "moment" else len(self.cells)
        self.capacity = max(64, _NUMBERS_KEPT // (2 * (self._units + 1) * (self._width + 2)))
        """The most states that can be asked about at once."""
        self._tables = _Tables(
            np.zeros((self.capacity, 2, self._width)),
            np.zeros((self.capacity, 2, simulator.sites)),
            np.zeros((self.capacity, 2, self._units, self._width), dtype=np.float32),
        )
        self._cell = np.zeros(self.capacity, dtype=np.intp)
        self._known: dict[float, int] = {}
        self._hashes = np.empty(0)
        self._most_failures = 1.0 if aim == "failures" else np.inf
        self.work = 0.0

    def look_up(
        self, state: State, time_left: Array, starting: Flags | None = None, ignored: Flags | None = None
    ) -> Indices:
        """The row of each column's state, which holds until the next call."""
        codes = self.lookahead.encode(state, starting, time_left if self._aim == "moment" else None)
        last = self.cells.holding(time_left)
        if ignored is not None:
            codes[:, ignored] = 0
        if len(self._hashes) != len(codes):  # Whole numbers, whose sums are exact in any order.
            self._hashes = np.random.default_rng(0).integers(1 << 38, size=len(codes)).astype(float)
        keys, firsts, which = np.unique(self._hashes @ codes + last, return_index=True, return_inverse=True)
        rows = np.array([self._known.get(key, -1) for key in keys.tolist()], dtype=np.intp)
        if len(self._known) + np.count_nonzero(rows < 0) > self.capacity:
            self._known.clear()
            rows[:] = -1
        new = np.flatnonzero(rows < 0)
        rows[new] = len(self._known) + np.arange(len(new))
        self._known.update(zip(keys[new].tolist(), rows[new].tolist(), strict=True))
        size = max(1, _NUMBERS_IN_A_PASS // ((self._circuit.size + self._units) * self._width))
        for start in range(0, len(new), size):
            some = new[start : start + size]
            self._evaluate(codes[:, firsts[some]], last[firsts[some]], rows[some])
        return rows[which]

    def _passes(self, chances: Array) -> tuple[Array, Array]:
        """The chance of being down, and each event's Birnbaum importance."""
        flat = chances.reshape(len(chances), np.prod(chances.shape[1:], dtype=int))
        down, importance = self._circuit.run(flat)
        self.work += (10 * self._circuit.size + 40 * len(flat)) * flat.shape[1] + 30_000 * len(self._circuit.levels)
        return down.reshape(chances.shape[1:]), np.maximum(importance, 0).reshape(chances.shape)

    def _evaluate(self, codes: Array, last: Indices, rows: Indices) -> None:
        cells, lookahead = self.cells, self.lookahead
        asked = last[None] if self._aim == "moment" else np.arange(len(cells))[:, None]
        chances, onsets, effects = lookahead.outlook(codes, asked)
        effects[lookahead.conditions] = 1
        down, importance = self._passes(chances)
        tables, own_share = self._tables, np.minimum(lookahead.by_repair[:, asked] / np.maximum(effects, 1e-300), 1)
        tables.rates[rows, 0], self._cell[rows] = down.T, last
        if self._aim == "moment":
            parts = [importance * effects]
        else:
            # The rate of failures, and its derivatives, are those of the chance as each event grows at its own rate.
            step = 1e-4 * np.minimum(cells.middles, 1 / max(onsets.max(initial=0), 1e-300))[:, None]
            nudged = self._passes(chances + step * onsets)[1]
            widths = cells.widths[:, None] * (asked <= last)
            at_once = importance * lookahead.begins[:, :, None] * (asked <= last)
            at_once[lookahead.conditions, 0] = importance[lookahead.conditions].max(axis=1, initial=0)
            tables.rates[rows, 1] = (importance * onsets).sum(axis=0).T
            failures = (np.maximum(nudged - importance, 0) * (widths / step) + at_once) * effects
            # Being down at any time takes a failure, even one that no rate shows, such as a `hold` that runs out.
            later = importance * effects * (asked <= last)
            highest = later.max(axis=1, keepdims=True)
            failures += np.maximum(highest - failures.sum(axis=1, keepdims=True), 0) * (
                np.arange(len(cells))[:, None] == later.argmax(axis=1, keepdims=True)
            )
            parts = [importance * widths * effects, failures]
        for part, gains in enumerate(parts):
            if part == 0 and self._aim == "failures":
                continue
            totals = self._of_sites @ gains.sum(axis=1)
            tables.gains[rows, part] = np.minimum(totals, self._most_failures if part else np.inf).T
            by_unit = np.asarray(self._of_units @ (gains * own_share).reshape(len(gains), -1)).reshape(
                self._units, -1, len(rows)
            )
            tables.profiles[rows, part] = (by_unit / np.maximum(totals[: self._units, None], 1e-300)).transpose(2, 0, 1)

    def values(self, rows: Indices, weights: Array, lasting: Array) -> tuple[Array, Flags]:
        """What is to come within `lasting`, and whether that is likely already.

        `weights` has each column's worth of an hour down, and of a failure.
        """
        rates = self._tables.rates[rows]
        if self._aim == "moment":
            return rates[:, 0, 0], rates[:, 0, 0] > _LIKELY
        within = self.cells.starts < lasting[:, None]
        downtime, failures = ((rates * (within * self.cells.widths)[:, None]).sum(axis=2)).T
        highest = (rates[:, 0] * within).max(axis=1)
        failures = np.minimum(failures + highest, self._most_failures)
        return weights[0] * downtime + weights[1] * failures, highest > _LIKELY

    def gains(self, rows: Indices, weights: Array) -> Array:
        """By site and column."""
        gains = self._tables.gains
        return (gains[rows, 0] * weights[0, :, None] + gains[rows, 1] * weights[1, :, None]).T  # type: ignore[no-any-return]

    def profiles(self, rows: Indices, units: Indices, weights: Array) -> tuple[Indices, Array]:
        """For each of some failures: cells that its repair may last into, and the share of its gain that needs that."""
        gains = self._tables.gains[rows, :, units] * weights.T
        shares = gains / np.maximum(gains.sum(axis=1, keepdims=True), 1e-300)
        cells = self._cell[rows, None] if self._aim == "moment" else np.arange(self._width)
        profiles = (self._tables.profiles[rows, :, units] * shares[..., None]).sum(axis=1)
        return np.broadcast_to(cells, profiles.shape), profiles

    def for_good(self, codes: Array, dead: Array, weights: Array) -> Array:
        """The figure's rate far ahead, where each unit is down for good with a chance. `dead` has a column a case."""
        lookahead = self.lookahead
        chances, onsets, _ = (side[:, 0] for side in lookahead.outlook(codes, np.array([[len(self.cells) - 1]])))
        lost = np.zeros((len(chances), dead.shape[1]))
        lost[lookahead.lasting] = dead[lookahead.owners[lookahead.lasting]]
        down, importance = self._passes(chances + lost * (1 - chances))
        return weights[0] * down + weights[1] * (importance * onsets * (1 - lost)).sum(axis=0)  # type: ignore[no-any-return]
