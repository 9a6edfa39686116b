"""A parameter sweep: evaluating every design of a grid, in batches that may run in parallel."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbd.language.design import Design
from rbd.model.errors import MetricError, ModelError
from rbd.model.limits import Limit
from rbd.model.values import Indices
from rbd.studies.designs.axes import DESIGNS
from rbd.studies.designs.batches import Invalid, batches
from rbd.studies.designs.findings import Findings, Remarks, Sweep, all_met
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.jobs import Job, jobs_of
from rbd.studies.designs.questions import Question
from rbd.studies.estimating import check_work, work_of

FIGURES = Limit("RBD_MAX_STUDY_FIGURES", 10_000_000, "figures (designs times systems times columns) in a study")

SIMULATED_DESIGNS = Limit("RBD_MAX_SIMULATED_DESIGNS", 10_000, "simulated designs in a study")

_JOBS_AHEAD = 512


class Workers(NamedTuple):
    """Where the work runs, and the callback for its progress."""

    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None


def sweep(
    base: Design,
    grid: Grid,
    question: Question,
    workers: Workers,
    designs: Indices | None = None,
    *,
    only_feasible: bool = False,
) -> Sweep:
    """Of all the designs, or of these, in rising order. It is an error if none of them gives a figure.

    The exact methods go first, on arrays. The designs that they leave are then estimated, unless they are known to
    miss a requirement and the caller wants `only_feasible` ones.
    """
    if designs is None:
        DESIGNS.check(grid.size, f"a grid of {grid.size:,}")
        designs = np.arange(grid.size)
    requirements = tuple(question.statements(base))
    _check_size(grid, question, len(designs))
    findings = Findings.blank(question, len(requirements), len(designs))
    result = Sweep(grid, designs, question, requirements, findings)
    errors: list[ModelError] = []
    left: list[Indices] = []
    done, work, is_whole = 0, 0.0, True

    def count(finished: int) -> None:
        nonlocal done
        done += finished
        if workers.progress:
            workers.progress(done, len(result.designs))

    for places in _evaluated(base, result, designs, workers.executor, errors):
        wanting = np.zeros(len(places), dtype=np.intp)
        for remarks in () if base.estimation.exact else findings.remarks.values():
            wanting += np.array([each.wants_estimate for each in remarks[places]])
        if only_feasible:
            is_out = all_met(findings.verdicts[:, places]) == 0
            is_whole &= not wanting[is_out].any()
            wanting[is_out] = 0
        work += wanting.sum() * work_of(base.estimation)
        check_work(work, f"estimating a grid of {len(designs):,}", "vary fewer values, ask for a coarser `--precision`")
        left.append(places[wanting > 0])
        count(len(places) - len(left[-1]))
    if work:
        estimating = result._replace(question=replace(question, estimating=True))
        for places in _evaluated(base, estimating, designs[np.sort(np.concatenate(left))], workers.executor, errors):
            count(len(places))
    if len(designs) and is_whole:
        _require_figures(result, next(iter(errors), None))
    return result._replace(notes=_notes(result))


def _evaluated(
    base: Design, result: Sweep, designs: Indices, executor: Executor | None, errors: list[ModelError]
) -> Iterator[Indices]:
    """Fill in the findings of these designs, and yield their places as they are done."""
    grid, question, findings = result.grid, result.question, result.findings
    invalid: list[Indices] = []

    def jobs() -> Iterator[Job]:
        is_alone = question.trial or question.estimating
        exact = [axis.name for axis in grid.axes] if is_alone else question.exact_inputs(base)
        for batch in batches(base, grid, designs, exact) if len(designs) else ():
            if isinstance(batch, Invalid):
                invalid.append(np.searchsorted(result.designs, batch.designs))
                _mark_invalid(findings, invalid[-1], batch.error)
                errors[:] = errors or [batch.error]
            else:
                yield from jobs_of(grid, batch, question)

    with closing(_results(jobs(), executor)) as results:
        for finished, part in results:
            places = np.searchsorted(result.designs, finished)
            if isinstance(part, ModelError):
                _mark_invalid(findings, places, part)
            else:
                findings.put(places, part)
            yield np.concatenate([places, *invalid])
            invalid.clear()
    yield from invalid


def _check_size(grid: Grid, question: Question, designs: int) -> None:
    columns = len(grid.axes) + sum(len(question.times) if metric.timed else 1 for metric in question.computed)
    FIGURES.check(designs * len(question.systems) * columns, f"a grid of {designs:,}")
    if question.trial:
        SIMULATED_DESIGNS.check(designs, f"a grid of {designs:,}")


def _notes(result: Sweep) -> tuple[str, ...]:
    if not (trial := result.question.trial):
        note = "All the designs are estimated with the same random numbers."
        return (note,) if any(each.any() for each in result.findings.estimated.values()) else ()
    runs = f"{trial.runs:,} runs of {trial.horizon:,.6g} h for each design, all with the seed {trial.seed}"
    return (f"Simulated, with 95 % intervals: {runs}.",)


def _mark_invalid(findings: Findings, places: Indices, error: ModelError) -> None:
    remarks = Remarks((f"Invalid design: {error.reason}.",), error.reason, invalid=True)
    for each in findings.remarks.values():
        each[places] = remarks


def _run(job: Job) -> Findings | ModelError:
    """A time or an extra requirement may be invalid in a design that is itself sound."""
    try:
        return job.run()
    except ModelError as error:
        return ModelError(error.reason)


def _results(
    jobs: Iterable[Job], executor: Executor | None
) -> Generator[tuple[Indices, Findings | ModelError], None, None]:
    if executor is None:
        yield from ((job.designs, _run(job)) for job in jobs)
        return
    waiting: deque[tuple[Job, Future[Findings | ModelError]]] = deque()
    try:
        for job in jobs:
            waiting.append((job, executor.submit(_run, job)))
            while waiting and (len(waiting) >= _JOBS_AHEAD or waiting[0][1].done()):
                yield _collect(*waiting.popleft())
        while waiting:
            yield _collect(*waiting.popleft())
    finally:
        for _, future in waiting:
            future.cancel()


def _collect(job: Job, future: Future[Findings | ModelError]) -> tuple[Indices, Findings | ModelError]:
    try:
        return job.designs, future.result()
    except RecursionError:  # The model is nested too deeply for pickle to send it.
        return job.designs, _run(job)


def _require_figures(result: Sweep, first_error: ModelError | None) -> None:
    """A metric that was asked for and that no design has is bad input, as it is for `rbd eval`."""
    question, findings = result.question, result.findings
    remarks = findings.remarks[question.systems[0]]
    valid = next((each for each in remarks if not each.invalid), None)
    if valid is None:
        raise first_error or ModelError(remarks[0].fault)
    names = [metric.name for metric in question.metrics]
    lacking = [name for name in names if not any(findings.methods((system, name)).any() for system in question.systems)]
    for name in lacking:
        if name not in question.optional or lacking == names:
            reason = valid.fault or " ".join(valid.notes)
            raise MetricError(f"no design has `{name}`: {reason}")
