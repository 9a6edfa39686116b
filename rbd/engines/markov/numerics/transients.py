"""Where a chain is at given times, by sums and products alone, so that a tiny chance keeps its digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.numerics.asymptote import Asymptote
from rbd.engines.markov.numerics.elimination import Transitions
from rbd.model.values import Array, Indices

DENSE_STATES = 400
"""Up to this size a chain's matrix is always squared, which takes any stiffness."""

_ROUNDING = 1e-17
_SETTLED = 1e-13
_DRIFT = 1e-15
_NEGLIGIBLE = 1e-305
_CELLS_AT_A_TIME = 2_000_000
_STEPS_TO_SETTLE = 50
_USUAL_PRODUCTS = 70
_STEPS_IN_A_PIECE = 400
_WORTH_SCIPY = 40_000
_HOPE = 5
"""A chain may settle in this many times fewer steps than foreseen."""


class Transient(Protocol):
    def at(self, times: Array, cases: Indices) -> Array:
        """The chances by chain, time and case, given the case of each state."""


def transient_of(transitions: Transitions, start: Array, budget: Budget, times: Array | None = None) -> Transient:
    """`times` are those that will be asked for, unless they are an integral's. Others may be asked for too."""
    if times is None or transitions.size <= DENSE_STATES:
        return _stepped(transitions, start, budget, math.inf if times is None else times.max(initial=0))
    late = Asymptote(transitions, start, budget)
    late.reach_back(times)
    return _EarlyOrLate(_stepped(transitions, start, budget, times[times < late.after].max(initial=0)), late)


class _EarlyOrLate(NamedTuple):
    early: Transient
    late: Asymptote

    def at(self, times: Array, cases: Indices) -> Array:
        is_late = times >= self.late.after
        chances = self.early.at(np.where(is_late, 0, times), cases)
        if is_late.any():
            chances[0, is_late] = self.late.at(np.minimum(times[is_late], 1e200), cases)
        return chances


def _stepped(transitions: Transitions, start: Array, budget: Budget, horizon: float) -> Transient:
    """A larger chain is stepped, unless it is so stiff that squaring is the cheaper, for times up to the `horizon`."""
    size, outflow = transitions.size, transitions.totals(transitions.sources, transitions.rates)
    slowest = outflow[(outflow > 0) & (transitions.homes != np.arange(size))].min(initial=np.inf)
    pace = float(outflow.max()) or 1
    steps = min(_STEPS_TO_SETTLE * pace / slowest, _reach(pace * min(horizon, 1e200)))
    stepping = steps * _step_cost(len(transitions.rates))
    squaring = min(_USUAL_PRODUCTS, 30 + math.log2(1 + pace * min(horizon, 1e200))) * _product_cost(size**2, size)
    if (size <= DENSE_STATES and horizon == math.inf) or squaring < min(stepping, budget.left):
        return Squaring(transitions.matrix()[None], start[None], budget)
    if min(stepping / (_HOPE if horizon == math.inf else 1), squaring) > budget.left:
        raise budget.refusal()
    return Stepping(transitions, start, budget)


def advanced(transitions: Transitions, start: Array, time: float, budget: Budget) -> Array:
    """The chance of each state after one time, by uniformization or, where that is the cheaper, by squaring."""
    size, outflow = transitions.size, transitions.totals(transitions.sources, transitions.rates)
    mean, step = float(outflow.max()) * min(time, 1e200), _step_cost(len(transitions.rates))
    squaring = (30 + math.log2(1 + mean)) * _product_cost(size**2, size)
    if squaring < min((2 * mean + 30) * step, budget.left):
        return Squaring(transitions.matrix()[None], start[None], budget).chances(np.array([time]))[0, 0]  # type: ignore[no-any-return]
    if mean * step > budget.left:
        raise budget.refusal()
    pieces, chances = math.ceil(mean / _STEPS_IN_A_PIECE), start
    jump = _jumps(transitions, outflow, float(outflow.max()) or 1)
    for _ in range(pieces):
        term, total, count = chances, chances.copy(), 0
        while (term > _ROUNDING * total + _NEGLIGIBLE).any():
            budget.spend(step)
            term = jump(term) * (mean / pieces / (count := count + 1))
            total += term
        chances = total * (start.sum() / total.sum())
    return chances


def _jumps(transitions: Transitions, outflow: Array, pace: float) -> Callable[[Array], Array]:
    """One step of the uniformized chain."""
    sources, targets, chances, stays = (
        transitions.sources,
        transitions.targets,
        transitions.rates / pace,
        1 - outflow / pace,
    )
    if len(chances) < _WORTH_SCIPY:
        return lambda now: transitions.totals(targets, now.take(sources) * chances) + stays * now
    from scipy import sparse

    matrix = sparse.csr_array((chances, (targets, sources)), shape=(len(stays),) * 2) + sparse.diags_array(stays)
    return lambda now: np.asarray(matrix @ now)


def _product_cost(cells: int, size: int) -> float:
    return 15 + cells * (size + 200) / 25_000


def _step_cost(transitions: int) -> float:
    return 15 + transitions / (700 if transitions >= _WORTH_SCIPY else 300)


class Squaring:
    """Chains of one size, all at once: a short step by its series, and longer ones by squaring that.

    The diagonal of `rates` is ignored. Each square is scaled so that its rows sum to one; without that, the chance of
    staying would round to a leak greater than the real one.
    """

    def __init__(self, rates: Array, start: Array, budget: Budget | None = None) -> None:
        self._budget = budget
        identity = np.eye(rates.shape[1])
        rates = rates * (1 - identity)
        outflow = rates.sum(axis=2)
        self._step = 2.0 ** -math.ceil(math.log2(4 * (outflow.max() or 1)))
        self._jumps = self._step * (rates + identity * (outflow.max() - outflow)[:, None, :])
        self._series = np.concatenate(self._terms(start[:, None, :]), axis=1)
        self._total = start.sum(axis=1)[:, None, None]
        self._squares: list[Array] = []
        self._has_settled = False

    def _terms(self, first: Array) -> list[Array]:
        """The terms of `first` times the exponential of the jumps, until even the least entry has its digits."""
        terms, total = [first], first.copy()
        while (terms[-1] > _ROUNDING * total + _NEGLIGIBLE).any():
            terms.append(self._product(terms[-1], self._jumps) / len(terms))
            total += terms[-1]
        return terms

    def _product(self, rows: Array, matrix: Array) -> Array:
        if self._budget:
            self._budget.spend(_product_cost(rows.size, matrix.shape[-1]))
        result: Array = rows @ matrix
        return result

    def _square_until(self, time: float) -> None:
        while not self._has_settled and math.ldexp(self._step, len(self._squares)) <= time:
            if self._squares:
                square = self._product(self._squares[-1], self._squares[-1])
            else:
                square = np.sum(self._terms(np.broadcast_to(np.eye(self._jumps.shape[1]), self._jumps.shape)), axis=0)
            square /= square.sum(axis=2, keepdims=True)
            square[square < _NEGLIGIBLE] = 0
            if self._squares:
                self._has_settled = bool((abs(square - self._squares[-1]) <= _SETTLED * square).all())
            self._squares.append(square)

    def matrix(self, time: float) -> Array:
        """Of the first chain: from each state, the chance of each after the time."""
        self._square_until(time)
        if self._has_settled:
            time = min(time, math.ldexp(self._step, len(self._squares) - 1))
        steps, remainder = divmod(time / self._step, 1)
        identity = np.eye(self._jumps.shape[1])[None]
        chances = sum(remainder**power * term for power, term in enumerate(self._terms(identity)))
        for bit, square in enumerate(self._squares):
            chances = chances @ square if int(steps) >> bit & 1 else chances
        return chances[0] / chances[0].sum(axis=1, keepdims=True)  # type: ignore[no-any-return,index]

    def at(self, times: Array, cases: Indices) -> Array:
        readings = cases[:, None] == np.arange(cases.max() + 1)
        pieces = np.array_split(times, 1 + len(times) * self._series[:, 0].size // _CELLS_AT_A_TIME)
        return np.concatenate([self.chances(piece) @ readings for piece in pieces], axis=1)

    def chances(self, times: Array) -> Array:
        """Indexed by chain, time and state."""
        self._square_until(times.max(initial=0))
        if self._has_settled:
            times = np.minimum(times, math.ldexp(self._step, len(self._squares) - 1))
        steps, remainders = np.divmod(times / self._step, 1)
        chances: Array = remainders[:, None] ** np.arange(self._series.shape[1]) @ self._series
        for square in self._squares:
            steps, bits = np.divmod(steps, 2)
            if len(odd := np.flatnonzero(bits)):
                chances[:, odd] = chances[:, odd] @ square
        return chances * (self._total / chances.sum(axis=2, keepdims=True))  # type: ignore[no-any-return]


class Stepping:
    """One large chain, by uniformization. Once each class keeps its shape, it only decays, and the steps can stop."""

    def __init__(self, transitions: Transitions, start: Array, budget: Budget) -> None:
        self._budget, self._steps = budget, _step_cost(len(transitions.rates))
        sources, targets, rates, homes, _ = transitions
        outflow = transitions.totals(sources, rates)
        self._pace = 1.05 * (outflow.max() or 1)
        self._jump = _jumps(transitions, outflow, self._pace)
        self._moving = outflow > 0
        within = transitions.where(self._moving[targets])
        self._classes = homes if within.stays_in_class else np.zeros_like(homes)
        self._exits = transitions.where(~self._moving[targets])
        self._start = self._chances = start
        self._cases: Indices = np.empty(0, dtype=np.intp)
        self._read: list[Array] = []
        self._settled_at: int | None = None
        self._looked = 0, start

    def at(self, times: Array, cases: Indices) -> Array:
        if not np.array_equal(cases, self._cases):
            self._cases, self._chances, self._settled_at = cases, self._start, None
            self._read, self._looked = [self._by_case(self._start)], (0, self._shape(self._start))
        means = self._pace * np.minimum(times, 1e200)
        while self._settled_at is None and len(self._read) <= _reach(means.max(initial=0)):
            self._step()
        last_mean = math.inf if self._settled_at is None else _reach(self._settled_at)
        while len(self._read) <= _reach(means[means <= last_mean].max(initial=0)):
            self._step()
        read = np.array(self._read)
        results = np.empty((len(times), read.shape[1]))
        for result, time in zip(results, times.tolist(), strict=True):
            mean = self._pace * time
            result[:] = _poisson(mean, len(read)) @ read if mean <= last_mean else self._decayed(mean)
        return results[None]

    def _step(self) -> None:
        self._budget.spend(self._steps + len(self._read[0]) / 10 + len(self._chances) / 500)
        self._chances = self._jump(self._chances)
        self._read.append(self._by_case(self._chances))
        steps, (then, before) = len(self._read) - 1, self._looked
        # Shapes are compared across a share of all the steps, so that a slow drift stands out from rounding.
        if self._settled_at is None and steps >= then + max(32, steps / 12):
            self._chances[self._chances < _NEGLIGIBLE] = 0
            self._looked = _, now = steps, self._shape(self._chances)
            fading, drift = (now < before) & (now < 1e-30), _DRIFT * (steps - then)
            if (fading | (abs(now - before) <= drift * now) | (self._chances < 1e-290)).all():
                self._settled_at, self._settled = steps, self._chances

    def _by_case(self, chances: Array) -> Array:
        return np.bincount(self._cases, chances).astype(float, copy=False)

    def _shape(self, chances: Array) -> Array:
        masses = self._exits.totals(self._classes, chances * self._moving)[self._classes]
        return np.divide(chances, masses, where=self._moving & (masses > 0), out=np.zeros_like(chances))

    def _decayed(self, mean: float) -> Array:
        """The readings after a Poisson number of steps, nearly all of them past the settling."""
        exits, classes, chances = self._exits, self._classes, self._settled
        leaks = self._shape(chances)[exits.sources] * exits.rates / self._pace
        decay = exits.totals(classes[exits.sources], leaks)
        exponents = np.minimum(0, -(self._settled_at or 0) * np.log1p(-decay) - decay * min(mean, 1e300))
        gone = -np.expm1(exponents) * exits.totals(classes, chances * self._moving) / np.where(decay > 0, decay, 1)
        arrived = exits.totals(exits.targets, leaks * gone[classes[exits.sources]])
        later: Array = np.where(self._moving, chances * np.exp(exponents)[classes], chances + arrived)
        return self._by_case(later)


def _reach(mean: float) -> float:
    """Beyond this, a Poisson count has no chance that matters."""
    return mean + 10 * math.sqrt(mean) + 150


def _poisson(mean: float, length: int) -> Array:
    """Each term from its neighbour, outward from the mode."""
    mode, counts = int(mean), np.arange(1, length)
    masses = np.concatenate([(counts[:mode] / mean)[::-1].cumprod()[::-1], [1], (mean / counts[mode:]).cumprod()])
    return masses / masses.sum()  # type: ignore[no-any-return]
