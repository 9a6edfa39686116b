"""The exact Pareto front of a grid of n designs.

Up to two objectives take a sort, O(n log n). More take one filtering pass for each design on the front.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.language.design import Design
from rbd.model.errors import ModelError, did_you_mean
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS, Metric
from rbd.model.values import Array, Indices
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.findings import Sweep
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.questions import complement_of

FRONT = Limit("RBD_MAX_FRONT", 10_000, "designs on a front of three or more objectives")

_TIE = 1e-12
"""Values this near, relatively, are equal: results are good to 12 digits."""
_OBJECTIVE = re.compile(r"(?:([^()]+)\.)?(\w+)\s*(?:\((.+)\))?")


class Objective(NamedTuple):
    text: str
    maximize: bool
    subject: Metric | Axis
    system: str | None = None
    """None for that whose front it is."""
    time: str | None = None
    """As written."""
    row: int = 0
    """Which of the study's times that is."""

    def values(self, sweep: Sweep, system: str) -> Array:
        if isinstance(self.subject, Axis):
            return self.subject.numbers.take(sweep.grid.positions(sweep.designs, self.subject))
        key = self.system or system, self.subject.name
        values: Array = sweep.findings.values[key][self.row]
        if not sweep.question.trial:
            return values
        # With no failure seen there may be only a bound, and the design counts as no better than that.
        low, high = sweep.findings.ends(key)[:, self.row]
        return np.where(np.isnan(values), low if self.subject.higher_is_better else high, values)

    def loss(self, sweep: Sweep, system: str) -> Array:
        """The value to minimize. A chance counts by its odds, which tell two apart at either end of the scale."""
        values = self.values(sweep, system)
        metric = self.subject
        if isinstance(metric, Metric) and not sweep.question.trial and (other := complement_of(metric)):
            with np.errstate(divide="ignore", over="ignore"):
                values = values / self._replace(subject=other).values(sweep, system)
        return -values if self.maximize else values

    def loss_range(self, sweep: Sweep, system: str) -> Array:
        """The least and the most loss within the intervals."""
        loss, metric, findings = self.loss(sweep, system), self.subject, sweep.findings
        owner = self.system or system
        if isinstance(metric, Axis) or (owner, metric.name) not in findings.intervals:
            return np.array([loss, loss])
        ends = findings.ends((owner, metric.name))[:, self.row]
        if not sweep.question.trial and (other := complement_of(metric)):
            with np.errstate(divide="ignore", over="ignore"):
                ends = ends / findings.ends((owner, other.name))[::-1, self.row]
        return -ends[::-1] if self.maximize else ends


def read_objective(design: Design, grid: Grid, text: str, maximize: bool) -> Objective:
    """`cost`, `reliability(14 d)`, `hall.availability`, or the name of a result or a varied input."""
    text = text.strip()
    if text in design.definition.results:
        return Objective(text, maximize, design.definition.results[text].metric)
    axes = {axis.name: axis for axis in grid.axes}
    parts = _OBJECTIVE.fullmatch(text)
    system, name, time = parts.groups() if parts else (None, text, None)
    if text in axes and not (name in METRICS and system in (None, *design.definition.systems)):
        if not axes[text].is_numeric:
            raise ModelError(f"the values of `{text}` are not all numbers", mend="choose another objective")
        return Objective(text, maximize, axes[text])
    if name not in METRICS:
        mend = did_you_mean(
            name, [*METRICS, *design.definition.results, *axes], f"the metrics are {', '.join(METRICS)}"
        )
        raise ModelError(f"`{text}` is neither a metric nor a varied input", mend=mend)
    if system:
        design.definition.system(system)
    if time and not METRICS[name].timed:
        raise ModelError(f"`{name}` takes no time", mend=f"write just `{name}`")
    return Objective(text, maximize, METRICS[name], system, time)


class Front(NamedTuple):
    places: Indices
    """In the sweep, best in the first objective first."""
    candidates: Indices
    """The places of the designs that meet the requirements and have every objective."""
    notes: tuple[str, ...]
    settled: npt.NDArray[np.bool_]
    """For each of `places`, whether no other design can beat it within the intervals."""
    contenders: Indices
    """The places of the other designs that the intervals allow to be on the front."""


def find_front(sweep: Sweep, system: str, objectives: Sequence[Objective]) -> Front:
    loss = np.array([objective.loss(sweep, system) for objective in objectives])
    met = sweep.findings.met
    has_loss = ~np.isnan(loss).any(axis=0)
    candidates = np.flatnonzero(has_loss & (met == 1))
    places = candidates[non_dominated(loss[:, candidates])] if len(candidates) else candidates
    undecided = np.zeros(len(met), dtype=bool)
    for place in np.flatnonzero(has_loss & np.isnan(met)):
        undecided[place] = sweep.findings.remarks[system][place].undecided
    possible = undecided | (has_loss & (met == 1))
    notes = [*_left_out(sweep, ~possible & (met != 0)), *([] if len(candidates) else _unmet(sweep))]
    settled, contenders = np.ones(len(places), dtype=bool), places[:0]
    if sweep.findings.intervals or undecided.any():
        ranges = np.array([objective.loss_range(sweep, system) for objective in objectives])
        settled, contenders = _doubts(loss, ranges, places, np.flatnonzero(possible))
    if sweep.question.trial:
        notes.append("The front is that of the simulated means: designs whose intervals overlap may change places.")
    elif not sweep.findings.intervals and any(
        each.approximate for name in sweep.question.systems for each in sweep.remarked(name)
    ):
        notes.append("Some figures are approximate: designs that differ by less than their errors may change places.")
    return Front(places, candidates, tuple(notes), settled, contenders)


def _doubts(loss: Array, ranges: Array, front: Indices, possible: Indices) -> tuple[npt.NDArray[np.bool_], Indices]:
    """Which of the front none of the `possible` can beat, and which of the others none of the front is sure to."""
    low, high = ranges[:, 0, possible], ranges[:, 1, possible]
    settled, beaten = np.ones(len(front), dtype=bool), np.isin(possible, front)
    for number, place in enumerate(front):
        worst = ranges[:, 1, place, None]
        slack = np.where(np.isfinite(worst), _TIE * abs(worst), 0)
        # Designs whose figures are the very same differ in nothing that was drawn.
        differs = (loss[:, possible] != loss[:, place, None]).any(axis=0)
        settled[number] = not (differs & (low <= worst + slack).all(axis=0) & (low < worst - slack).any(axis=0)).any()
        beaten |= (worst - slack <= low).all(axis=0) & (worst + slack < high).any(axis=0)
    return settled, possible[~beaten]


def non_dominated(loss: Array) -> Indices:
    """The columns for which no other is as low in every row and lower in one. Those that tie all stay."""
    points, which = np.unique(np.array([ranks(row) for row in loss]).T, axis=0, return_inverse=True)
    if len(loss) <= 2:
        last = points[:, -1]
        kept = np.flatnonzero(last < np.minimum.accumulate(np.concatenate([[last.max() + 1], last[:-1]])))
    else:
        kept = _non_dominated_of_many(points)
    which = which.ravel()
    places = np.flatnonzero(np.isin(which, kept))
    return places[np.argsort(which[places], kind="stable")]


def ranks(values: Array) -> Indices:
    """Values that tie have one rank."""
    distinct, which = np.unique(values, return_inverse=True)
    apart = np.diff(distinct) > _TIE * np.minimum(abs(distinct[1:]), abs(distinct[:-1]))
    return np.concatenate([[0], np.cumsum(apart)])[which]


def _non_dominated_of_many(points: Indices) -> Indices:
    """Of distinct points, that with the least sum is not dominated, and tends to dominate the most."""
    order = np.argsort(points.sum(axis=1))
    left = np.vstack([order, points[order].T])
    kept = []
    while left.size:
        kept.append(left[0, 0])
        FRONT.check(len(kept), "this study")
        left = left[:, (left[1:] < left[1:, :1]).any(axis=0)]
    return np.array(kept)


def _left_out(sweep: Sweep, unknown: npt.NDArray[np.bool_]) -> list[str]:
    """A design that is valid but can't be judged might have been on the front."""
    remarks = [each[unknown] for each in sweep.findings.remarks.values()]
    invalid = [each for each in remarks[0] if each.invalid]
    notes = [f"Invalid, and left out: {_share(len(invalid), sweep)}. The first: {invalid[0].fault}."] if invalid else []
    if unjudged := len(remarks[0]) - len(invalid):
        valid = [each for system in remarks for each in system if not each.invalid]
        faults = (f"{each.fault}." for each in valid if each.fault)
        reason = next(faults, None) or next((each.notes[-1] for each in valid if each.notes), "")
        notes.append(f"The front may be incomplete: {_share(unjudged, sweep)} could not be judged. The first: {reason}")
    return notes


def _unmet(sweep: Sweep) -> list[str]:
    counts = (sweep.findings.verdicts == 1).sum(axis=1).tolist()
    unknown = np.isnan(sweep.findings.verdicts).sum(axis=1).tolist()
    return [
        f"`{text}` is met by {_share(count, sweep)}{f', and has no verdict in {others:,}' if others else ''}."
        for text, count, others in zip(sweep.requirements, counts, unknown, strict=True)
    ]


def _share(count: int, sweep: Sweep) -> str:
    return f"{count:,} of the {len(sweep.designs):,} designs"
