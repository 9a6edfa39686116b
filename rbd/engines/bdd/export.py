"""Making oxidd's managers, and reading their diagrams into arrays."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.zbdd import ZBDDManager

from rbd.engines.bdd.decision_diagram import DOWN, FIRST_NODE, UP, DecisionDiagram, Level
from rbd.engines.bdd.memory import STACK_BYTES, require_memory
from rbd.model.errors import ModelError

_Manager = TypeVar("_Manager", BDDManager, ZBDDManager)

USABLE_SHARE = 0.9
"""Past this share of its capacity oxidd collects garbage in the background, which leaves the outcome to chance."""

_TERMINALS = {"F": DOWN, "T": UP, "E": DOWN, "B": UP}

# With the hash tables, which grow later; a cache's size is rounded up to a power of two.
_BYTES_PER_NODE, _BYTES_PER_CACHE_ENTRY = 32, 40

# Otherwise each manager reserves 1 GB for its worker thread's stack.
os.environ.setdefault("OXIDD_STACK_SIZE", str(STACK_BYTES))


def new_manager(kind: type[_Manager], variables: int, capacity: int, cache: int) -> _Manager:
    """An operation that needs more than `capacity` nodes raises `DDMemoryError`."""
    require_memory(_BYTES_PER_NODE * capacity + _BYTES_PER_CACHE_ENTRY * cache)
    # A zero-suppressed manager aborts unless it has room for a node of its own on each level.
    manager = kind(capacity + variables + FIRST_NODE, cache, 1)
    manager.add_vars(variables)
    return manager


def export(functions: Sequence[Any], order: Sequence[int]) -> tuple[DecisionDiagram, list[int]]:
    """The diagram of the first function, holding the nodes of all, and the root of each.

    `order` gives the variable on each of the manager's levels. For families of sets, `DOWN` is the empty family and
    `UP` holds the empty set. This goes through DDDMP text, which comes grouped by level and is far quicker than
    walking the nodes.
    """
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "diagram.dddmp")
            functions[0].manager.export_dddmp(path, functions, ascii=True)
            header, terminals, table = _read(path)
    except OSError as error:
        raise ModelError(f"can't use a temporary file: {error}", mend="set TMPDIR to a folder with room") from None
    # The text numbers its lines from 1, and has only the terminals that are in use.
    node_of = np.concatenate([[DOWN], terminals, np.arange(FIRST_NODE, FIRST_NODE + len(table))]).astype(np.intp)
    support = [order[int(level)] for level in header[".ids"]]
    edges = np.flatnonzero(np.diff(table[:, 0], prepend=-1, append=-1)).tolist()
    levels = tuple(
        Level(support[table[start, 0]], slice(FIRST_NODE + start, FIRST_NODE + stop)) for start, stop in pairwise(edges)
    )
    high, low = (np.concatenate([[DOWN, UP], node_of[table[:, column]]]) for column in (1, 2))
    roots = [int(node_of[int(root)]) for root in header[".rootids"]]
    return DecisionDiagram(high, low, levels, roots[0]), roots


def _read(path: Path) -> tuple[dict[str, list[str]], list[int], Any]:
    """The header, the terminals, and a row of level, high and low for each other node."""
    with path.open() as file:
        header = {}
        while (words := file.readline().split())[0] != ".nodes":
            header[words[0]] = words[1:]
        terminals = []
        while len(words := file.readline().split()) > 1 and words[1] in _TERMINALS:
            terminals.append(_TERMINALS[words[1]])
    if words == [".end"]:
        return header, terminals, np.empty((0, 3), dtype=np.int32)
    skipped = len(header) + 1 + len(terminals)
    return header, terminals, np.loadtxt(path, np.int32, ".", skiprows=skipped, usecols=(1, 2, 3), ndmin=2)
