"""The types of what `System.contingency` gives."""

from typing import TypedDict

from rbd.results import Interval


class WindowRisk(TypedDict):
    outage_risk: float | None
    methods: dict[str, str]
    intervals: dict[str, Interval[float]]


class Contingency(WindowRisk):
    out: list[str]
    up: bool
    single_points: list[str]


class Contingencies(WindowRisk):
    """`System.contingency`."""

    window: float
    order: int
    fault_tolerance: int | None
    up: bool
    single_points: list[str]
    cases: list[Contingency]
    verdict: str
    notes: list[str]
