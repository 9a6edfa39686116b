"""For Fussell-Vesely importance: the probability that the rest of some minimal cut set with a given event occurs.

Each event takes a binary decision diagram of its own, made from the cut sets' zero-suppressed diagram. Their size can
be exponential, and is limited.
"""

from __future__ import annotations

from collections.abc import Set

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError

from rbd.engines.bdd.decision_diagram import DOWN, DecisionDiagram
from rbd.engines.bdd.export import USABLE_SHARE, export, new_manager
from rbd.engines.cuts.families import minimal_cut_sets
from rbd.model.limits import Limit
from rbd.model.structure import Node
from rbd.model.values import Array

COMPLETION_NODES = Limit("RBD_MAX_FUSSELL_VESELY_NODES", 4_000_000, "nodes for Fussell-Vesely importance")

# A node that Python visits costs as much time as this many that oxidd makes.
_NODES_PER_VISIT = 8
_LARGEST_CACHE = 1 << 20


def completion_chances(diagram: DecisionDiagram, lost: Set[int], up: Array, down: Array, system: Node) -> Array:
    """A row for each variable and a column for each case. Each variable needs a decision diagram of its own."""
    chances = np.zeros_like(up)
    if not diagram.levels:
        return chances
    refusal = COMPLETION_NODES.refusal(f"the shared part of `{system.name}`", system.span)
    most = COMPLETION_NODES.value
    visits = most // _NODES_PER_VISIT
    if len(diagram) > visits:
        raise refusal
    cut_sets = minimal_cut_sets(diagram, lost, system, spare_room=min(2 * visits, len(diagram) ** 3))
    levels = len(diagram.levels)
    manager = new_manager(BDDManager, levels, most, min(_LARGEST_CACHE, levels**2 * len(diagram)))
    # For each family, the function "none of its sets is wholly down".
    intact = {cut_sets.manager.empty(): manager.true(), cut_sets.manager.base(): manager.false()}
    functions = []
    try:
        works = [manager.var(level) for level in range(levels)]
        for level in range(levels):
            pending = [rests := cut_sets.subset1(level)]
            while pending:
                family = pending.pop()
                if family in intact or not (branches := family.cofactors()):
                    continue
                taken, passed = map(intact.get, branches)
                if taken is None or passed is None:
                    pending += [family, *branches]
                    continue
                intact[family] = works[family.node_level() or 0].ite(passed, passed & taken)
                if len(intact) > visits or manager.approx_num_inner_nodes() > USABLE_SHARE * most:
                    raise refusal
            functions.append(intact[rests])
    except DDMemoryError:
        raise refusal from None
    completions, roots = export(functions, diagram.order)
    chances[diagram.order] = completions.reaching(DOWN, up, down)[roots]
    return chances
