"""The single points of failure that are left with some modules out, for many cases in one pass over the plan."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rbd.engines.core.plan import CELLS_AT_A_TIME, Module, Plan
from rbd.engines.core.votes import VoteRule
from rbd.model.values import Indices


def exposed_leaves(plan: Plan, cases: Sequence[Collection[Module]]) -> Iterator[Indices | None]:
    """For each case the rows of the leaves whose failure would down the system, or None where it is down already."""
    size = len(plan.modules) + sum(len(s.rows) * len(s.rule) for s in plan.stages if not isinstance(s.rule, VoteRule))
    batch = max(1, CELLS_AT_A_TIME // 4 // size)
    for first in range(0, len(cases), batch):
        some = cases[first : first + batch]
        up, critical = np.ones((2, len(plan.modules), len(some)))
        for column, case in enumerate(some):
            up[[plan.row[module] for module in case], column] = 0
        decisive = []
        for stage in plan.stages:
            members = stage.gather(up)
            if isinstance(stage.rule, VoteRule):
                spare = np.array(stage.rule.counts) @ members - stage.rule.need
                works, decides = spare >= 0, members * (spare == 0)
            else:
                works = stage.rule.chances(members, 1 - members)[0] > 0.5
                decides = members * stage.rule.birnbaum(members, 1 - members)[0]
            up[stage.rows] *= works.reshape(len(stage.rows), -1)
            decisive.append(decides.reshape(*stage.member_rows.shape, len(some)))
        for stage, decides in zip(reversed(plan.stages), reversed(decisive), strict=True):
            critical[stage.member_rows] = critical[stage.rows] * up[stage.rows] * decides
        for works, column in zip(up[-1], critical[: len(plan.leaves)].T, strict=True):
            yield np.flatnonzero(column > 0.5) if works else None
