"""A large chain long after its start, with no stepping: each class then only decays, at one rate.

Seen from its home, a class is a renewal process, whose transform is a / (s (1 + Y) + F): Y is that of the time away for
each hour at home, F of the flow out, and a of the first arrival. Their series in s take a few mean-time solves. Where
Y + F / r < 1 at s = -r, Rouche's theorem leaves one pole to the right of that, and all else dies as exp(-r t).
"""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt
from numpy.polynomial.polynomial import polyder, polyval

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.numerics.elimination import Transitions
from rbd.engines.markov.numerics.sweeps import TAIL_ERROR, Sweeps
from rbd.model.values import Array, Indices

_DEAD = 36
"""The exponent by which all else has died. It may start `_MOST_GROWTH` times as large as what is left."""
_MOST_GROWTH = 1e3
_MOST_AWAY = 0.9
_SLOWER = 8
"""The pole must be this many times slower than all else, for the series to be short."""
_NEWTON_STEPS = 8
_ROUGH = 1e-3


class Asymptote:
    def __init__(self, transitions: Transitions, start: Array, budget: Budget) -> None:
        self.after = math.inf
        """The time from which it holds."""
        sources, targets, rates, homes, _ = transitions
        self._budget, self._start, self._outflow = budget, start, transitions.totals(sources, rates)
        self._moving = moving = self._outflow > 0
        self._within, self._exits = transitions.where(moving[targets]), transitions.where(~moving[targets])
        self._is_home = moving & (homes == np.arange(len(homes)))
        self._is_away = moving & ~self._is_home
        self._classes = np.unique(homes, return_inverse=True)[1]
        self._series: tuple[Array, Array] = np.empty(0), np.empty(0)
        """Indexed by power of s and state: the time away for each hour at home, and before the first arrival."""

    def reach_back(self, times: Array) -> None:
        """Find the series, if it holds from one of these times on. The earliest that may do is tried, and the last."""
        slowest = self._outflow[self._is_away].min(initial=np.inf)
        late = times[(times * slowest > 1.25 * _DEAD) & (times < 1e100)]
        for time in sorted({late.min(), late.max()}) if len(late) and self._within.stays_in_class else ():
            if series := self._series_from(time):
                self.after, self._series = time, series
                return

    def _sweeps(self, rate: float) -> Sweeps:
        sources, targets, rates, _, levels = self._within
        stays = np.divide(1, self._outflow - rate, where=self._is_away, out=np.zeros(len(levels)))
        return Sweeps(sources, targets, rates, stays, levels)

    def _by_class(self, amounts: Array) -> Array:
        return np.array([np.bincount(self._classes, row) for row in np.atleast_2d(amounts)])

    def _series_from(self, time: float) -> tuple[Array, Array] | None:
        within, leaving, budget = self._within, self._exits.totals(self._exits.sources, self._exits.rates), self._budget
        flows = [within.totals(within.targets, within.rates * self._is_home[within.sources]), self._start]
        plain = self._sweeps(0)
        first = [plain.times(flow, budget) for flow in flows]
        if first[0] is None or first[1] is None:
            return None
        pole = float(self._by_class((first[0] + self._is_home) * leaving).max())
        rate = max(_DEAD / time + pole, _SLOWER * pole)
        if rate > 0.9 * self._outflow[self._is_away].min():
            return None
        slowed = self._sweeps(rate)
        for flow, usual in zip(flows, (first[0], first[1]), strict=True):
            if (grown := slowed.times(flow, budget, _ROUGH)) is None:
                return None
            out = self._exits.totals(
                self._exits.targets, (grown - _MOST_GROWTH * usual)[self._exits.sources] * self._exits.rates
            )
            away = self._by_class(grown + (grown + self._is_home) * leaving / rate).max()
            if out.max() > 0 or (flow is flows[0] and away > _MOST_AWAY):
                return None
        series = [[first[0]], [first[1]]]
        for terms in series:
            while len(terms) < 2 + (math.log(1e-14) / math.log(pole / rate) if pole else 0):
                # Each term counts for less than the last, and so needs fewer digits.
                error = min(_ROUGH, TAIL_ERROR * (rate / pole if pole else 1) ** (len(terms) - 1))
                if (term := plain.times(np.abs(terms[-1]), budget, error)) is None:
                    return None
                terms.append(term * (-1) ** len(terms))
        return np.array(series[0]), np.array(series[1])

    def at(self, times: Array, cases: Indices) -> Array:
        """Indexed by time and case."""
        (away, before), within, exits, count = self._series, self._within, self._exits, cases.max() + 1
        cycle = away + np.outer(np.arange(len(away)) == 0, self._is_home)
        homeward = within.totals(within.sources, within.rates * self._is_home[within.targets])
        arrival = self._by_class(before * homeward)
        arrival[0] += self._by_class(self._start * self._is_home)[0]
        divisor = np.zeros((len(away) + 1, arrival.shape[1]))
        divisor[1:] = self._by_class(cycle)
        divisor[:-1] += self._by_class(cycle * exits.totals(exits.sources, exits.rates))
        divisor[1] += divisor[1] == 0  # A class with no home.
        pole = np.zeros(arrival.shape[1])
        for _ in range(_NEWTON_STEPS):
            pole -= polyval(pole, divisor, tensor=False) / polyval(pole, polyder(divisor), tensor=False)

        def there(series: npt.ArrayLike) -> Array:
            return np.asarray(polyval(pole, np.asarray(series), tensor=False), dtype=float)

        weight, decay = there(arrival) / there(polyder(divisor)), np.exp(np.outer(times, pole))
        lasted = np.where(pole < 0, np.expm1(np.outer(times, pole)) / np.where(pole < 0, pole, 1), times[:, None])
        staying = polyval(pole[self._classes], cycle, tensor=False) * weight[self._classes]
        cells = np.bincount(self._classes * count + cases, staying, len(pole) * count).reshape(-1, count)
        chances: Array = (decay @ cells + np.bincount(cases, self._start * ~self._moving)).astype(float)
        for case in np.unique(cases[exits.targets]).tolist():
            leaving = exits.totals(exits.sources, exits.rates * (cases[exits.targets] == case))
            flow = self._by_class(cycle * leaving)
            # The residues at 0 and at the pole nearly cancel, and so are taken as one divided difference.
            lag = there(arrival[1:]) * flow[0] + there(arrival) * there(flow[1:])
            lag -= weight * there(flow) * there(polyder(divisor[1:]))
            arrived = (lasted * arrival[0] * flow[0] + decay * lag) / there(divisor[1:])
            chances[:, case] += before[0] @ leaving + arrived.sum(axis=1)
        return chances
