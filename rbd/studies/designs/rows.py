"""A study's findings as plain rows, in the shape of its JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import numpy.typing as npt

from rbd.model.metrics import Metric
from rbd.model.values import Array
from rbd.studies.designs.findings import Sweep


def plain_result(sweep: Sweep, system: str) -> dict[str, Any]:
    """`rows`, `requirements`, the `notes` on the whole study, and how it was simulated, if it was."""
    question, findings = sweep.question, sweep.findings
    remarks = findings.remarks[system].tolist()
    columns: dict[str, Iterable[Any]] = {"params": _params(sweep)}
    columns |= {metric.name: _figures(findings.values[system, metric.name], metric) for metric in question.metrics}
    if question.trial:
        columns["intervals"] = _intervals(sweep, system)
    columns |= {
        "at": (hours or [] for hours in _lists(findings.hours)),
        "met": truths(findings.met),
        "unmet": _unmet(sweep),
        "error": (each.fault for each in remarks),
        "notes": (list(each.notes) for each in remarks),
    }
    result = {"rows": _records(columns), "requirements": list(sweep.requirements), "notes": list(sweep.notes)}
    return result | (asdict(question.trial) if question.trial else {})


def _records(columns: dict[str, Iterable[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=False)) for row in zip(*columns.values(), strict=True)]


def _params(sweep: Sweep) -> list[dict[str, Any]]:
    axes = zip(sweep.grid.axes, sweep.positions(), strict=True)
    return _records({axis.name: map(axis.plain_values().__getitem__, places.tolist()) for axis, places in axes})


def numbers_or_none(values: Array) -> list[float | None]:
    return _with_gaps(values.tolist(), np.isnan(values))


def truths(flags: Array) -> list[bool | None]:
    return _with_gaps((flags == 1).tolist(), np.isnan(flags))


def _lists(rows: Array) -> list[list[float] | None]:
    return _with_gaps(rows.T.tolist(), np.isnan(rows).any(axis=0))


def _with_gaps(items: list[Any], missing: npt.ArrayLike) -> list[Any]:
    for place in np.flatnonzero(missing).tolist():
        items[place] = None
    return items


def _figures(rows: Array, metric: Metric) -> list[Any]:
    return _lists(rows) if metric.timed else numbers_or_none(rows[0])


def _intervals(sweep: Sweep, system: str) -> list[dict[str, Any]]:
    def ends(metric: Metric) -> list[dict[str, Any]]:
        low, high = sweep.findings.intervals[system, metric.name]
        return _records({"low": _figures(low, metric), "high": _figures(high, metric)})

    return _records({metric.name: ends(metric) for metric in sweep.question.metrics}) or [{} for _ in sweep.designs]


def _unmet(sweep: Sweep) -> Iterator[list[str]]:
    for failed in (sweep.findings.verdicts == 0).T.tolist():
        yield [text for text, fails in zip(sweep.requirements, failed, strict=True) if fails] if any(failed) else []
