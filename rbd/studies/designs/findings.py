"""The results of a study, as arrays whose last axis is the design."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.model.values import Array, Indices
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.questions import Question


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


@dataclass(frozen=True, eq=False)
class Findings:
    values: dict[tuple[str, str], Array]
    """By system and metric: a row for each time, or just one."""
    intervals: dict[tuple[str, str], Array]
    """Where those are simulated: their low ends, and their high ends."""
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
            {key: np.stack([each, each]) for key, each in values.items() if question.trial},
            {system: np.full(designs, Remarks(), dtype=object) for system in question.systems},
            rows(requirements),
            rows(len(question.times)),
        )

    def arrays(self) -> Iterator[npt.NDArray[Any]]:
        yield from (*self.values.values(), *self.intervals.values(), *self.remarks.values(), self.verdicts, self.hours)

    def put(self, places: Indices, part: Findings) -> None:
        for whole, piece in zip(self.arrays(), part.arrays(), strict=True):
            whole[..., places] = piece

    def take(self, places: Indices) -> Findings:
        return Findings(
            {key: values[:, places] for key, values in self.values.items()},
            {key: ends[..., places] for key, ends in self.intervals.items()},
            {system: remarks[places] for system, remarks in self.remarks.items()},
            self.verdicts[:, places],
            self.hours[:, places],
        )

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
