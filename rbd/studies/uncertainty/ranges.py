"""Ranges and percentiles, added to a summary of a system's metrics."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rbd.engines.core.evaluation import CompiledSystem
from rbd.language.design import Design
from rbd.model.errors import MetricError, listing, prefixed
from rbd.model.expressions import input_names
from rbd.model.inputs import whole_number
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import units
from rbd.model.values import Array
from rbd.studies.estimating import is_leading
from rbd.studies.uncertainty.directions import Monotonicity
from rbd.studies.uncertainty.draws import draw
from rbd.studies.uncertainty.estimated import estimated_ranges, estimated_samples
from rbd.studies.uncertainty.inputs import uncertain_inputs
from rbd.studies.uncertainty.response import Progress, Response
from rbd.studies.uncertainty.search import Search

SAMPLED_NUMBERS = Limit(
    "RBD_MAX_SAMPLED_NUMBERS", 50_000_000, "numbers drawn and computed (samples times inputs and results)"
)
SINGLE_SAMPLES = Limit("RBD_MAX_SINGLE_SAMPLES", 20_000, "samples that must each be built or solved on their own")

NO_CONFIDENCE_INTERVAL = (
    "A range is the least and the most that a metric can be with every input inside its interval. "
    "It is not a confidence interval."
)

_TAIL = 0.05
_UNITS_IN_A_QUICK_CHAIN = 12
_POINTS_AT_A_TIME = 5_000


class Ranges:
    """Of the metrics that `summary` has a value for. Where they were `asked` for, one with no range is an error.

    Otherwise an estimate gets a range only in the long run, or where it or its complement is `wanted`.
    """

    def __init__(
        self,
        design: Design,
        name: str,
        compiled: CompiledSystem,
        summary: Mapping[str, Any],
        *,
        asked: bool,
        wanted: Collection[str] = (),
    ) -> None:
        self._blank = Response(design, name, compiled, uncertain_inputs(design, name), np.array(summary["at"]))
        self._summary, self._asked = summary, asked
        self._wanted = {*wanted, *(METRICS[each].complement for each in wanted)}
        self._metrics = [metric for metric in METRICS.values() if summary.get(metric.name) is not None]
        self._estimated = [each for each in self._metrics if summary["methods"].get(each.name) == "estimated"]

    def add(self, *, bounds: bool, samples: int | None, seed: int, progress: Progress | None) -> dict[str, Any]:
        """The summary, with the keys of `--bounds` and of `--samples`."""
        report = progress or (lambda done, total: None)
        parts = [self._summary, *([self._bounds(report)] if bounds else [])]
        parts += [] if samples is None else [self._percentiles(samples, seed, report)]
        notes = list(dict.fromkeys(note for part in parts for note in part["notes"]))
        return {key: value for part in parts for key, value in part.items()} | {"notes": notes}

    def _bounds(self, progress: Progress) -> dict[str, Any]:
        response = self._response(with_chains=len(units(self._blank.compiled.system)) <= _UNITS_IN_A_QUICK_CHAIN)
        found = self._proven(response) if response.inputs else {metric: self._own(metric) for metric in self._metrics}
        searched = [metric for metric in self._given(response) if metric not in found]
        if estimated := [metric for metric in searched if metric in self._estimated]:
            found |= estimated_ranges(response, estimated, progress)
        # Those that run on arrays can afford a finer search.
        slow = [metric for metric in searched if metric not in estimated and response.needs_solver([metric])]
        for group in filter(None, (slow, [metric for metric in searched if metric not in (*slow, *estimated)])):
            # A chance near one has lost the digits that would lead the search, and its complement hasn't.
            guides = [METRICS[metric.complement] for metric in group if metric.complement]
            goals = list(dict.fromkeys([*group, *guides]))
            extremes = np.column_stack(Search(response, goals, progress).run())
            found |= {metric: extremes[rows] for metric, rows in response.rows(goals).items()}
        bounds = {}
        for metric in self._given(response):
            values = np.column_stack([found[metric], self._own(metric)])
            bounds[metric.name] = _record(metric, low=np.nanmin(values, axis=1), high=np.nanmax(values, axis=1))
        names = [metric.name for metric in searched if metric.name in bounds]
        notes = [NO_CONFIDENCE_INTERVAL, *self._notes(response, "range")]
        if names:
            subject = (
                "each metric" if len(names) > 4 and set(bounds) <= {*names, "cost"} else listing(names, len(names))
            )
            notes.append(
                f"The range of {subject} is not guaranteed: an input may move it both ways, "
                "so it was found by a search within the intervals, and may be too narrow."
            )
        if estimated:
            notes.append(
                "Where a figure is estimated, each end of its range includes the 95 % interval of the estimate there."
            )
        return {"bounds": bounds, "searched": names, "notes": notes}

    def _proven(self, response: Response) -> dict[Metric, Array]:
        """The values at the worst and the best corner, for the metrics whose directions are certain."""
        inputs, monotonicity = (
            response.inputs,
            Monotonicity(response.design.definition, response.compiled.system, response.inputs),
        )
        by_corners: dict[tuple[int, ...], list[Metric]] = {}
        for metric in self._metrics:
            if metric not in self._estimated and (directions := monotonicity.directions(metric)) is not None:
                by_corners.setdefault(tuple(directions.get(each.name, 0) for each in inputs), []).append(metric)
        found: dict[Metric, Array] = {}
        for signs, metrics in by_corners.items():
            levels = [(each.best, each.high, each.low) for each in inputs]
            corners = [[level[way * sign] for level, sign in zip(levels, signs, strict=True)] for way in (-1, 1)]
            results = response.at(np.array(corners), metrics)
            found |= {
                m: results[rows] for m, rows in response.rows(metrics).items() if not np.isnan(results[rows]).any()
            }
        return found

    def _percentiles(self, samples: int, seed: int, progress: Progress) -> dict[str, Any]:
        response = self._response(with_chains=False)
        samples, seed = whole_number("samples", samples, 1), whole_number("seed", seed, 0)
        results, noise = self._sample(response, samples, seed, progress)
        rows, percentiles, dropped = response.rows(self._metrics), {}, 0
        for metric in self._given(response):
            values = results[rows[metric]]
            values = np.sort(values[:, ~np.isnan(values).any(axis=0)], axis=1)
            if count := values.shape[1]:
                # The same rank from either end, so that a chance's percentile and its complement's are one sample.
                rank, middle = int(_TAIL * count), np.median(values, axis=1)
                ends = {"p5": values[:, rank], "p50": middle, "p95": values[:, -1 - rank]}
                percentiles[metric.name] = _record(metric, **ends, mean=values.mean(axis=1))
            dropped = max(dropped, results.shape[1] - count)
        notes = self._notes(response, "percentile")
        if response.inputs:
            error = 196 * math.sqrt(_TAIL * (1 - _TAIL) / max(1, samples - dropped))
            notes.append(
                f"The percentiles are from {samples:,} samples (seed {seed}), with one draw for all units of a type. "
                f"By chance the 5th and the 95th may be {error:.2g} percentiles off (95 %)."
            )
        notes += noise
        notes += [f"Up to {dropped:,} of the samples gave no value."] if dropped else []
        return {"percentiles": percentiles, "samples": int(samples), "seed": int(seed), "notes": notes}

    def _sample(self, response: Response, samples: int, seed: int, progress: Progress) -> tuple[Array, list[str]]:
        """The results, and a note on the noise of any that are estimates."""
        if not response.inputs or not self._metrics:
            return np.concatenate([np.empty((0, 1)), *map(self._own, self._metrics)]), []
        subject = f"`{response.name}` with {samples:,} samples"
        SAMPLED_NUMBERS.check(
            samples * (len(response.inputs) + response.rows(self._metrics)[self._metrics[-1]].stop), subject
        )
        points = np.column_stack([draw(each, samples, seed) for each in response.inputs])
        rows = response.rows(self._metrics)
        results, notes = np.full((rows[self._metrics[-1]].stop, samples), np.nan), []

        def put(metrics: Sequence[Metric], values: Array) -> None:
            for metric, own in response.rows(metrics).items():
                results[rows[metric]] = values[own]

        if estimated := [metric for metric in self._given(response) if metric in self._estimated]:
            values, note = estimated_samples(response, points, estimated, progress)
            put(estimated, values)
            notes.append(note)
        if others := [metric for metric in self._given(response) if metric not in estimated]:
            put(others, self._solved(response, points, others, subject, progress))
        return results, notes

    def _solved(
        self, response: Response, points: Array, metrics: Sequence[Metric], subject: str, progress: Progress
    ) -> Array:
        distinct, places = np.unique(points, axis=0, return_inverse=True)
        if is_slow := response.one_at_a_time(metrics):
            SINGLE_SAMPLES.check(len(distinct), subject)
        size = max(10, len(distinct) // 50) if is_slow else _POINTS_AT_A_TIME
        parts = []
        for start in range(0, len(distinct), size):
            progress(start, len(distinct))
            parts.append(response.at(distinct[start : start + size], metrics))
        return np.concatenate(parts, axis=1)[:, places.ravel()]

    def _response(self, *, with_chains: bool) -> Response:
        """A first failure takes a Markov chain for each point: unless `with_chains`, only where that was asked for."""
        is_spared = self._blank.inputs and not (self._asked or with_chains)
        refusal = MetricError("that may take long", mend="ask for it with `--metric`")
        refusals = {metric: refusal for metric in self._metrics if is_spared and metric.regime == "first_failure"}
        if self._blank.inputs and not self._asked:
            refusals |= dict.fromkeys(self._estimated, refusal)
            for metric in self._estimated:
                if is_leading(metric) or metric.name in self._wanted:
                    del refusals[metric]
        return replace(self._blank, refusals=refusals, undefined={})

    def _own(self, metric: Metric) -> Array:
        """Its value with every input at its best, as a column."""
        return np.array(self._summary[metric.name], dtype=float).reshape(-1, 1)

    def _given(self, response: Response) -> Sequence[Metric]:
        for metric, error in response.refusals.items():
            if self._asked and metric in self._metrics:
                raise prefixed(error, f"no `{metric.name}` for `{response.name}` within the intervals")
        return [metric for metric in self._metrics if metric not in response.refusals]

    def _notes(self, response: Response, word: str) -> list[str]:
        if not response.inputs:
            return ["No input has an interval, so nothing varies: give one with `estimate(...)` or `observed(...)`."]
        left_out: dict[str, list[str]] = {}
        for metric, error in response.refusals.items():
            left_out.setdefault(error.reason, []).append(metric.name)
        notes = [f"No {word}s of {listing(names, len(names))}: {reason}." for reason, names in left_out.items()]
        if response.invalid:
            notes.append(f"The {word}s leave out values that the model can't take: {response.invalid}.")
        if names := [metric.name for metric in self._given(response) if metric.name in response.undefined]:
            notes.append(f"The {word}s of {listing(names, len(names))} leave out values for which it is undefined.")
        if response.approximation and response.approximation not in self._summary["notes"]:
            notes.append(f"The {word}s are approximate. For one set of values: {response.approximation}")
        inputs = response.design.definition.inputs
        for each in response.inputs:
            if inner := [name for name in input_names(inputs[each.name].expression.operands) if inputs[name].interval]:
                notes.append(f"`{each.name}` keeps its own interval, to which that of `{inner[0]}` adds nothing.")
        return notes


def _record(metric: Metric, **columns: Array) -> dict[str, Any]:
    return {key: values.tolist() if metric.timed else float(values[0]) for key, values in columns.items()}
