"""The metrics of an outage by when it starts: by step of the profiles, by hour of the day, or by month."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from rbd import results
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.measures.shedding import shed_bounds, the_supply
from rbd.engines.supply.bounds import differ, rounded_up
from rbd.engines.supply.composition import Composition, Mission, stepped_supplies
from rbd.engines.supply.timeline import common_places, finest_step
from rbd.model.dimensions import HOURS_PER_YEAR, MONTHS
from rbd.model.errors import MetricError, ModelError, UndefinedError, did_you_mean, prefixed
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS, Metric
from rbd.model.rewrites import without_maintenance
from rbd.model.structure import Node, Supply, descendants
from rbd.model.supplies import profiles_of
from rbd.model.values import Array, Indices

FIGURES_BY_START = Limit("RBD_MAX_FIGURES_BY_START", 10_000_000, "figures (start steps times times) for `--by`")

GROUPINGS = ("start", "hour", "month")

_LEAP_YEAR = HOURS_PER_YEAR + 24
_WEEK = 168


def outage_metrics(system: Node, asked: Sequence[Metric], by: str) -> list[Metric]:
    """Those that were asked for, or else those that an outage of this system has."""
    if by not in GROUPINGS:
        raise ModelError(f"`--by` can't be `{by}`", mend=did_you_mean(by, GROUPINGS, "it takes start, hour or month"))
    if asked and not any(map(_depends_on_the_start, asked)):
        mend = "ask for `reliability`, `unreliability` or `shed`"
        raise ModelError(f"`{asked[0].name}` is not given by the start of an outage", mend=mend)
    usual = list(filter(_depends_on_the_start, METRICS.values()))
    try:
        the_supply(system)
    except UndefinedError:
        usual = [metric for metric in usual if not metric.needs_supply]
    return list(asked or usual)


def _depends_on_the_start(metric: Metric) -> bool:
    return metric.timed and metric.regime == "mission"


def by_start(evaluation: Evaluation, metrics: Sequence[Metric], times: Array, by: str) -> dict[str, Any]:
    """The entries `by` and `worst_starts` of a summary."""
    system, context = without_maintenance(evaluation.compiled.system), evaluation.context
    if not len(times):
        raise ModelError("`--by` needs a time", mend="give one, as in `--at 14d`")
    names = [metric.name for metric in metrics if _depends_on_the_start(metric)]
    supplies = [node for node in descendants(system) if isinstance(node, Supply) and profiles_of(node)]
    if supplies:
        clock = _Clock(stepped_supplies(system))
        FIGURES_BY_START.check(len(clock.hours) * len(times), f"`{system.name}`", system.span)
        bounds = _bounds(system, names, times, evaluation)
        if by != "start" and not clock.is_dated:
            context.note("No profile has dates, so the first step is taken to begin at midnight on 1 January.")
    else:
        clock = _Clock(())
        bounds = {name: np.array([compute(evaluation, METRICS[name], times)] * 2) for name in names}
        context.note(f"`{system.name}` has no profile, so every start is alike.")
    keys, groups = np.unique(clock.keys(by), return_inverse=True)
    table: dict[str, Any] = {"keys": keys.tolist()}
    for name in names:
        means = np.array([[np.bincount(groups, row) / np.bincount(groups) for row in side] for side in bounds[name]])
        table[name] = means.mean(axis=0).T.tolist()
        if differ(means) and not (name == "unreliability" and "reliability" in names):
            error = rounded_up(abs(means[0] - means[1]).max() / 2)
            context.note_approximation(f"By {by}, each {name} is within {error} of the value given.")
    return {"by": table, "worst_starts": _worst(bounds, names, clock)}


def _bounds(system: Node, names: Sequence[str], times: Array, evaluation: Evaluation) -> dict[str, Array]:
    """For each metric: by bound, time and start."""
    found, context = {}, evaluation.context
    try:
        if set(names) - {"shed"}:
            distinct, places = np.unique(times, return_inverse=True)
            chances = Mission(Composition(system), context).chances_by_start(distinct)[:, :, places]
            found["reliability"], found["unreliability"] = chances.swapaxes(0, 1)
        if "shed" in names:
            quiet = type(context)(context.solver_for, context.values)
            found["shed"] = shed_bounds(system, times, quiet, by_start=True)
    except MetricError as error:
        raise prefixed(error, f"no figures by start for `{system.name}`") from None
    return found


def _worst(bounds: dict[str, Array], names: Sequence[str], clock: _Clock) -> list[results.WorstStart]:
    """For each time, the first start that is as bad as any: by the chance of a failure, and then by the shed."""
    risks = [bounds[name].mean(axis=0) for name in ("shed", "unreliability") if name in bounds]
    worst: list[Any] = []
    for row in range(len(risks[0])):
        start = int(np.lexsort([-(each[row] / (each[row].max() or 1)).round(11) for each in risks])[0])
        figures = {name: float(bounds[name][:, row, start].mean()) for name in names}
        worst.append({"start": start, "when": clock.words(start), **figures})
    return worst


class _Clock:
    """When each step of the supplies' common period begins."""

    def __init__(self, supplies: Sequence[Supply]) -> None:
        step, count = (finest_step(supplies), len(common_places(supplies)[0])) if supplies else (1, 1)
        starts = [each.start for supply in supplies for each in profiles_of(supply) if each.start is not None]
        self.is_dated, self._span = bool(starts), float(step * count)
        self._year = _LEAP_YEAR if self._span == _LEAP_YEAR else HOURS_PER_YEAR
        self.hours = (np.arange(count) * float(step) + (starts[0] if starts else 0) + 1e-9) % self._year
        """From the start of 1 January."""
        self._first = datetime(2000 if self._year == _LEAP_YEAR else 2001, 1, 1)

    def keys(self, by: str) -> Indices:
        if by == "start":
            return np.arange(len(self.hours))
        if by == "hour":
            return (self.hours % 24).astype(np.intp)
        firsts = [(self._first.replace(month=month) - self._first).days * 24 for month in range(1, 13)]
        return np.searchsorted(firsts, self.hours, side="right")

    def words(self, start: int) -> str:
        moment = self._first + timedelta(seconds=round(self.hours[start] * 3600))
        if self.is_dated or self._span > _WEEK:
            return f"{moment.day} {MONTHS[moment.month - 1]}, {moment:%H:%M}"
        return f"day {moment.day}, {moment:%H:%M}" if self._span > 24 else f"{moment:%H:%M}"
