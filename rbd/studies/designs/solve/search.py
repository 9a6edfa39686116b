"""Finding where along one input the requirements are met.

The search spreads from the model's own value by growing factors. It then narrows each gap across which something
changes: a verdict, validity, or a comparison in the model. Where nothing meets the target it also climbs the best peak.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count, pairwise
from typing import Any

from rbd.engines.core.evaluation import CompiledSystem
from rbd.language.design import Design
from rbd.language.fragments import setting_from_number
from rbd.model.definition import Definition, Requirement
from rbd.model.dimensions import NUMBER, Dimension
from rbd.model.errors import ModelError
from rbd.model.expressions import COMPARISONS, subexpressions, value_at
from rbd.model.limits import Limit
from rbd.model.structure import Supply, descendants
from rbd.model.supplies import has_stocks
from rbd.studies.checking import LOOKS, check_requirements
from rbd.studies.designs.solve import doubts
from rbd.studies.designs.solve.scales import Scale
from rbd.studies.estimating import coarse

TRIALS = Limit("RBD_MAX_SOLVE_TRIALS", 2_000, "values tried by `solve`")
ESTIMATED_TRIALS = Limit("RBD_MAX_SOLVE_ESTIMATES", 150, "values tried by `solve` whose figures are estimates")

_FACTORS = [Fraction(factor) for factor in (1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e6, 1e9, 1e12)]
_LEAST_REACH = 3
_PLATEAU = 6
"""Fewer steps along a ray are too short for noisy margins to show that it leads nowhere."""
_PARTS_OF_A_RANGE = 16
_USUAL_TRIALS, _USUAL_ESTIMATES = 60, 14
ROUGH_DIGITS = 3
_LEVEL = 1e-10
"""Margins this near, relatively, are the same."""


@dataclass(frozen=True, eq=False)
class Probe:
    """One value that was tried."""

    value: Fraction
    records: Sequence[Mapping[str, Any]] = ()
    """As `Model.check` gives them."""
    branches: tuple[object, ...] = ()
    """The outcome of each comparison in the model."""
    fault: str | None = None
    """Why the design is invalid or can't be judged."""
    is_valid: bool = True
    is_rough: bool = False
    """It rests on an estimate, or on binned charge or fuel, which takes seconds and is good to only a few digits."""
    is_coarse: bool = False
    """Its estimates are so far from their targets that a first look was enough."""

    @property
    def is_estimated(self) -> bool:
        return any(record.get("method") == "estimated" for record in self.records)

    @property
    def may_meet(self) -> bool:
        """It meets the requirements, or the intervals leave that open."""
        return not self.fault and all(record["met"] is not False for record in self.records)

    @property
    def meets(self) -> bool:
        return not self.fault and all(record["met"] for record in self.records)

    @property
    def unmet(self) -> list[Mapping[str, Any]]:
        return [record for record in self.records if not record["met"]]

    @cached_property
    def margins(self) -> list[float]:
        """Each as a share of what its target allows, so that those of unlike metrics compare."""
        return [record["margin"] / (doubts.allowance(record) or 1) for record in self.records]

    @property
    def merit(self) -> tuple[bool, int, float]:
        """How near it comes. Staying within a budget comes first, so that the best is the best that it buys."""
        within_budget = all(record["metric"] != "cost" for record in self.unmet)
        return within_budget, -len(self.unmet), min(self.margins)

    def is_level_with(self, other: Probe) -> bool:
        noise = (self._noise + other._noise) / 2
        is_close = math.isclose(self.merit[2], other.merit[2], rel_tol=_LEVEL, abs_tol=noise)
        return self.merit[:2] == other.merit[:2] and is_close

    @cached_property
    def _noise(self) -> float:
        """In its least margin."""
        record = self.records[self.margins.index(min(self.margins))]
        error = doubts.error_of(record) / (doubts.allowance(record) or 1)
        return error if record.get("method") == "estimated" and math.isfinite(error) else 0.0


@dataclass(frozen=True)
class Problem:
    base: Design
    name: str
    dimension: Dimension
    requirements: Callable[[Design], Sequence[Requirement]]

    def design(self, value: Fraction) -> Design:
        return self.base.with_terms({self.name: setting_from_number(self.name, value, self.dimension)})

    def probe(self, value: Fraction, *, finely: bool = False) -> Probe:
        try:
            design = self.design(value)
            requirements = self.requirements(design)
        except ModelError as error:
            return Probe(value, fault=error.reason, is_valid=False)
        compiled = {name: CompiledSystem(root) for name, root in design.definition.systems.items()}
        estimation = design.estimation
        records = check_requirements(requirements, compiled, estimation if finely else coarse(estimation), looks=(1,))
        is_estimated = any(record.get("method") == "estimated" for record in records)
        is_out = any(record["met"] is False and not doubts.is_near(record) for record in records)
        if not finely and not is_out and any(map(doubts.is_near, records)):
            # A count has no neighbour close by to fall back on, so it is looked at as closely as `check` does.
            looks = LOOKS if self.name in design.definition.counting else (1,)
            records, finely = check_requirements(requirements, compiled, estimation, looks=looks), True
        unknown = (f"`{r['requirement']}` can't be checked: {r['notes'][0]}" for r in records if r["value"] is None)
        noted = (each for each, r in zip(requirements, records, strict=True) if r["notes"] and r["value"] is not None)
        inexact = (design.definition.system(name) for each in noted for name in each.systems)
        is_rough = any(isinstance(n, Supply) and has_stocks(n) for system in inexact for n in descendants(system))
        branches, fault = _branches(design.definition, requirements), next(unknown, None)
        return Probe(value, records, branches, fault, True, is_rough or is_estimated, is_estimated and not finely)


def _branches(definition: Definition, requirements: Sequence[Requirement]) -> tuple[object, ...]:
    times = [Fraction(each.time.value) for each in requirements if each.time]
    figures = [each.expression for each in definition.inputs.values()]
    figures += (each.expression for each in definition.constraints)
    tests = [node for node in subexpressions(figures) if node.operator in COMPARISONS]
    outcomes = (value_at(test, time) if test.timed else test.value for test in tests for time in times or [Fraction()])
    return tuple(outcome == 1 for outcome in outcomes)


class Search:
    def __init__(self, problem: Problem, scale: Scale, progress: Callable[[int, int], None] | None) -> None:
        self._problem, self._scale, self._progress = problem, scale, progress
        self._probes: dict[Fraction, Probe] = {}

    @property
    def probes(self) -> list[Probe]:
        """In rising order."""
        return [self._probes[value] for value in sorted(self._probes)]

    def probe(self, value: Fraction) -> Probe:
        if value not in self._probes:
            TRIALS.check(len(self._probes) + 1, f"the search for `{self._problem.name}`")
            estimated = sum(probe.is_estimated for probe in self._probes.values())
            ESTIMATED_TRIALS.check(estimated + 1, f"the search for `{self._problem.name}`")
            self._probes[value] = self._problem.probe(value)
            if self._progress:
                usual = _USUAL_ESTIMATES if estimated else _USUAL_TRIALS
                self._progress(len(self._probes), max(usual, len(self._probes) + usual // 6))
        return self._probes[value]

    def finely(self, probe: Probe) -> Probe:
        """With estimates as precise as was asked, for showing."""
        fine = self._problem.probe(probe.value, finely=True) if probe.is_coarse else probe
        return fine if not fine.fault and (fine.meets, fine.may_meet) == (probe.meets, probe.may_meet) else probe

    def cover(self, low: Fraction, high: Fraction) -> None:
        """Try values all over a range."""
        scale = self._scale
        middle = scale.nearest((low + high) / 2)
        is_slow = low <= middle <= high and self.probe(middle).is_estimated
        parts = _PARTS_OF_A_RANGE // (4 if is_slow else 1)
        values = [low + (high - low) * n / parts for n in range(parts + 1)]
        values += (high / factor for factor in _FACTORS[5 : 8 if is_slow else None])
        if scale.spacing:
            values = [*map(scale.nearest, (*values, low + scale.spacing, high - scale.spacing))]
        else:
            values = [low, *map(scale.nearest, values[1:]), high]
        for value in (*values, scale.nearest(scale.own), scale.nearest(Fraction(0))):
            if low <= value <= high:
                self.probe(value)

    def spread(self) -> None:
        """Try values ever further from the model's own. They are negative only if that is."""
        scale = self._scale
        start = self.probe(scale.nearest(scale.own))
        for bound in (0, 1) if self._problem.dimension == NUMBER else (0,):
            self.probe(scale.nearest(Fraction(bound)))
        size = abs(scale.own) or scale.spacing or Fraction(1)
        rays = {(sign, way): [start] for sign in ((1, -1) if scale.own < 0 else (1,)) for way in (-1, 1)}
        for factor in _FACTORS:
            for (sign, way), trail in rays.items():
                if (value := scale.nearest(sign * size * factor**way)) != trail[-1].value:
                    trail.append(self.probe(value))
            rays = {
                ray: trail
                for ray, trail in rays.items()
                if (factor < _LEAST_REACH and not trail[-1].is_rough) or self._leads_on(trail)
            }

    def _leads_on(self, trail: list[Probe]) -> bool:
        last, judged = trail[-1], [probe for probe in trail if not probe.fault]
        if len(judged) < 2 and not (last.fault and last.is_valid):
            return True
        if last.fault:
            return not judged or not last.is_valid  # Past a limit, going further only costs more.
        if last.may_meet and not last.meets:  # Undecided: on to a value that is clear of the target.
            return len(judged) < _PLATEAU or not last.is_level_with(judged[-3])
        if {probe.meets for probe in self._probes.values() if not probe.fault} == {True, False}:
            return last.meets and any(
                now < before for now, before in zip(last.margins, judged[-2].margins, strict=True)
            )
        if last.is_rough and not last.is_level_with(judged[-2]) and (last.merit > judged[-2].merit) == last.meets:
            return False  # It leads away from the target.
        if (
            last.is_estimated
            and last.is_level_with(judged[-2])
            and len(judged) > (2 if self._scale.spacing else _PLATEAU)
        ):
            return not last.is_level_with(judged[-3])  # It has ceased to matter, as far as the noise shows.
        # More copies cost more to work out, so a count stops once it has ceased to matter.
        return not (self._scale.spacing and last.is_level_with(judged[-2]) and not last.is_level_with(judged[0]))

    def narrow(self) -> None:
        for turn in count():
            values = [self._between(low, high, turn) for low, high in self._open_gaps()]
            if all(value is None for value in values):
                return
            for value in values:
                if value is not None:
                    self.probe(value)

    def _between(self, low: Probe, high: Probe, turn: int) -> Fraction | None:
        """Halving takes turns with guessing, where the margins may be smooth."""
        pairs = [] if low.fault or high.fault else zip(low.records, high.records, strict=True)
        changes = [(first, second) for first, second in pairs if first["met"] != second["met"]]
        if low.branches == high.branches and changes and all("interval" in a or "interval" in b for a, b in changes):
            return self._within_doubt(low, high, changes, turn)
        if low.is_rough or high.is_rough:
            scale, guesses = self._scale._replace(digits=ROUGH_DIGITS), turn % 4 < 3
        else:
            scale, guesses = (
                self._scale,
                turn % 2 == 1 and self._problem.name not in self._problem.base.definition.structural,
            )
        return scale.between(low.value, high.value, _crossing(low, high) if guesses else None)

    def _within_doubt(
        self, low: Probe, high: Probe, changes: list[tuple[doubts.Record, doubts.Record]], turn: int
    ) -> Fraction | None:
        precision = self._problem.base.estimation.precision
        digits = max(ROUGH_DIGITS, 1 + math.ceil(-math.log10(precision))) if low.is_estimated else ROUGH_DIGITS
        scale = self._scale._replace(digits=digits) if low.is_rough or high.is_rough else self._scale
        for first, second in changes:
            for record in sorted((first, second), key=lambda record: not record["met"]):
                if record["met"] is not None and (scale.spacing or not doubts.is_just_clear(record)):
                    guess = doubts.aim(
                        [(low.value, first), (high.value, second)], 1 if record["met"] else -1, precision
                    )
                    return scale.between(low.value, high.value, guess if turn % 4 < 3 else None)
        return None

    def _open_gaps(self) -> Iterator[tuple[Probe, Probe]]:
        probes = self.probes
        best = None if any(probe.meets for probe in probes) else best_of(probes, self._scale.own)
        for low, high in pairwise(probes):
            if low.fault and high.fault:
                continue
            if low.fault or high.fault:
                is_open = best is not None or not (low.is_valid and high.is_valid)
            else:
                each_is_met = all(a["met"] or b["met"] for a, b in zip(low.records, high.records, strict=True))
                is_peak = (
                    best in (low, high)
                    and not (low.may_meet or high.may_meet)
                    and best not in (probes[0], probes[-1])
                    and not low.is_level_with(high)
                )
                is_open = (each_is_met and not (low.meets and high.meets)) or low.branches != high.branches or is_peak
                is_open |= low.may_meet != high.may_meet
            if is_open:
                yield low, high


def best_of(probes: Sequence[Probe], own: Fraction) -> Probe | None:
    """That which comes nearest to the target; of equals, that nearest to the model's own value."""
    judged = [probe for probe in probes if not probe.fault]
    top = max(judged, key=lambda probe: probe.merit, default=None)
    return top and min(filter(top.is_level_with, judged), key=lambda probe: abs(probe.value - own))


def _crossing(low: Probe, high: Probe) -> Fraction | None:
    """Where a straight line through the least margins meets zero."""
    if low.fault or high.fault or low.meets == high.meets:
        return None
    first, second = min(low.margins), min(high.margins)
    if first == second or not math.isfinite(first - second):
        return None
    return low.value + (high.value - low.value) * Fraction(first / (first - second))
