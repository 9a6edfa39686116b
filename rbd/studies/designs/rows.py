"""A study's findings in the shape of its JSON: by column, and as plain rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import asdict
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.model.metrics import Metric
from rbd.model.results import ResultMetric
from rbd.model.values import Array, Indices
from rbd.studies.designs.findings import METHODS, Sweep


class Categorical(NamedTuple):
    """A column in which few values recur: those values, and which of them each design has."""

    values: Sequence[Any]
    codes: Indices

    def cells(self) -> list[Any]:
        return [*map(self.values.__getitem__, self.codes.tolist())]


Columns: TypeAlias = Mapping[str, "Categorical | list[Any] | Columns"]
"""The keys of a row. A list has a number, a list of numbers or None for each design."""


class Result(NamedTuple):
    """What a study answers for one system."""

    columns: Columns
    designs: int
    summary: dict[str, Any]

    def plain(self) -> dict[str, Any]:
        return {"rows": _records(self.columns, self.designs), **self.summary}


def result_of(sweep: Sweep, system: str) -> Result:
    question, findings = sweep.question, sweep.findings
    columns: dict[str, Any] = {"params": params_of(sweep)}
    for metric in question.metrics:
        place = columns.setdefault("results", {}) if isinstance(metric, ResultMetric) else columns
        place[metric.name] = _figures(findings.values[system, metric.name], metric)
    columns |= {"methods": _methods(sweep, system), "intervals": _intervals(sweep, system)}
    times, failures, remarks = (
        _categorical(findings.hours),
        _categorical(findings.verdicts == 0),
        remarks_of(sweep, system),
    )
    columns |= {
        "at": times._replace(values=[[] if np.isnan(hours).any() else hours for hours in times.values]),
        "met": met_of(sweep),
        "unmet": failures._replace(values=[[*compress(sweep.requirements, each)] for each in failures.values]),
        "error": remarks._replace(values=[each.fault for each in remarks.values]),
        "notes": remarks._replace(values=[list(each.notes) for each in remarks.values]),
    }
    summary = {"requirements": list(sweep.requirements), "notes": list(sweep.notes)}
    return Result(columns, len(sweep.designs), summary | (asdict(question.trial) if question.trial else {}))


def _methods(sweep: Sweep, system: str) -> Categorical:
    names = [metric.name for metric in sweep.question.metrics]
    codes = np.array([sweep.findings.methods((system, name)) for name in names]).reshape(len(names), len(sweep.designs))
    found = _categorical(codes)
    pairs = (zip(names, each, strict=True) for each in found.values)
    return found._replace(values=[{name: METHODS[code - 1] for name, code in each if code} for each in pairs])


def _intervals(sweep: Sweep, system: str) -> Categorical:
    """Of the figures that aren't exact. A simulation has a place for every metric."""
    findings, is_simulated = sweep.findings, sweep.question.trial is not None
    records: dict[int, dict[str, Any]] = {}
    for metric in sweep.question.metrics:
        if is_simulated or (system, metric.name) in findings.intervals:
            low, high = (_figures(end, metric) for end in findings.ends((system, metric.name)))
            for place in np.flatnonzero((findings.methods((system, metric.name)) > 1) | is_simulated).tolist():
                records.setdefault(place, {})[metric.name] = {"low": low[place], "high": high[place]}
    codes = np.zeros(len(sweep.designs), dtype=np.intp)
    codes[list(records)] = np.arange(1, len(records) + 1)
    return Categorical([{}, *records.values()], codes)


def params_of(sweep: Sweep) -> dict[str, Categorical]:
    axes = zip(sweep.grid.axes, sweep.positions(), strict=True)
    return {axis.name: Categorical(axis.plain_values(), places) for axis, places in axes}


def met_of(sweep: Sweep) -> Categorical:
    codes = np.nan_to_num(sweep.findings.met, nan=2).astype(np.intp)
    for remarks, places in sweep.remarked(sweep.question.systems[0]).items():
        if remarks.invalid:
            codes[places] = 2
    return Categorical([False, True, None], codes)


def remarks_of(sweep: Sweep, system: str) -> Categorical:
    remarked, codes = sweep.remarked(system), np.empty(len(sweep.designs), dtype=np.intp)
    for code, places in enumerate(remarked.values()):
        codes[places] = code
    return Categorical(list(remarked), codes)


def numbers_or_none(values: Array) -> list[float | None]:
    return _with_gaps(values.tolist(), np.isnan(values))


def _figures(rows: Array, metric: Metric) -> list[Any]:
    return _with_gaps(rows.T.tolist(), np.isnan(rows).any(axis=0)) if metric.timed else numbers_or_none(rows[0])


def _with_gaps(items: list[Any], missing: npt.ArrayLike) -> list[Any]:
    for place in np.flatnonzero(missing).tolist():
        items[place] = None
    return items


def _categorical(rows: npt.NDArray[Any]) -> Categorical:
    """Each design's column of the rows, as a list."""
    codes = np.zeros(rows.shape[1], dtype=np.intp)
    for row in rows[(rows != rows[:, :1]).any(axis=1)]:
        codes = np.unique(codes * len(row) + np.unique(row, return_inverse=True)[1], return_inverse=True)[1]
    return Categorical(rows[:, np.unique(codes, return_index=True)[1]].T.tolist(), codes)


def _records(columns: Columns, count: int) -> list[dict[str, Any]]:
    def cells(column: Categorical | list[Any] | Columns) -> Iterable[Any]:
        if isinstance(column, Categorical):
            return map(copy, column.cells())  # No two rows share a list.
        return column if isinstance(column, list) else _records(column, count)

    rows = zip(*map(cells, columns.values()), strict=True) if columns else [()] * count
    return [dict(zip(columns, row, strict=True)) for row in rows]
