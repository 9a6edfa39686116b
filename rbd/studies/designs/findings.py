"""The results of a study, as arrays whose last axis is the design."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

import numpy as np
import numpy.typing as npt

from rbd.model.estimation import Method
from rbd.model.values import Array, Indices
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.questions import Question

METHODS: tuple[Method, ...] = get_args(Method)


@dataclass(frozen=True)
class Remarks:
    """What must be said of one system in one design."""

    notes: tuple[str, ...] = ()
    fault: str | None = None
    """Why the design is invalid, or lacks a metric that was asked for."""
    on_requirements: tuple[str, ...] = ()
    """Those that bear on the verdicts, and so on the rows of every system."""
    approximate: bool = False
    invalid: bool = False
    wants_estimate: bool = False
    """No exact method gave a figure that an estimate would."""
    undecided: bool = False
    """An interval holds a requirement's target."""


@dataclass(frozen=True, eq=False)
class Findings:
    values: dict[tuple[str, str], Array]
    """By system and metric: a row for each time, or just one."""
    intervals: dict[tuple[str, str], Array]
    """Of those that aren't exact in every design: their low ends, and their high ends; `nan` where they are exact."""
    estimated: dict[tuple[str, str], npt.NDArray[np.bool_]]
    """With the same keys: in which designs the interval is an estimate's, and no bound."""
    remarks: dict[str, npt.NDArray[Any]]
    """By system, `Remarks`."""
    verdicts: Array
    """A row for each requirement: 1 where it is met, 0 where it isn't, and `nan` where that can't be told."""
    hours: Array
    """A row for each mission time."""

    @staticmethod
    def blank(question: Question, requirements: int, designs: int) -> Findings:
        def rows(count: int) -> Array:
            return np.full((count, designs), np.nan)

        keys = [(system, metric) for system in question.systems for metric in question.computed]
        values: dict[tuple[str, str], Array] = {
            (system, metric.name): rows(len(question.times) if metric.timed else 1) for system, metric in keys
        }
        return Findings(
            values,
            {},
            {},
            {system: np.full(designs, Remarks(), dtype=object) for system in question.systems},
            rows(requirements),
            rows(len(question.times)),
        )

    def arrays(self) -> Iterator[npt.NDArray[Any]]:
        yield from (*self.values.values(), *self.remarks.values(), self.verdicts, self.hours)

    def put(self, places: Indices, part: Findings) -> None:
        for whole, piece in zip(self.arrays(), part.arrays(), strict=True):
            whole[..., places] = piece
        for key in self.intervals.keys() - part.intervals.keys():
            self.intervals[key][..., places] = np.nan
        for key, ends in part.intervals.items():
            self.put_interval(key, places, ends, part.estimated[key])

    def take(self, places: Indices) -> Findings:
        return Findings(
            {key: values[:, places] for key, values in self.values.items()},
            {key: ends[..., places] for key, ends in self.intervals.items()},
            {key: flags[places] for key, flags in self.estimated.items()},
            {system: remarks[places] for system, remarks in self.remarks.items()},
            self.verdicts[:, places],
            self.hours[:, places],
        )

    def put_interval(self, key: tuple[str, str], places: Indices, ends: Array, estimated: npt.ArrayLike) -> None:
        if key not in self.intervals:
            self.intervals[key] = np.full((2, *self.values[key].shape), np.nan)
            self.estimated[key] = np.zeros(self.hours.shape[1], dtype=bool)
        self.intervals[key][..., places], self.estimated[key][places] = ends, estimated

    def ends(self, key: tuple[str, str]) -> Array:
        """The intervals, in which an exact figure is both ends."""
        values = self.values[key]
        ends = self.intervals.get(key, np.stack([values, values]))
        return np.where(np.isnan(ends), values, ends)

    def methods(self, key: tuple[str, str]) -> Indices:
        """For each design 0 where there is no figure, and else one more than its place in `METHODS`."""
        codes = np.where(np.isnan(self.values[key]).any(axis=0), 0, 1)
        if key in self.intervals:
            return np.where(np.isnan(self.intervals[key][0]).any(axis=0), codes, 2 + self.estimated[key])
        return codes

    @property
    def met(self) -> Array:
        return all_met(self.verdicts)


def all_met(verdicts: Array) -> Array:
    """1 where all requirements are met, 0 where one isn't, and else `nan`."""
    return np.where((verdicts == 0).any(axis=0), 0, verdicts.min(axis=0, initial=1))


class Sweep(NamedTuple):
    """Some or all of a grid's designs, and what was found for them."""

    grid: Grid
    designs: Indices
    question: Question
    requirements: tuple[str, ...]
    findings: Findings
    notes: tuple[str, ...] = ()
    """About the study as a whole."""

    def take(self, places: Indices) -> Sweep:
        return self._replace(designs=self.designs[places], findings=self.findings.take(places))

    def positions(self) -> list[Indices]:
        """For each axis, which of its values each design has."""
        return [self.grid.positions(self.designs, axis) for axis in self.grid.axes]

    def remarked(self, system: str) -> dict[Remarks, Indices]:
        """The places of the designs that have each set of remarks."""
        remarks = self.findings.remarks[system]
        identities = np.fromiter(map(id, remarks), dtype=np.int64, count=len(remarks))
        order = np.argsort(identities, kind="stable")
        alike: dict[Remarks, list[Indices]] = {}
        runs = np.split(order, np.flatnonzero(np.diff(identities[order])) + 1) if len(order) else []
        for places in sorted(runs, key=lambda places: places[0]):
            alike.setdefault(remarks[places[0]], []).append(places)
        return {each: np.sort(np.concatenate(places)) for each, places in alike.items()}
