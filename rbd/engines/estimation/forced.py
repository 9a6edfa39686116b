"""One system with each of many things out in turn, all in one set of runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.estimation import scope
from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.parts import SampledPart, long_run_figures
from rbd.engines.estimation.refinement import Effort, Goal
from rbd.engines.estimation.sampling import Sampler
from rbd.engines.estimation.scores import Scores
from rbd.engines.estimation.starts import Case
from rbd.model.copies import write_out
from rbd.model.equipment import Equipment
from rbd.model.estimation import Estimation
from rbd.model.forcing import forced_out
from rbd.model.metrics import METRICS
from rbd.model.rewrites import replaced
from rbd.model.structure import Node, Reserve, Unit, descendants, in_series, parts, units
from rbd.model.walk import post_order

COARSER = 4
"""Figures with something out are many, and are worked to a precision this many times as coarse."""


def with_switches(system: Node, cases: Sequence[Sequence[str]]) -> tuple[Node, list[Case]]:
    """The system written out, with a unit that never fails in series with each named block, and each case's units."""
    root, switches = write_out(system), {}
    wanted = {name for names in cases for name in names}

    def switched(old: Node, new: Node) -> Node:
        if not old.title or old.name not in wanted or isinstance(old, Unit):
            return new
        switches[old.name] = Unit(equipment=Equipment("out"), path=(f"{old.name} (out)",), span=old.span)
        return in_series((new, switches[old.name]), old)

    root = replaced(root, switched)
    named = {unit.name: unit for unit in units(root)} | switches
    found = []
    for names in cases:
        # What is only there for a block that is out takes no crew and no part.
        cut = {switches[name] for name in names if name in switches}
        in_use = set(post_order([root], lambda node: () if cut.intersection(node.members) else parts(node)))  # noqa: B023
        found.append(
            Case(
                frozenset({*(named[name] for name in names), *(set(named.values()) - in_use - set(switches.values()))})
            )
        )
    return root, found


def estimated_window_risks(
    system: Node, hours: float, cases: Sequence[Sequence[str]], context: EvaluationContext
) -> list[Figure]:
    """For each case, the chance of an outage within `hours`, from the long-run state of what is left, given up.

    By Palm's formula that is the rate of failures, times the mean of the smaller of the window and the time up before.
    """
    estimation = context.estimation or Estimation()
    scope.check(system, METRICS["failure_frequency"])
    claiming = {
        node.name for node in descendants(write_out(system)) if any(isinstance(n, Reserve) for n in descendants(node))
    }
    apart = [names for names in cases if claiming.intersection(names)]  # With a switch, these would claim for good.
    together = [names for names in cases if names not in apart]
    figures = {
        tuple(names): estimated_window_risks(forced_out(system, names), hours, [()], context)[0] for names in apart
    }
    if together:
        root, outs = with_switches(system, together)
        part, effort = SampledPart(root, estimation.seed), Effort.of(system, context, 0.4)
        plant = part.plant("long_run")
        scores = Scores(plant.simulator, plant.branches, "long_run", window=hours)
        sampler = effort.start(Sampler(plant, "long_run", part.long_run_window(), estimation.seed, scores, outs))

        def risks() -> list[Estimate]:
            exposed = (sampler.mean(scores["exposed"], hours * sampler.can_fail, case) for case in range(len(outs)))
            ups = [1 - long_run_figures(sampler, case)[0] for case in range(len(outs))]
            return [
                each / sampler.window / up if up.value > 0 else Estimate(1.0)
                for each, up in zip(exposed, ups, strict=True)
            ]

        effort.refine(lambda: [Goal.relative(each, COARSER * estimation.precision) for each in risks()])
        context.note_estimates()
        for names, risk in zip(together, risks(), strict=True):
            value, low, high = np.minimum([[risk.value], *zip(risk.interval())], 1)
            figures[tuple(names)] = Figure(value, low, high, "estimated")
    return [figures[tuple(names)] for names in cases]
