"""A tally of running times that takes the same memory however many there are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.model.values import Array, Indices

GROUPS = 32
"""Runs are tallied in so many groups, whose scatter shows how far the running times within a run are alike."""

# A bin is a float's exponent and first 7 bits: 128 to each doubling, from 2^-24 h (0.2 ms) to 2^72 h.
_SHIFT = 52 - 7
_FIRST_BIN = (1023 - 24) << 7
_BINS = 96 << 7


class Tally(NamedTuple):
    """Of some runs; only what isn't empty is listed."""

    cells: Indices
    counts: Indices
    bins: Indices
    least: Array
    most: Array

    @staticmethod
    def of(durations: Array, cut_off: npt.NDArray[np.bool_], runs: Indices) -> Tally:
        """`cut_off` marks those that were still going on when their run ended."""
        cells = (cut_off * GROUPS + runs % GROUPS) * _BINS + _bins(durations)
        ended = np.sort(durations[~cut_off])
        bins, firsts, counts = np.unique(_bins(ended), return_index=True, return_counts=True)
        return Tally(*np.unique(cells, return_counts=True), bins, ended[firsts], ended[firsts + counts - 1])


def _bins(durations: Array) -> Indices:
    return np.clip((np.ascontiguousarray(durations).view(np.int64) >> _SHIFT) - _FIRST_BIN, 0, _BINS - 1)


class Bins(NamedTuple):
    """Those that hold something, in order. The counts have a row for each group of runs."""

    ended: Indices
    cut_off: Indices
    least: Array
    """The shortest running time that ended in the bin, or the bin's edge where none did."""
    most: Array


class RunningTimes:
    def __init__(self) -> None:
        self._counts = np.zeros((2, GROUPS, _BINS), dtype=np.intp)
        self._least, self._most = np.full(_BINS, np.inf), np.zeros(_BINS)

    def add(self, tally: Tally) -> None:
        self._counts.reshape(-1)[tally.cells] += tally.counts
        self._least[tally.bins] = np.minimum(self._least[tally.bins], tally.least)
        self._most[tally.bins] = np.maximum(self._most[tally.bins], tally.most)

    def bins(self) -> Bins:
        used = np.flatnonzero(self._counts.any(axis=(0, 1)))
        ended, cut_off = self._counts[:, :, used]
        edges = ((used + _FIRST_BIN) << _SHIFT).view(np.float64)
        seen = ended.any(axis=0)
        return Bins(ended, cut_off, np.where(seen, self._least[used], edges), np.where(seen, self._most[used], edges))
