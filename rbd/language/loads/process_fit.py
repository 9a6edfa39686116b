"""Fitting a process to a record: a level and a daily cycle by least squares, and ARMA noise to what they leave."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from rbd.model.values import Array

_SIGNIFICANCE = 0.01
_MOST_HARMONICS = 8
_ORDERS = [(p, q) for p in range(7) for q in range(5) if not q or (p <= 2 and p + q <= 4)]
_WARM_UP = max(p for p, _ in _ORDERS)
"""No fit is judged on the first rows, which the longest autoregression needs in order to start."""
_MOST_ROWS_SEARCHED = 10_000
_LARGEST_PARTIAL_CORRELATION = 0.999
_ROUNDING = 1e-9


class Noise(NamedTuple):
    ar: Array
    ma: Array
    """Its first is one."""
    residuals: Array

    @property
    def terms(self) -> int:
        return len(self.ar) + len(self.ma) - 1

    @property
    def lags_tested(self) -> int:
        return max(_WARM_UP + 2, min(24, len(self.residuals) // 5))

    @property
    def whiteness(self) -> float:
        """Ljung and Box's p-value: the chance that uncorrelated residuals would look as correlated as these."""
        centred, rows = self.residuals - self.residuals.mean(), len(self.residuals)
        lags = np.arange(1, self.lags_tested + 1)
        correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
        statistic = rows * (rows + 2) * (correlations**2 / (rows - lags)).sum()
        return float(special.chdtrc(len(lags) - self.terms, statistic))

    @property
    def is_white(self) -> bool:
        return self.whiteness >= _SIGNIFICANCE


@dataclass(frozen=True, eq=False)
class Fit:
    level: float
    cycle: Array
    """A row for each harmonic of the day: the sizes of its sine and of its cosine."""
    sigma: float
    noise: Noise | None
    """None where the trend leaves nothing."""
    deviations: Array
    """The record less the trend."""


def fit_process(readings: Array, step: float) -> Fit:
    """Each order is the best by the Bayesian information criterion, among those with uncorrelated residuals if any."""
    angles = 2 * np.pi * step / 24 * np.arange(len(readings))
    harmonics = range(1, min(_MOST_HARMONICS, math.ceil(12 / step) - 1) + 1)
    waves = np.column_stack(
        [np.ones(len(readings)), *(wave(k * angles) for k in harmonics for wave in (np.sin, np.cos))]
    )
    scores: list[tuple[float, Array, Array]] = []
    for terms in range(1, min(waves.shape[1], len(readings) // 4) + 1, 2):
        sizes = linalg.lstsq(waves[:, :terms], readings)[0]
        rest = readings - waves[:, :terms] @ sizes
        if abs(rest).max() <= _ROUNDING * abs(readings).max():
            return Fit(float(sizes[0]), sizes[1:].reshape(-1, 2), 0.0, None, rest)
        # Slow noise looks like a cycle, so each trend is judged with an autoregression on what it leaves.
        score = min(_criterion(_autoregression_residuals(rest, order), terms + order) for order in range(4))
        scores.append((score, sizes, rest))
    _, sizes, rest = min(scores, key=lambda each: each[0])
    noises = [_fit_noise(rest, *order) for order in _ORDERS]
    noise = min(noises, key=lambda each: (not each.is_white, _criterion(each.residuals, each.terms)))
    sigma = math.sqrt(noise.residuals @ noise.residuals / (len(noise.residuals) - noise.terms - len(sizes)))
    return Fit(float(sizes[0]), sizes[1:].reshape(-1, 2), sigma, noise, rest)


def _criterion(residuals: Array, terms: int) -> float:
    rows = len(residuals)
    return rows * math.log(max(float(residuals @ residuals), 1e-300) / rows) + terms * math.log(rows)


def _autoregression_residuals(series: Array, order: int) -> Array:
    present = series[_WARM_UP:]
    if not order:
        return present
    past = np.column_stack([series[_WARM_UP - lag : -lag] for lag in range(1, order + 1)])
    return np.asarray(present - past @ linalg.lstsq(past, present)[0])


def _fit_noise(series: Array, p: int, q: int) -> Noise:
    """By conditional least squares, over a space in which every process is stationary and invertible."""

    def noise(free: Array, values: Array) -> Noise:
        ar, ma = _stable(free[:p]), np.append(1.0, -_stable(free[p:]))
        filtered = np.convolve(values, np.append(1.0, -ar))[: len(values)]
        filtered[:p] = 0
        # Undoing the moving average is a banded triangular system.
        residuals = linalg.lapack.dtbtrs(np.repeat(ma[:, None], len(values), axis=1), filtered, uplo="L")[0]
        return Noise(ar, ma, residuals[_WARM_UP:])

    searched = series[:_MOST_ROWS_SEARCHED] / series.std()

    def misfit(free: Array) -> Array:
        return noise(free, searched).residuals

    free = np.zeros(p + q)
    if p + q:
        free = optimize.least_squares(misfit, free, ftol=1e-6, max_nfev=40).x
    return noise(free, series)


def _stable(free: Array) -> Array:
    """The autoregression whose partial correlations are these numbers, squeezed to between -1 and 1."""
    coefficients = np.empty(0)
    for partial in _LARGEST_PARTIAL_CORRELATION * np.tanh(free):
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return coefficients
