"""Outages from every step of a long profile at once, as products over a sliding window.

Where nothing ages, all outages that pass a step of the profile use the same matrix there. So the profile is cut into
stretches, each stretch's matrices are multiplied out once, and an outage then crosses a stretch in one dense product.
That costs the moves times (nodes at a cut + steps in a stretch), in place of the moves times the outage's steps.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbd.engines.supply.stock_chain import StockChain
from rbd.engines.supply.timeline import Run
from rbd.model.values import Array, Indices

_STRETCHES = (24, 28, 20, 30, 32, 16, 12, 36, 48)
_LARGEST_ARRAY = 30_000_000
_WORK_TO_SORT_A_MOVE = 25
_SPARSE_WORK, _DENSE_WORK = 0.4, 0.05
"""Of one multiplication in a product of matrices, beside one in a sparse matrix times a vector."""


class _Products(NamedTuple):
    """Each is indexed by stretch first. Rows are the nodes at the stretch's cut, and then its starts."""

    across: Array
    """The chance of each node at the next cut."""
    outcomes: Array
    """By step of the stretch and side (met, missed), before the rows."""


class Windows:
    def __init__(self, chain: StockChain) -> None:
        self._chain = chain
        self._size = next((size for size in _STRETCHES if chain.length % size == 0), 0)
        self._kept: dict[int, Array] = {}

    @functools.cached_property
    def _cut(self) -> tuple[int, int]:
        """The place of the first cut, chosen where few nodes are, and the most nodes at a cut."""
        widths = np.bincount(self._chain.places).reshape(-1, self._size).max(axis=0)
        return int(widths.argmin()), int(widths.min())

    def work(self, steps: float) -> float:
        chain = self._chain
        if not self._size or not chain.plant.fleet.is_ageless:
            return np.inf
        width, stretches = self._cut[1], chain.length // self._size
        if max(len(chain.states) // self._size, stretches * 2 * self._size) * (width + self._size) > _LARGEST_ARRAY:
            return np.inf
        once = len(chain.moves.sources) * (_WORK_TO_SORT_A_MOVE + _SPARSE_WORK * (width + self._size))
        return once + steps * stretches * (_DENSE_WORK * width * (width + 2 * self._size) + 1000)

    def after(self, count: int) -> Array:
        """As `StockOutage.survival` gives for a whole count of steps."""
        size, starts = self._size, np.arange(self._size)
        crossed, step = divmod(count - 1, size)
        sooner, later = starts[: size - step], starts[size - step :]
        parts = [self._outcomes(crossed)[:, sooner + step, :, sooner]]
        parts += [self._outcomes(crossed + 1)[:, later + step - size, :, later]] if step else []
        return np.roll(np.concatenate(parts).transpose(2, 1, 0).reshape(2, -1), self._cut[0], axis=1)

    def _outcomes(self, crossed: int) -> Array:
        """In the stretch after so many cuts: by the stretch of the start, step, side and start."""
        outcomes, width = self._products.outcomes, self._cut[1]
        if not crossed:
            return outcomes[..., width:]
        if crossed not in self._kept:
            found = outcomes[..., :width].reshape(len(outcomes), -1, width) @ self._run.at(crossed - 1)
            self._kept = {other: each for other, each in self._kept.items() if other == crossed - 1}
            self._kept[crossed] = np.roll(found, -crossed, axis=0).reshape(len(outcomes), self._size, 2, self._size)
        return self._kept[crossed]

    @functools.cached_property
    def _run(self) -> Run[Array]:
        return Run(functools.partial(_crossings, self._products.across))

    @functools.cached_property
    def _products(self) -> _Products:
        """All stretches go through their steps together."""
        from scipy import sparse

        chain, size, (first, width) = self._chain, self._size, self._cut
        stretches = chain.length // size
        stretch, step = np.divmod((np.arange(chain.length) - first) % chain.length, size)
        order, rank, edges = _sorted_by((step * stretches + stretch)[chain.places], chain.length)
        matrix = sparse.csr_array(
            (next(chain.chances()), (rank[chain.moves.targets], rank[chain.moves.sources])), shape=(len(rank),) * 2
        )
        start, missed = chain.start(chain.plant.hours)[order], chain.missed[order]
        firsts, at_cuts = edges[::stretches], np.arange(edges[stretches])
        which = np.repeat(np.arange(stretches), np.diff(edges[: stretches + 1]))
        chances, outcomes = np.zeros((len(at_cuts), width + size)), np.empty((stretches, size, 2, width + size))
        chances[at_cuts, at_cuts - edges[which]] = 1
        for number in range(size):
            own, following = slice(*firsts[number : number + 2]), (number + 1) % size
            chances[:, width + number] = start[own]
            nodes, bounds = np.arange(len(chances)), edges[number * stretches :][: stretches + 1] - own.start
            for side, weights in enumerate([1 - missed[own], missed[own]]):
                outcomes[:, number, side] = sparse.csr_array((weights, nodes, bounds)) @ chances
            rows = matrix[firsts[following] : firsts[following + 1]]
            rows = sparse.csr_array((rows.data, rows.indices - own.start, rows.indptr), (rows.shape[0], len(chances)))
            chances = np.asarray(rows @ chances)
        across = np.zeros((stretches, width, width + size))
        across[which - 1, at_cuts - edges[which]] = chances
        return _Products(across, outcomes)


def _crossings(across: Array) -> Iterator[Array]:
    """At each cut after the start: by the stretch that it begins, node and start."""
    width = across.shape[1]
    through, chances = np.ascontiguousarray(across[..., :width]), across[..., width:]
    while True:
        yield (chances := np.roll(chances, 1, axis=0))
        chances = through @ chances


def _sorted_by(keys: Indices, count: int) -> tuple[Indices, Indices, Indices]:
    """The order that sorts keys below `count`, each one's place in it, and where each key's run begins."""
    order = np.argsort(keys.astype(np.min_scalar_type(count)), kind="stable")
    rank = np.empty(len(keys), dtype=np.int32)
    rank[order] = np.arange(len(keys))
    return order, rank, np.append(0, np.bincount(keys, minlength=count).cumsum())  # type: ignore[return-value]
