"""The front of each system: a sweep for the objectives, and then the other metrics of the designs that remain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbd.language.design import Design
from rbd.model.errors import MetricError, ModelError
from rbd.model.metrics import Metric
from rbd.model.results import ResultMetric
from rbd.model.values import Indices
from rbd.studies.designs.default_metrics import read_time, with_results, with_usual_metrics
from rbd.studies.designs.findings import Sweep
from rbd.studies.designs.fronts import Objective, find_front
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.questions import Question
from rbd.studies.designs.rows import Result, numbers_or_none, result_of
from rbd.studies.designs.sweeping import Workers, sweep


class Optimum(NamedTuple):
    system: str
    objectives: Sequence[Objective]
    everything: Sweep
    candidates: Indices
    """The places in `everything` of the designs that meet the requirements."""
    front: Sweep

    @property
    def owner(self) -> str:
        """Whose front it is: the system's, or the model's where only results are aimed at."""
        aims = [each.subject for each in self.objectives if isinstance(each.subject, Metric)]
        return "the model" if aims and all(isinstance(aim, ResultMetric) for aim in aims) else self.system

    def result(self) -> Result:
        columns, count, summary = result_of(self.front, self.system)
        aims = {each.text: numbers_or_none(each.values(self.front, self.system)) for each in self.objectives}
        counts = {"designs": len(self.everything.designs), "feasible": len(self.candidates)}
        return Result({**columns, "objectives": aims}, count, summary | counts)


def optimize(
    base: Design, grid: Grid, asked: Question, objectives: Sequence[Objective], workers: Workers, *, usual: bool
) -> list[Optimum]:
    """`usual` adds the metrics that `rbd eval` gives by default, for the designs on a front."""
    question, objectives = _with_objectives(base, grid, asked, objectives)
    full, notes = with_usual_metrics(with_results(base, question), 0) if usual else (question, [])
    aims = tuple(dict.fromkeys(each.subject for each in objectives if isinstance(each.subject, Metric)))
    # A simulation gives all its metrics at once, and is not worth running twice.
    everything = sweep(base, grid, full if question.trial else replace(question, metrics=aims), workers)
    _require_verdicts(everything)
    optima = []
    for system in asked.systems:
        found = find_front(everything, system, objectives)
        front = everything.take(found.places)
        if usual and not question.trial:
            full, notes = with_usual_metrics(with_results(base, question), len(found.places))
        if len(found.places) and full != everything.question:
            rising = np.sort(front.designs)
            front = sweep(base, grid, full, workers, rising).take(np.searchsorted(rising, front.designs))
        front = front._replace(notes=(*everything.notes, *found.notes, *_borrowed(front, system, objectives), *notes))
        optima.append(Optimum(system, objectives, everything, found.candidates, front))
    return optima


def _require_verdicts(everything: Sweep) -> None:
    """A requirement that no design can be checked against is bad input, as it is for `rbd check`."""
    for text, verdicts in zip(everything.requirements, everything.findings.verdicts, strict=True):
        if np.isnan(verdicts).all():
            notes = (note for each in everything.remarked(everything.question.systems[0]) for note in each.notes)
            raise MetricError(next((note for note in notes if text in note), f"`{text}` can't be checked"))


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
    return replace(
        question, systems=tuple(dict.fromkeys(systems)), metrics=tuple(dict.fromkeys(metrics)), times=tuple(times)
    ), placed
