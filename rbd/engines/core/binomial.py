"""The binomial distribution, with small chances on either side kept to full precision.

`p` and `q` are the chances of success and failure, one for each case. Results have a row for each count.
"""

import numpy as np

from rbd.model.values import Array, Indices

LARGEST_TABLE = 2000
"""Up to this many trials the whole distribution is tabulated, which spares the import of scipy."""


def tails(trials: int, counts: Indices, p: Array, q: Array) -> tuple[Array, Array]:
    """The chances of at least, and of fewer than, each count of successes."""
    counts = np.clip(counts, 0, trials + 1)
    if trials <= LARGEST_TABLE:
        table, zero = _table(trials, p, q), np.zeros((1, len(p)))
        at_least = np.concatenate([table[::-1].cumsum(axis=0)[::-1], zero])
        return at_least[counts], np.concatenate([zero, table.cumsum(axis=0)])[counts]
    from scipy import special

    k = np.clip(counts, 1, trials)[:, None].astype(float)
    rare = p <= q
    a, b, x = np.where(rare, k, trials - k + 1), np.where(rare, trials - k + 1, k), np.minimum(p, q)
    lower, upper = special.betainc(a, b, x), special.betaincc(a, b, x)
    at_least, fewer = np.where(rare, lower, upper), np.where(rare, upper, lower)
    at_least[counts == 0], fewer[counts == 0] = 1, 0
    at_least[counts > trials], fewer[counts > trials] = 0, 1
    return at_least, fewer


def masses(trials: int, first: int, stop: int, p: Array, q: Array) -> Array:
    """The chances of exactly `first`, `first + 1`, ... successes, up to `stop` or all the trials."""
    if trials == 1:
        return np.stack([q, p])[first:stop]
    if trials <= LARGEST_TABLE:
        return _table(trials, p, q)[first:stop]
    at_least, fewer = tails(trials, np.arange(first, min(stop, trials + 1) + 1), p, q)
    return np.where(at_least[:-1] < fewer[1:], at_least[:-1] - at_least[1:], fewer[1:] - fewer[:-1])


def _table(trials: int, p: Array, q: Array) -> Array:
    """Each term from its neighbour, outward from the mode, so that nothing overflows or cancels."""
    successes = np.arange(trials)[:, None]
    more, fewer = (trials - successes) * p, (successes + 1) * q
    larger = np.maximum(more, fewer)
    table = np.ones((trials + 1, len(p)))
    table[1:] = (more / larger).cumprod(axis=0)
    table[:-1] *= (fewer / larger)[::-1].cumprod(axis=0)[::-1]
    return table / table.sum(axis=0)  # type: ignore[no-any-return]
