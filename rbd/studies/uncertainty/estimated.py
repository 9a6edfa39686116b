"""Ranges and percentiles of figures that are themselves estimates. Each set of inputs is built and estimated anew.

A range takes a coarse estimate at each end of each input, with common random numbers, to see which way it moves each
figure, and then a full one at the corners that those point to. Each sample takes one coarse estimate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import measure, new_context
from rbd.model.errors import MetricError, ModelError
from rbd.model.estimation import Estimation
from rbd.model.metrics import Metric
from rbd.model.values import Array
from rbd.studies.estimating import check_work, coarse, work_of
from rbd.studies.uncertainty.directions import Monotonicity
from rbd.studies.uncertainty.response import Progress, Response

_COARSER = "ask for a coarser `--precision`"


def estimated_ranges(response: Response, metrics: Sequence[Metric], progress: Progress) -> dict[Metric, Array]:
    """For each metric the ends of the intervals at the corners, in a row for each time."""
    inputs, fine = response.inputs, response.design.estimation
    rough, subject = coarse(fine), f"estimating the ranges of `{response.name}`"
    steps = 2 * len(inputs) + 2
    check_work(2 * len(inputs) * work_of(rough) + 2 * work_of(fine), subject, _COARSER)
    low, best, high = np.array([(each.low, each.best, each.high) for each in inputs]).T
    ends: list[Array] = []
    for column, end in np.ndindex(len(inputs), 2):
        progress(len(ends), steps)
        moved = best.copy()
        moved[column] = (low, high)[end][column]
        ends.append(_at(response, moved, metrics, rough))
    lower, upper = np.array(ends[::2]), np.array(ends[1::2])
    rises = upper[:, 0] - lower[:, 0]
    is_clear = (upper[:, 1] > lower[:, 2]) | (upper[:, 2] < lower[:, 1])
    monotonicity = Monotonicity(response.design.definition, response.compiled.system, inputs)
    corners: dict[tuple[float, ...], list[Metric]] = {}
    for metric, rows in response.rows(metrics).items():
        # Where the noise hides an input's effect, a better unit is taken to make a better system.
        merits = monotonicity.merits(metric) if metric.name != "mttr" else {}
        usual = np.array([merits.get(each.name, 0) * (1 if metric.higher_is_better else -1) for each in inputs])
        seen = np.sign(np.nan_to_num(rises[:, rows.stop - 1]))
        signs = np.where(is_clear[:, rows.stop - 1] | (usual == 0), seen, usual)
        for way in (-1, 1):
            corner = np.select([way * signs > 0, way * signs < 0], [high, low], best)
            corners.setdefault(tuple(corner.tolist()), []).append(metric)
    found: dict[Metric, list[Array]] = {metric: [] for metric in metrics}
    for done, (point, own) in enumerate(corners.items()):
        progress(len(ends) + done, len(ends) + len(corners))
        figures = _at(response, np.array(point), own, fine)
        for metric, rows in response.rows(own).items():
            found[metric] += [*figures[1:, rows]]
    for metric, rows in response.rows(metrics).items():
        found[metric] += [each[0, rows] for each in ends]
    tables = {metric: np.column_stack(columns) for metric, columns in found.items()}
    return {
        metric: np.column_stack([np.fmin.reduce(t, axis=1), np.fmax.reduce(t, axis=1)]) for metric, t in tables.items()
    }


def estimated_samples(
    response: Response, points: Array, metrics: Sequence[Metric], progress: Progress
) -> tuple[Array, str]:
    """The results, and a note on their noise. Each has random numbers of its own, so that the errors average out."""
    rough = coarse(response.design.estimation)
    subject = f"estimating {len(points):,} samples of `{response.name}`"
    check_work(len(points) * work_of(rough), subject, "ask for fewer `--samples`")
    figures = []
    for number, point in enumerate(points):
        progress(number, len(points))
        figures.append(_at(response, point, metrics, replace(rough, seed=rough.seed + 1 + number)))
    values, low, high = np.moveaxis(np.array(figures), 0, -1)
    widening = 0.0
    for row, errors in zip(values, (high - low) / (2 * 1.96), strict=True):
        known = np.isfinite(row) & np.isfinite(errors)
        if known.sum() > 1 and (spread := float(np.ptp(np.percentile(row[known], [5, 95]))) / (2 * 1.645)):
            share = (float(np.median(errors[known])) / spread) ** 2
            widening = max(widening, 1 / math.sqrt(1 - share) - 1 if share < 0.75 else math.inf)
    effect = "may be most of it" if widening == math.inf else f"widens it by at most some {math.ceil(100 * widening)} %"
    return values, (
        f"Each sample is itself an estimate, to ±{100 * rough.precision:g} %. That noise averages out of the mean, "
        f"but adds to the spread from the 5th to the 95th percentile, and {effect}."
    )


def _at(response: Response, point: Array, metrics: Sequence[Metric], estimation: Estimation) -> Array:
    """The figures, their low ends and their high ends; `nan` where the point is invalid or has none."""
    rows = response.rows(metrics)
    figures = np.full((3, rows[metrics[-1]].stop), np.nan)
    try:
        numbers = {each.name: value for each, value in zip(response.inputs, point.tolist(), strict=True)}
        system = response.design.with_numbers(numbers).definition.system(response.name)
    except ModelError as error:
        response.invalid = response.invalid or error.diagnostics[0].message
        return figures
    evaluation = Evaluation(CompiledSystem(system), new_context(estimation=estimation))
    for metric in metrics:
        try:
            if metric not in response.refusals:
                figures[:, rows[metric]] = [side.ravel() for side in measure(evaluation, metric, response.times)[:3]]
        except MetricError as error:
            response.note_refusal(metric, error, is_alone=True)
    return figures
