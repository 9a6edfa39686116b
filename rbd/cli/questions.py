"""What `formula` and `sensitivity` share: an answer for each system, metric and time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import click

from rbd.cli import options
from rbd.model.errors import MetricError

if TYPE_CHECKING:
    from rbd import Model, System

_Answer = TypeVar("_Answer")


class Answers(Generic[_Answer]):
    """Where no metric is asked for, a system that has no answer is passed over with a note, unless all are."""

    def __init__(
        self,
        model: Model,
        systems: Sequence[str],
        metrics: Sequence[str],
        at: Sequence[str],
        answer: Callable[[System, str | None, float | None], _Answer],
    ) -> None:
        from rbd.model.metrics import metric_named

        times: list[float | None] = [*model.hours(at)] or [None]
        names = list(dict.fromkeys(options.names(metrics)))
        results = [name for name in names if name in model.result_names]
        asked: list[tuple[str | None, float | None]] = [
            (name, time)
            for name in names
            if name not in results
            for time in (times if metric_named(name).timed else [None])
        ]
        self.chosen = options.chosen_systems(model, systems)
        self.found: list[tuple[str, _Answer]] = []
        self._refused: dict[str, MetricError] = {}
        self.found += [("", answer(self.chosen[0], name, None)) for name in results]  # They belong to no one system.
        for system in self.chosen if asked or not results else ():
            try:
                self.found += [(system.name, answer(system, *pair)) for pair in asked or [(None, t) for t in times]]
            except MetricError as error:
                self._refused[system.name] = error
                if asked or len(self._refused) == len(self.chosen):
                    raise
        for refusal in self._refused.values():
            click.echo(f"note: {refusal.reason}", err=True)

    def by_system(self, record: Callable[[_Answer], dict[str, Any]], blank: dict[str, Any]) -> dict[str, Any]:
        """For JSON. With several metrics or times, the answers after the first are in its `others`."""
        results = {}
        for system in self.chosen:
            records = [record(answer) for name, answer in self.found if name in ("", system.name)]
            first, *others = records or [{**blank, "notes": [self._refused[system.name].reason]}]
            results[system.name] = {**first, **({"others": others} if others else {})}
        return results
