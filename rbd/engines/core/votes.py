"""Series, parallel and k-of-n groups of independent members, with no subtraction of nearly equal probabilities.

Series and parallel are products, linear in the members. k-of-n convolves the members' binomial distributions, in
O(members x min(k, n - k + 1)). Arrays have a row for each member and a column for each case. Member `i` has `counts[i]`
identical copies.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbd.engines.core import binomial
from rbd.model.values import Array


@dataclass(frozen=True)
class VoteRule:
    """Works while `need` members do."""

    need: int
    counts: tuple[int, ...]

    @property
    def to_fail(self) -> int:
        """How many members must be down for the group to be."""
        return sum(self.counts) - self.need + 1

    @property
    def work(self) -> int:
        """About how many numbers one case takes."""
        threshold = min(self.need, self.to_fail)
        if threshold <= 1:
            return len(self.counts)
        lengths = sorted(min(count, threshold) for count in self.counts)
        convolutions = sum(lengths[:-2]) + min(len(lengths) - 1, 2)
        return convolutions * threshold + min(max(self.counts), binomial.LARGEST_TABLE)

    def chances(self, up: Array, down: Array) -> tuple[Array, Array]:
        if min(self.need, self.to_fail) <= 0:
            works = np.full(up.shape[1], float(self.need <= 0))
            return works, 1 - works
        if self.to_fail == 1:
            return _all(self.counts, up, down)
        if self.need == 1:
            return _all(self.counts, down, up)[::-1]
        if self.need <= self.to_fail:
            return _at_least(self.need, self.counts, up, down)
        return _at_least(self.to_fail, self.counts, down, up)[::-1]

    def birnbaum(self, up: Array, down: Array) -> Array:
        """For one copy of each member, the probability that it is critical to the group."""
        threshold, p, q = (self.need, up, down) if self.need <= self.to_fail else (self.to_fail, down, up)
        if threshold <= 0:
            return np.zeros_like(up)
        if threshold == 1:
            return _all_others(self.counts, q, p)
        return _others_exactly(threshold - 1, self.counts, p, q)


def _logarithm(p: Array, q: Array) -> Array:
    # The floor keeps zero times the logarithm of zero from being undefined.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(np.where(q < 0.5, np.log1p(-q), np.log(p)), -1e6)


def _power(p: Array, logarithm: Array, exponents: Array) -> Array:
    return p if (exponents == 1).all() else np.where(exponents == 1, p, np.exp(exponents * logarithm))


def _all(counts: tuple[int, ...], p: Array, q: Array) -> tuple[Array, Array]:
    """That all succeed, and that one doesn't."""
    if counts == (1,):
        return p[0], q[0]
    if counts == (1, 1):
        return p[0] * p[1], np.minimum(q[0] + p[0] * q[1], 1)
    exponents, logarithm = np.array(counts, dtype=float)[:, None], _logarithm(p, q)
    total = (exponents * logarithm).sum(axis=0)
    return np.where(total > -1, np.exp(total), _power(p, logarithm, exponents).prod(axis=0)), 0 - np.expm1(total)


def _all_others(counts: tuple[int, ...], p: Array, q: Array) -> Array:
    exponents, logarithm = np.array(counts, dtype=float)[:, None], _logarithm(p, q)
    whole = _power(p, logarithm, exponents)
    others = _power(p, logarithm, exponents - 1).copy()
    others[1:] *= whole[:-1].cumprod(axis=0)
    others[:-1] *= whole[:0:-1].cumprod(axis=0)[::-1]
    return others


def _at_least(threshold: int, counts: tuple[int, ...], p: Array, q: Array) -> tuple[Array, Array]:
    """That `threshold` or more succeed, and that fewer do, in O(members x threshold)."""
    *others, largest = sorted(range(len(counts)), key=counts.__getitem__)
    # The chances of `fewest`, `fewest + 1`, ... successes so far, for the counts that leave the outcome open.
    exactly = np.ones((1, p.shape[1]))
    fewest, remaining = 0, sum(counts)
    reached, missed = np.zeros(p.shape[1]), np.zeros(p.shape[1])
    for member in others:
        count = counts[member]
        remaining -= count
        if count == 1:
            grown = np.empty((len(exactly) + 1, p.shape[1]))
            np.multiply(exactly, q[member], out=grown[:-1])
            grown[-1] = 0
            exactly *= p[member]
            grown[1:] += exactly
            reached += grown[threshold - fewest :].sum(axis=0)
            exactly = grown[: threshold - fewest]
        else:
            needed = threshold - fewest - np.arange(len(exactly))
            reached += (exactly * binomial.tails(count, needed, p[member], q[member])[0]).sum(axis=0)
            exactly = _convolve(exactly, binomial.masses(count, 0, threshold, p[member], q[member]), threshold - fewest)
        hopeless = max(0, threshold - remaining - fewest)
        missed += exactly[:hopeless].sum(axis=0)
        exactly, fewest = exactly[hopeless:], fewest + hopeless
    needed = threshold - fewest - np.arange(len(exactly))
    enough, too_few = binomial.tails(counts[largest], needed, p[largest], q[largest])
    reached, missed = reached + (exactly * enough).sum(axis=0), missed + (exactly * too_few).sum(axis=0)
    total = reached + missed
    return reached / total, missed / total


def _others_exactly(wanted: int, counts: tuple[int, ...], p: Array, q: Array) -> Array:
    """For one copy of each member, that exactly `wanted` of all the others succeed."""
    if len(counts) == 1:
        return binomial.masses(counts[0] - 1, wanted, wanted + 1, p[0], q[0])

    def joined(chances: Array, member: int, count: int) -> Array:
        if not count:
            return chances
        return _convolve(chances, binomial.masses(count, 0, wanted + 1, p[member], q[member]), wanted + 1)

    earlier = np.ones((1, p.shape[1]))
    later = [earlier]
    for member in range(len(counts) - 1, 0, -1):
        later.append(joined(later[-1], member, counts[member]))
    result = np.empty_like(p)
    for member, count in enumerate(counts):
        shorter, longer = sorted([earlier, later.pop()], key=len)
        left = joined(shorter, member, count - 1)
        first = max(0, wanted + 1 - len(longer))
        taken = np.arange(first, len(left))
        result[member] = (left[first:] * longer[wanted - taken]).sum(axis=0)
        if later:
            earlier = joined(earlier, member, count)
    return result


def _convolve(first: Array, second: Array, length: int) -> Array:
    shorter, longer = sorted([first[:length], second[:length]], key=len)
    result = np.zeros((min(length, len(first) + len(second) - 1), first.shape[1]))
    for shift, chance in enumerate(shorter):
        part = longer[: len(result) - shift]
        result[shift : shift + len(part)] += chance * part
    return result
