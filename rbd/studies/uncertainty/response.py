"""A system's metrics as a function of its uncertain inputs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.language.design import Design
from rbd.model.definition import Definition
from rbd.model.errors import MetricError, ModelError, listing
from rbd.model.expressions import input_names
from rbd.model.limits import LimitError
from rbd.model.metrics import Metric
from rbd.model.values import Array, Indices, Values
from rbd.studies.uncertainty.inputs import Uncertain

Progress: TypeAlias = Callable[[int, int], None]


@dataclass(eq=False)
class Response:
    """A point has a value for each input. Results have a row for each metric and time, and a column for each point."""

    design: Design
    name: str
    compiled: CompiledSystem
    inputs: Sequence[Uncertain]
    times: Array
    refusals: dict[Metric, MetricError] = field(default_factory=dict)
    """The metrics that no method gave for some points, so that what the others gave would mislead."""
    invalid: str = ""
    """Why the model can't take some of the points."""
    undefined: dict[str, None] = field(default_factory=dict)
    """The metrics that some valid point doesn't define."""
    approximation: str = ""

    def needs_solver(self, metrics: Sequence[Metric]) -> bool:
        return any(
            metric.regime == "first_failure" or (metric.regime and self.compiled.plan.dependent_groups)
            for metric in metrics
        )

    def one_at_a_time(self, metrics: Sequence[Metric]) -> bool:
        """Whether each point takes a build or a solver's run of its own, where others run together on arrays."""
        return any(each.structural for each in self.inputs) or self.needs_solver(metrics)

    def rows(self, metrics: Sequence[Metric]) -> dict[Metric, slice]:
        ends = np.cumsum([0, *(len(self.times) if metric.timed else 1 for metric in metrics)]).tolist()
        return {metric: slice(start, end) for metric, start, end in zip(metrics, ends, ends[1:], strict=False)}

    def at(self, points: Array, metrics: Sequence[Metric]) -> Array:
        """`points` has a row for each. A result is `nan` where the point is invalid or the metric undefined."""
        rows = self.rows(metrics)
        results = np.full((max((row.stop for row in rows.values()), default=0), len(points)), np.nan)
        for places, compiled, values in self._batches(points):
            evaluation = Evaluation(compiled, new_context(values))
            for metric, row in rows.items():
                results[row, places] = self._compute(evaluation, metric)
            self.approximation = self.approximation or next(iter(evaluation.context.approximations), "")
        return results

    def _compute(self, evaluation: Evaluation, metric: Metric) -> Array:
        result = np.array([np.nan])
        try:
            if metric not in self.refusals:
                with np.errstate(all="ignore"):
                    result = compute(evaluation, metric, self.times)
        except MetricError as error:
            self.note_refusal(metric, error, is_alone=evaluation.values.designs == 1)
        if np.isnan(result).any():
            self.undefined[metric.name] = None
        return result

    def note_refusal(self, metric: Metric, error: MetricError, *, is_alone: bool) -> None:
        """For one point alone, and past no limit, it says that the metric is undefined there."""
        if is_alone and not isinstance(error, LimitError):
            self.undefined[metric.name] = None
        else:
            self.refusals[metric] = error

    def _batches(self, points: Array) -> Iterator[tuple[Indices, CompiledSystem, Values]]:
        """The valid points, in groups that share a structure."""
        shaping = {each.name: column for column, each in enumerate(self.inputs) if each.structural}
        free = {each.name: column for column, each in enumerate(self.inputs) if not each.structural}
        groups: dict[tuple[float, ...], list[int]] = {}
        for place, numbers in enumerate(points[:, list(shaping.values())].tolist()):
            groups.setdefault(tuple(numbers), []).append(place)
        for shape, members in groups.items():
            try:
                design = self.design.with_numbers(dict(zip(shaping, shape, strict=True))) if shaping else self.design
            except ModelError as error:
                self.invalid = self.invalid or error.diagnostics[0].message
                continue
            values = Values({name: points[members, column] for name, column in free.items()})
            valid = self._valid(design.definition, values)
            if valid.any():
                compiled = CompiledSystem(design.definition.system(self.name)) if shaping else self.compiled
                places = np.array(members)[np.broadcast_to(valid, len(members))]
                yield places, compiled, values if valid.all() else values.select(np.flatnonzero(valid))

    def _valid(self, definition: Definition, values: Values) -> npt.NDArray[np.bool_]:
        valid = np.ones(values.designs, dtype=bool)
        for expression, allowed in definition.constraints if values.changes else ():
            holds = allowed.holds(values.of(expression))
            if not holds.all():
                valid &= holds
                name = expression.name or listing(input_names([expression]))
                self.invalid = self.invalid or f"`{name}` must be {allowed.words}"
        return valid
