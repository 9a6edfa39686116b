"""What the tables, sheets and plots of a study share: its columns, the words for its values, and its notes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbd.model.metrics import Metric
from rbd.model.results import ResultMetric
from rbd.model.values import Array, Indices
from rbd.render.text import numbers
from rbd.render.text.metric_tables import system_notes
from rbd.render.text.simulation_tables import estimate_cells
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.findings import METHODS, Sweep
from rbd.studies.designs.questions import complement_of

_MOST_NOTES = 20


class Column(NamedTuple):
    """One metric of one system, at one time if it takes one."""

    sweep: Sweep
    system: str
    metric: Metric
    row: int = 0

    @property
    def heading(self) -> str:
        if not self.metric.timed:
            return self.metric.name
        time = self.sweep.question.times[self.row]
        words = time if isinstance(time, str) else numbers.mission_time(time) if isinstance(time, float) else None
        return f"{self.metric.name} at {words or 'the required time'}"

    @property
    def owner(self) -> str:
        """Its system, which a result doesn't have."""
        return "" if isinstance(self.metric, ResultMetric) else self.system

    @property
    def is_simulated(self) -> bool:
        return self.sweep.question.trial is not None

    @property
    def values(self) -> Array:
        return self.sweep.findings.values[self.system, self.metric.name][self.row]  # type: ignore[no-any-return]

    @property
    def interval(self) -> tuple[Array, Array]:
        """An exact figure is both its ends."""
        low, high = self.sweep.findings.ends((self.system, self.metric.name))[:, self.row]
        return low, high

    @property
    def has_intervals(self) -> bool:
        return self.is_simulated or (self.system, self.metric.name) in self.sweep.findings.intervals

    @property
    def methods(self) -> list[str | None]:
        return [
            *map((None, *METHODS).__getitem__, self.sweep.findings.methods((self.system, self.metric.name)).tolist())
        ]

    @property
    def complement_interval(self) -> tuple[Array, Array]:
        """Of a chance: what it lacks at its low end, and at its high end."""
        other = None if self.is_simulated else complement_of(self.metric)
        high, low = self._replace(metric=other).interval if other else (1 - end for end in self.interval[::-1])
        return low, high

    @property
    def complements(self) -> Array:
        """Of a chance."""
        other = None if self.is_simulated else complement_of(self.metric)
        return self._replace(metric=other).values if other else 1 - self.values

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.interval if self.is_simulated else self.values).all())

    def cells(self, *, brief: bool = False) -> list[str]:
        """`brief` leaves out the count of nines."""
        if self.is_simulated:
            return [self._estimate(*figures) for figures in np.array([self.values, *self.interval]).T.tolist()]
        figures = np.array([self.values, *self.interval, self.complements]).T.tolist()
        return [self._words(*each, brief=brief) for each in figures]

    def _words(self, value: float, low: float, high: float, shortfall: float, *, brief: bool) -> str:
        if math.isnan(value):
            return "-"
        if low != high:
            words = numbers.with_error(self.metric, value, low, high, shortfall if self.metric.complement else None)
            return re.sub(r" \([\d.]+ nines\)", "", words) if brief else words
        if brief and self.metric.complement:
            return numbers.percent(value, shortfall)
        return numbers.metric_value(self.metric, value, shortfall)

    def _estimate(self, mean: float, low: float, high: float) -> str:
        if math.isnan(low):
            return "-"
        estimate = {"mean": None if math.isnan(mean) else mean, "low": low, "high": high}
        figure, interval = estimate_cells(self.metric, estimate)
        return interval if figure == "-" else f"{figure} ({interval})" if interval else figure


def columns_of(sweep: Sweep, system: str, *, all_of_them: bool = False) -> list[Column]:
    """But for `all_of_them`, a metric that wasn't asked for and that no design has is left out."""
    question = sweep.question
    columns = [
        Column(sweep, system, metric, row)
        for metric in question.metrics
        for row in range(len(question.times) if metric.timed else 1)
    ]
    return [c for c in columns if all_of_them or c.metric.name not in question.optional or not c.is_empty]


def columns_by_system(sweep: Sweep) -> dict[str, list[Column]]:
    """The results come once, under no system's name."""
    found: dict[str, list[Column]] = {}
    for system in sweep.question.systems:
        for column in columns_of(sweep, system):
            if column.owner or system == sweep.question.systems[0]:
                found.setdefault(column.owner if len(sweep.question.systems) > 1 else system, []).append(column)
    return dict(sorted(found.items(), key=lambda pair: not pair[0]))


def axis_labels(axis: Axis) -> list[str]:
    """Each value as the user would write it, with enough digits to tell them apart."""
    labels: list[str] = []
    for digits in (6, 12, 17):
        pairs = zip(axis.values, axis.plain_values(), strict=True)
        labels = [_label(axis, value, digits) if isinstance(value, Fraction) else str(text) for value, text in pairs]
        if len(set(labels)) == len(labels):
            break
    return labels


def _label(axis: Axis, value: Fraction, digits: int) -> str:
    if 0 < 1 - value < Fraction(1, 10):
        digits = min(17, digits - math.floor(math.log10(1 - value)))
    if axis.measure is None:
        return numbers.quantity(float(value), axis.dimension, digits)
    return f"{numbers.number(float(value / axis.measure.size), digits)} {axis.measure.text}".rstrip()


def design_labels(sweep: Sweep) -> list[list[str]]:
    """For each axis, the label of each design's value."""
    return [
        [*map(axis_labels(axis).__getitem__, places.tolist())]
        for axis, places in zip(sweep.grid.axes, sweep.positions(), strict=True)
    ]


def notes_of(sweep: Sweep, system: str) -> list[str]:
    """Each note once, after the designs that it is about unless that is all the valid ones."""
    about: dict[str, list[Indices]] = {}
    remarked = sweep.remarked(system)
    # What is approximate comes first, so that it is never among those cut off.
    for remarks, places in sorted(remarked.items(), key=lambda item: not item[0].approximate):
        for note in remarks.notes:
            about.setdefault(note, []).append(places)
    valid = {note for note in about if all(note in each.notes for each in remarked if not each.invalid)}
    valid -= {note for each in remarked if each.invalid for note in each.notes}
    notes = [
        note if note in valid else f"{_which(sweep, np.concatenate(places))}: {note}"
        for note, places in list(about.items())[:_MOST_NOTES]
    ]
    if len(about) > _MOST_NOTES:
        notes.append(f"{len(about) - _MOST_NOTES:,} more notes on single designs are in the JSON, CSV and xlsx output.")
    return [*sweep.notes, *notes]


def _which(sweep: Sweep, places: Indices) -> str:
    """`sets = 1 or 2`, where that says exactly which designs."""
    conditions = []
    matching = np.ones(len(sweep.designs), dtype=bool)
    for axis, positions in zip(sweep.grid.axes, sweep.positions(), strict=True):
        taken = np.unique(positions[places])
        if len(taken) < len(np.unique(positions)):
            matching &= np.isin(positions, taken)
            labels = axis_labels(Axis(axis.name, [axis.values[n] for n in taken[:4]], axis.dimension, axis.measure))
            conditions.append(f"{axis.name} = {' or '.join(labels)}{' or others' if len(taken) > 4 else ''}")
    if conditions and matching.sum() == len(places):
        return f"At {', '.join(conditions)}"
    first = _which(sweep, places[:1]).removeprefix("At ") if len(places) > 1 else ""
    return f"In {len(places):,} of the designs" + (f", such as {first}" if first else "")


def merged_notes(by_system: Mapping[str, list[str]]) -> list[str]:
    return system_notes({system: {"notes": list(dict.fromkeys(notes))} for system, notes in by_system.items()})


def notes_of_systems(sweep: Sweep) -> list[str]:
    return merged_notes({system: notes_of(sweep, system) for system in sweep.question.systems})
