"""The noise of load and supply processes: which of them are correlated, and drawing it from its stationary state."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from rbd.engines.simulation.steps import Steps
from rbd.engines.simulation.streams import Keys, branch, streams_of
from rbd.model.errors import MetricError
from rbd.model.loads import Process, common_step, learnt_correlation
from rbd.model.structure import Balance
from rbd.model.values import Array, Indices

Side: TypeAlias = Literal["load", "supply"]
SIDES: tuple[Side, Side] = ("load", "supply")


@dataclass(frozen=True, eq=False)
class Noise:
    """One series x of a process, for a `sigma` of one."""

    ar: Array
    ma: Array
    step: Fraction
    key: Keys


@dataclass(frozen=True, eq=False)
class Cluster:
    """Noises whose e are `mixing` times independent standard normal numbers."""

    noises: list[Noise]
    mixing: Array

    def covariance(self, lags: list[int]) -> Array:
        """Of the latest `lags` values of each noise's autoregression, before its moving average is taken."""
        from scipy import linalg

        moves = [np.eye(count, k=-1) for count in lags]
        for move, noise in zip(moves, self.noises, strict=True):
            move[:1, : len(noise.ar)] = noise.ar
        pushes = linalg.block_diag(*(np.eye(count, 1) for count in lags)) @ self.mixing
        return np.asarray(linalg.solve_discrete_lyapunov(linalg.block_diag(*moves), pushes @ pushes.T))

    @cached_property
    def start(self) -> Array:
        """Turns independent standard normal numbers into a stationary state of the autoregressions."""
        values, vectors = np.linalg.eigh(self.covariance([max(1, len(noise.ar)) for noise in self.noises]))
        # Rounding must not part two noises that are one and the same.
        return (vectors * np.sqrt(np.where(values > 1e-13 * values.max(), values, 0))) @ vectors.T  # type: ignore[no-any-return]


class Noises:
    """The noises of a system's balances. A process is one series wherever it is named, but new in each new unit."""

    def __init__(self, balances: Mapping[Balance, Keys]) -> None:
        self.notes: list[str] = []
        self.of: dict[tuple[Balance, Side], Noise] = {}
        self.clusters: dict[Noise, Cluster] = {}
        self._links: dict[Noise, list[tuple[Noise, float, Balance]]] = {}
        places = Counter((balance.load, balance.supply) for balance in balances)
        named: dict[Hashable, Noise] = {}
        for balance, key in balances.items():
            self._add(balance, key, named if places[balance.load, balance.supply] == 1 else {})
        for noise in self._links:
            if noise not in self.clusters:
                self._gather(noise)

    def steps(self, balance: Balance) -> Steps:
        """Those in which it moves. A plain power takes the other side's."""
        processes = [process for process in (balance.load, balance.supply) if process.origin]
        return Steps(common_step(process.step for process in processes or [balance.load]))

    def _add(self, balance: Balance, key: Keys, named: dict[Hashable, Noise]) -> None:
        load, supply = balance.load, balance.supply
        twins = load.origin is supply.origin
        for number, side in enumerate(SIDES):
            process: Process = getattr(balance, side)
            if not (process.origin and process.sigma.value):
                continue
            apart = twins and side == "supply" and balance.correlation is not None
            name = (balance, side) if apart else process.origin
            if name not in named:
                ar, ma = (np.array([float(each) for each in terms]) for terms in (process.ar, process.ma))
                named[name] = Noise(ar, ma, process.step, branch(key, number))
                self._links[named[name]] = []
            elif not (twins and side == "supply"):
                self.notes.append("Balances that name the same process meet the very same noise.")
            self.of[balance, side] = named[name]
        if all((balance, side) in self.of for side in SIDES) and (correlation := self._correlation(balance)):
            if load.step != supply.step:
                mend = "give them the same `step`, or write `correlation = 0`"
                raise MetricError("a load and a supply with unlike steps can't be correlated", balance.span, mend)
            first, second = (self.of[balance, side] for side in SIDES)
            self._links[first].append((second, correlation, balance))
            self._links[second].append((first, correlation, balance))

    def _correlation(self, balance: Balance) -> float:
        if balance.correlation is not None:
            return float(balance.correlation)
        where = f"The load and the supply in `{balance.name}`"
        if balance.load.origin is balance.supply.origin:
            self.notes.append(f"{where} are one process, with the same noise; `correlation` would part them.")
        elif (learnt := learnt_correlation(balance.load, balance.supply)) is not None:
            self.notes.append(f"{where} have a correlation of {learnt:.3f}, learnt from their records row by row.")
            return learnt
        else:
            self.notes.append(f"{where} are taken as independent, since no `correlation` is given.")
        return 0.0

    def _gather(self, first: Noise) -> None:
        """Each noise takes its share of the e of the one that it is stated to be correlated with."""
        rows, noises = {first: np.eye(1, len(self._links))[0]}, [first]
        for noise in noises:
            for other, correlation, balance in self._links[noise]:
                if other not in rows:
                    rows[other] = correlation * rows[noise]
                    rows[other][len(noises)] = math.sqrt(1 - correlation**2)
                    noises.append(other)
                elif abs(rows[other] @ rows[noise] - correlation) > 1e-9:
                    raise MetricError(
                        "this correlation differs from what other balances imply for the same processes",
                        balance.span,
                        "leave it out, or give this balance processes of its own",
                    )
        cluster = Cluster(noises, np.array([row[: len(noises)] for row in rows.values()]))
        self.clusters.update(dict.fromkeys(noises, cluster))


class Series:
    """A cluster's noises in some runs, drawn a stretch at a time."""

    def __init__(self, cluster: Cluster, runs: Keys) -> None:
        self._cluster = cluster
        self._generators = [
            [np.random.Generator(np.random.PCG64(stream)) for stream in streams_of(runs, noise.key).tolist()]
            for noise in cluster.noises
        ]
        self._states = self._stationary_states() if any(len(noise.ar) for noise in cluster.noises) else []
        self._reach = max(len(noise.ma) for noise in cluster.noises)
        self._recent = self._autoregressions(self._reach)
        self._drawn = 1

    def at(self, steps: Indices) -> dict[Noise, Array]:
        """A row for each run and a column for each of some steps, which never go back."""
        count = int(steps[-1]) + 1 - self._drawn
        columns = steps - (self._drawn - 1)
        self._drawn += count
        values = {}
        for number, (noise, new) in enumerate(zip(self._cluster.noises, self._autoregressions(count), strict=True)):
            whole = np.concatenate([self._recent[number], new], axis=1)
            self._recent[number] = whole[:, count:]
            # The runs are averaged as one long row; what mixes two of them falls in the columns that are cut off.
            averaged = np.convolve(whole.ravel(), noise.ma)[: whole.size].reshape(whole.shape)[:, self._reach - 1 :]
            values[noise] = averaged[:, columns]
        return values

    def _normals(self, number: int, count: int) -> Array:
        normals = np.empty((len(self._generators[number]), count))
        for row, generator in zip(normals, self._generators[number], strict=True):
            generator.standard_normal(out=row)
        return normals

    def _mixed(self, weights: Array, normals: Iterable[Array]) -> Array:
        """Not a matrix product, whose rounding would depend on how many runs there are."""
        return sum(weight * each for weight, each in zip(weights, normals, strict=True) if weight)  # type: ignore[return-value]

    def _stationary_states(self) -> list[Array]:
        """For `lfilter`: what the values before the first add to each of the next ones."""
        noises = self._cluster.noises
        normals = np.concatenate([self._normals(n, max(1, len(noise.ar))).T for n, noise in enumerate(noises)])
        before = np.array([self._mixed(weights, normals) for weights in self._cluster.start])
        states = []
        for noise in noises:
            order = len(noise.ar)
            added = [(noise.ar[lag:, None] * before[: order - lag]).sum(axis=0) for lag in range(order)]
            states.append(np.array(added).T)
            before = before[max(1, order) :]
        return states

    def _autoregressions(self, count: int) -> list[Array]:
        normals = [self._normals(number, count) for number in range(len(self._generators))]
        series = [self._mixed(weights, normals) for weights in self._cluster.mixing]
        for number, noise in enumerate(self._cluster.noises):
            if len(noise.ar) and count:
                from scipy import signal

                series[number], self._states[number] = signal.lfilter(
                    [1.0], [1.0, *-noise.ar], series[number], zi=self._states[number]
                )
        return series
