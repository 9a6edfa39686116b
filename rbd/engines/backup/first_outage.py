"""The chance that a backup has failed by a time, starting new, with repair.

The hold makes this a renewal equation with a delay, which is solved by its Laplace transform. A failure comes at the
start of an outage, if the store is down, or one hold later. The two are inverted apart, since their sum has a corner.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rbd.engines.backup.members import source_and_store
from rbd.engines.backup.phases import Phases, phases_of, renewal_unit, together, transition_chances
from rbd.engines.backup.stieltjes import masses
from rbd.engines.core.durations import tail
from rbd.engines.core.laplace import Complex, invert, octaves
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.numerics.transients import Squaring
from rbd.model.equipment import Distribution, Equipment
from rbd.model.errors import MetricError
from rbd.model.structure import Backup
from rbd.model.values import Array, Values

_CELLS_AT_A_TIME = 500_000
_MOMENTS, _RESTART = 20, 16
_LONGEST_TIME = 1e100


class _Renewal(NamedTuple):
    """Transforms, with a row for each abscissa, over the states in which the source is up."""

    onward: Complex
    """From each state to each other."""
    lost: Complex
    """All that leaves a state and reaches none, the damping included."""
    start: Complex
    failing: tuple[Complex, Complex]
    """From each state: at the start of an outage, and one hold later."""

    def failures(self, late: bool) -> Complex:
        size = self.lost.shape[1]
        others = self.onward * (1 - np.eye(size))
        matrix = (self.lost + others.sum(axis=2))[:, :, None] * np.eye(size) - others
        # The sum of all the equations is known without a subtraction, and stands in for the likeliest state's.
        start = self.start.astype(complex)
        matrix[:, :, 0], start[:, 0] = self.lost, self.start.sum(axis=1)
        visits = np.linalg.solve(matrix.transpose(0, 2, 1)[:, ::-1, ::-1], start[:, ::-1, None])[:, ::-1, 0]
        return (visits * self.failing[late]).sum(axis=1)  # type: ignore[no-any-return]


class _ChainSource:
    def __init__(self, chain: Phases, ready: Array, hold: float) -> None:
        up, down = chain.up, ~chain.up
        self._hold, self.size, self.is_ever_up = hold, len(up), bool(up.any())
        self._within, self._ending = chain.rates[np.ix_(up, up)], chain.rates[np.ix_(down, up)]
        self._outage = np.diag(chain.rates[down].sum(axis=1)) - chain.rates[np.ix_(down, down)]
        beginning, ready = chain.rates[np.ix_(up, down)], ready[down]
        self._covered, self._uncovered = beginning * ready, beginning @ (1 - ready)
        self._start_up, self._start_covered = chain.start[up], chain.start[down] * ready
        self._overdue = transition_chances(chain.rates * down[:, None], hold)[np.ix_(down, down)]
        self.at_once = float(chain.start[down] @ (1 - ready)), float(self._start_covered @ self._overdue.sum(axis=1))

    def waves(self, time: float) -> float:
        return 0

    def renewal(self, s: Complex, time: float, budget: Budget) -> _Renewal:
        ends = np.column_stack([self._ending, np.ones(len(self._ending))])
        overdue, delay = self._overdue @ ends, np.exp(-s * self._hold)[:, None, None]
        spent = np.linalg.solve(self._outage + s[:, None, None] * np.eye(len(ends)), ends - delay * overdue)
        returns, late = spent[..., :-1], self._covered @ overdue[:, -1]
        lost = s[:, None] * (1 + spent[..., -1] @ self._covered.T) + self._uncovered + delay[:, 0] * late
        start = self._start_up + self._start_covered @ returns
        return _Renewal(self._within + self._covered @ returns, lost, start, (self._uncovered, late))


class _UnitSource:
    """With any distributions: each time that it comes back, only the store's state matters."""

    def __init__(self, source: Equipment, store: Phases, hold: float, values: Values) -> None:
        assert source.life
        self._life, self._repair, self._store, self._hold, self._values = (
            source.life,
            source.repair,
            store,
            hold,
            values,
        )
        self._sound, faulty = map(values.scalar, source.drawn_once)
        self._overdue = tail(source.repair, hold, values).chance if source.repair else 1
        self._from_each = [Squaring(store.rates[None], start[None]) for start in np.eye(len(store.up))]
        self.size, self.is_ever_up = len(store.up), True
        self.at_once = faulty * float(store.start @ ~store.up), faulty * float(store.start @ store.up)

    def waves(self, time: float) -> float:
        """Lives of nearly one length keep the outages in step, for about one over the relative variance of a cycle."""
        life, scalar = self._life, self._values.scalar
        cycle = scalar(life.mean) + (min(self._hold, scalar(self._repair.mean)) if self._repair else 0)
        spread = scalar(life.sigma) if life.kind == "lognormal" else (life.kind != "fixed") / scalar(life.shape)
        return min(time / cycle, 2 * (cycle / scalar(life.mean) / spread) ** 2) if spread else math.inf

    def renewal(self, s: Complex, time: float, budget: Budget) -> _Renewal:
        store, ready = self._store, self._store.up
        running: Complex
        idle: Complex
        if self._life.kind == "exponential":
            rate = self._values.scalar(self._life.rate)
            leaving = np.diag(store.rates.sum(axis=1)) - store.rates + (rate + s)[:, None, None] * np.eye(len(ready))
            running, idle = rate * np.linalg.inv(leaving), s / (rate + s)
        else:
            # What lasts beyond the time can't matter by then.
            running, idle = self._during(self._life, 2 * time, s, budget)
        covered, uncovered = running * ready, running @ ~ready
        mended, unmended = np.zeros_like(running), np.ones_like(s)
        if self._repair and self._hold:
            mended, unmended = self._during(self._repair, min(self._hold, 2 * time), s, budget)
        lost = idle[:, None] + uncovered + covered.sum(axis=2) * unmended[:, None]
        start = np.tile(self._sound * store.start, (len(s), 1))
        return _Renewal(covered @ mended, lost, start, (uncovered, covered.sum(axis=2) * self._overdue))

    def _during(self, duration: Distribution, limit: float, s: Complex, budget: Budget) -> tuple[Complex, Complex]:
        """The store's moves over a duration that ends within the limit, and one less their sum."""
        times, weights = masses(duration, limit, 4 / float(np.abs(s).max()), self._values)
        budget.spend(len(times) * len(s) * (0.01 + self.size**2 / 2000))
        moves = np.stack([each.chances(times)[0] for each in self._from_each], axis=1) * weights[:, None, None]
        is_brief = times * np.abs(s).max() < 1
        # Most of the times are so brief that a few moments stand for them, and keep the digits of what is damped.
        orders, longest = np.arange(_MOMENTS), 1 / np.abs(s).max()
        moments = np.tensordot((times[is_brief] / longest) ** orders[:, None], moves[is_brief], 1)
        powers = (-s * longest)[:, None] ** orders / np.cumprod(np.maximum(orders, 1.0))
        ended, damped = np.tensordot(powers, moments, 1), powers[:, 1:] @ moments[1:, 0].sum(axis=1)
        times, moves, weights = times[~is_brief], moves[~is_brief], weights[~is_brief]
        decays = step = np.exp((s[0] - s[1 % len(s)]) * times)
        moves, weights = moves.astype(complex), weights.astype(complex)
        for row in range(len(s) if len(times) else 0):
            decays = decays * step if row % _RESTART else np.exp(-s[row] * times)
            ended[row] += (decays @ moves.reshape(len(times), -1)).reshape(moves.shape[1:])
            damped[row] += (decays - 1) @ weights
        return ended, tail(duration, limit, self._values).chance - damped


def failed_by(backup: Backup, times: Array, values: Values, *, frugal: bool) -> tuple[Array, Array]:
    """The chance at each time, and its estimated error."""
    members, hold = source_and_store(backup), values.scalar(backup.hold)
    store = phases_of(members[1], values)
    source: _UnitSource | _ChainSource
    if unit := renewal_unit(members[0], values):
        source = _UnitSource(unit.equipment, store, hold, values)
    else:
        chain = phases_of(members[0], values)
        source = _ChainSource(together(backup, [chain, store]), np.tile(store.up * 1.0, len(chain.up)), hold)

    def by(at: Array, late: bool) -> tuple[Array, Array]:
        budget, time = Budget(backup, frugal=frugal), float(at.max())

        def transform(s: Complex) -> Complex:
            budget.spend(len(s) * (source.size**2 / 30 + source.size**3 / 20_000))
            parts = np.array_split(s, min(len(s), 1 + len(s) * source.size**2 // _CELLS_AT_A_TIME))
            return np.concatenate([source.renewal(part, time, budget).failures(late) for part in parts]) / s

        return invert(transform, at, source.waves(time))

    chances, errors = np.zeros((2, len(times)))
    for late in False, True:
        since = np.minimum(times, _LONGEST_TIME) - late * hold
        chances += source.at_once[late] * (since >= 0)
        for places in octaves(since) if source.is_ever_up and (late or not store.up.all()) else ():
            chance, error = by(since[places], late)
            chances[places] += chance
            errors[places] += error
    if not np.isfinite(errors).all():
        message = f"the source of the `backup` in `{backup.name}` has too even a life for an exact method"
        raise MetricError(message, backup.span)
    return np.minimum(chances, 1), errors
