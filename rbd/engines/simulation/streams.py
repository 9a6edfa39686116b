"""Random numbers that are a function of the seed, a part's name, the run and the number of the draw.

So a run comes out the same in any batch and any process, a longer horizon continues the same history, and two designs
meet the same luck. The generator is SplitMix64 (Steele, Lea and Flood), which reaches any draw of any stream directly;
numpy's generators can do that for only one stream at a time.
"""

import hashlib
from enum import IntEnum
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.model.values import Array

Keys: TypeAlias = npt.NDArray[np.uint64]

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_DRAWS_FOR_A_PURPOSE = 1 << 48


class Purpose(IntEnum):
    LIFE = 0
    REPAIR = 1
    IDLE = 2
    CHANCE = 3
    DEMAND = 4
    DELAY = 5
    SAMPLING = 6
    """The estimator's own choices."""


def key_of(text: str) -> Keys:
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return np.array([int.from_bytes(digest, "little")], dtype=np.uint64)


def branch(keys: Keys, numbers: npt.ArrayLike) -> Keys:
    """An unrelated key for each key and whole number, broadcast against each other."""
    mixed: Keys = keys + (np.atleast_1d(numbers).astype(np.uint64) + np.uint64(1)) * _GAMMA
    mixed ^= mixed >> np.uint64(30)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(27)
    mixed *= np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def streams_of(runs: Keys, copies: Keys) -> Keys:
    """A stream for each copy of a part in each run, the copies counting fastest."""
    return branch(runs[:, None], copies).ravel()


def uniforms(streams: Keys, purpose: Purpose, first: int = 0, count: int = 1) -> Array:
    """Strictly between 0 and 1: a row for each stream, and a column for each draw from `first` on."""
    return uniform_at(streams[:, None], purpose, np.arange(first, first + count))


def uniform_at(streams: Keys, purpose: Purpose, numbers: npt.ArrayLike) -> Array:
    """The draws of these numbers, broadcast against the streams."""
    bits = branch(streams, np.add(numbers, purpose * _DRAWS_FOR_A_PURPOSE, dtype=np.int64)) >> np.uint64(12)
    return (bits.view(np.int64) + 0.5) * 2.0**-52
