"""The front of each system: a sweep for the objectives, and then the other metrics of the designs that remain."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.language.design import Design
from rbd.model.errors import MetricError, ModelError
from rbd.model.metrics import Metric
from rbd.model.results import ResultMetric
from rbd.model.values import Array, Indices
from rbd.studies.designs.allocation.shortlist import shortlist
from rbd.studies.designs.allocation.stages import InseparableError
from rbd.studies.designs.axes import DESIGNS
from rbd.studies.designs.default_metrics import read_time, with_results, with_usual_metrics
from rbd.studies.designs.findings import Sweep
from rbd.studies.designs.fronts import Front, Objective, find_front
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.measuring import SAMPLES
from rbd.studies.designs.questions import Question
from rbd.studies.designs.rows import Categorical, Result, numbers_or_none, params_of, result_of
from rbd.studies.designs.sweeping import Workers, sweep

_FEW_BUILDS = 100
_PLOTTED_BUILDS = 1000
"""A grid that takes no more is listed, so that its plot can show the designs that are beaten."""


class Optimum(NamedTuple):
    system: str
    objectives: Sequence[Objective]
    everything: Sweep
    """The designs that were evaluated."""
    candidates: Indices
    """The places in `everything` of the designs that meet the requirements."""
    front: Sweep
    feasible: int | None
    """How many of the grid's designs meet the requirements. None where they are too many to count."""
    settled: npt.NDArray[np.bool_]
    """For each design on the front, whether it is there wherever in their intervals the figures lie."""
    contenders: Sweep
    """The other designs that the intervals allow to be on the front."""

    @property
    def owner(self) -> str:
        """Whose front it is: the system's, or the model's where only results are aimed at."""
        aims = [each.subject for each in self.objectives if isinstance(each.subject, Metric)]
        return "the model" if aims and all(isinstance(aim, ResultMetric) for aim in aims) else self.system

    def result(self) -> Result:
        columns, count, summary = result_of(self.front, self.system)
        aims = {each.text: numbers_or_none(each.values(self.front, self.system)) for each in self.objectives}
        counts = {"designs": self.front.grid.size, "feasible": self.feasible}
        doubts = {"settled": Categorical([False, True], self.settled.astype(np.intp))}
        contenders = Result({"params": params_of(self.contenders)}, len(self.contenders.designs), {}).plain()["rows"]
        return Result({**columns, "objectives": aims, **doubts}, count, summary | counts | {"contenders": contenders})


def optimize(
    base: Design,
    grid: Grid,
    asked: Question,
    objectives: Sequence[Objective],
    workers: Workers,
    *,
    usual: bool,
    plotted: bool = False,
) -> list[Optimum]:
    """`usual` adds the metrics that `rbd eval` gives by default, for the designs on a front."""
    question, objectives = _with_objectives(base, grid, asked, objectives)
    aims = tuple(dict.fromkeys(each.subject for each in objectives if isinstance(each.subject, Metric)))

    def in_full(designs: int) -> tuple[Question, list[str]]:
        return with_usual_metrics(base, with_results(base, question), designs) if usual else (question, [])

    def optimum(system: str, everything: Sweep, found: Front, feasible: int | None) -> Optimum:
        front = everything.take(found.places)
        full, notes = in_full(len(found.places))
        if len(found.places) and full != everything.question:
            rising = np.sort(front.designs)
            front = sweep(base, grid, full, workers, rising).take(np.searchsorted(rising, front.designs))
        front = front._replace(
            notes=tuple(
                dict.fromkeys(
                    [*everything.notes, *front.notes, *found.notes, *_borrowed(front, system, objectives), *notes]
                )
            )
        )
        return Optimum(
            system,
            objectives,
            everything,
            found.candidates,
            front,
            feasible,
            found.settled,
            everything.take(found.contenders),
        )

    def allocated(system: str) -> Optimum:
        designs, feasible, notes, figures = shortlist(base, grid, question, system, objectives, workers.progress)
        full = in_full(len(designs))[0]
        everything = _from_figures(base, grid, full, designs, figures) or sweep(base, grid, full, workers, designs)
        found = find_front(everything, system, objectives)
        if len(found.candidates) < len(designs):  # As a whole one is invalid, or has no exact figure.
            raise InseparableError
        return optimum(system, everything, found._replace(notes=(*notes, *found.notes * bool(len(designs)))), feasible)

    if not question.trial and _builds(base, grid) > (_PLOTTED_BUILDS if plotted else _FEW_BUILDS):
        with suppress(InseparableError, ModelError):
            return [allocated(system) for system in asked.systems]
        DESIGNS.check(grid.size, f"a grid of {grid.size:,}, which dynamic programming can't narrow,")
    # A simulation gives all its metrics at once, and is not worth running twice.
    everything = sweep(
        base, grid, in_full(0)[0] if question.trial else replace(question, metrics=aims), workers, only_feasible=True
    )
    _require_verdicts(everything)
    fronts = {system: find_front(everything, system, objectives) for system in asked.systems}
    return [optimum(system, everything, found, len(found.candidates)) for system, found in fronts.items()]


def _from_figures(
    base: Design, grid: Grid, question: Question, designs: Indices, figures: Mapping[tuple[str, str], Array] | None
) -> Sweep | None:
    """Many designs without building each, if these are all their figures and a few of them, built, bear that out."""
    keys = {(system, metric.name) for system in question.systems for metric in question.computed}
    has_more_times = len(question.times) > 1 and any(metric.timed for metric in question.metrics)
    if not figures or keys != figures.keys() or has_more_times or len(designs) <= 2 * SAMPLES:
        return None
    places = np.linspace(0, len(designs) - 1, SAMPLES, dtype=np.intp)
    sample = sweep(base, grid, question, Workers(), designs[places])
    found = sample.findings
    if found.intervals or (found.met != 1).any() or any(len(sample.remarked(each)) > 1 for each in question.systems):
        return None
    if not all(np.allclose(found.values[key][0], figures[key][places], rtol=1e-10, atol=0) for key in keys):
        return None
    findings = found.take(np.zeros(len(designs), dtype=np.intp))
    findings.values.update({key: values[None] for key, values in figures.items()})
    return sample._replace(designs=designs, findings=findings)


def _builds(base: Design, grid: Grid) -> float:
    """About how many designs would each be built anew if the grid were listed."""
    if grid.size > DESIGNS.value:
        return math.inf
    on_arrays = base.definition.inputs.keys() - base.definition.structural
    return math.prod(len(axis) for axis in grid.axes if axis.name not in on_arrays)


def _require_verdicts(everything: Sweep) -> None:
    """A requirement that no design can be checked against is bad input, as it is for `rbd check`."""
    for text, verdicts in zip(everything.requirements, everything.findings.verdicts, strict=True):
        if np.isnan(verdicts).all():
            notes = (note for each in everything.remarked(everything.question.systems[0]) for note in each.notes)
            refusal = next((note for note in notes if text in note), f"`{text}` can't be checked")
            remarks = everything.findings.remarks[everything.question.systems[0]]
            is_moot = (everything.findings.met == 0).all()  # Nothing was estimated, as another rules all out.
            if not any(each.undecided or (each.wants_estimate and is_moot) for each in remarks):
                raise MetricError(refusal)


def _borrowed(front: Sweep, system: str, objectives: Sequence[Objective]) -> list[str]:
    """The notes on the other systems that the objectives name."""
    others = dict.fromkeys(each.system for each in objectives if each.system and each.system != system)
    notes = (f"{other}: {note}" for other in others for each in front.remarked(other) for note in each.notes)
    return list(dict.fromkeys(notes))


def _with_objectives(
    base: Design, grid: Grid, question: Question, objectives: Sequence[Objective]
) -> tuple[Question, list[Objective]]:
    """The question with the objectives' systems, metrics and times, and the objectives with their times' places."""
    times = list(question.times)
    placed = []
    for objective in objectives:
        if isinstance(objective.subject, Metric) and objective.subject.timed:
            if not objective.time and len(question.times) != 1:
                raise ModelError(f"`{objective.text}` needs one time", mend=f'write "{objective.text}(14 d)"')
            time = read_time(base, grid, objective.time) if objective.time else question.times[0]
            times += [] if time in times else [time]
            objective = objective._replace(row=times.index(time))
        placed.append(objective)
    metrics = [*(each.subject for each in objectives if isinstance(each.subject, Metric)), *question.metrics]
    systems = [*question.systems, *(each.system for each in objectives if each.system)]
    widened = replace(question, systems=tuple(dict.fromkeys(systems)), metrics=tuple(dict.fromkeys(metrics)))
    return replace(widened, times=tuple(times)), placed
