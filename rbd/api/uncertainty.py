"""Ranges and percentiles from the inputs' intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from rbd.api.base import SystemBase, Times
from rbd.model.metrics import metrics_named
from rbd.studies.summary import summarize


class Uncertainty(SystemBase):
    """Ranges and percentiles from the inputs' intervals."""

    def bounds(
        self,
        metrics: str | Iterable[str] | None = None,
        *,
        at: Times | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[str, Any]:
        """What `evaluate` gives, and `bounds`: each metric's `low` and `high` with every input inside its interval.

        That is no confidence interval. `searched` lists the metrics whose range is not guaranteed.
        """
        return self._with_ranges(metrics, at, bounds=True, progress=progress)

    def percentiles(
        self,
        metrics: str | Iterable[str] | None = None,
        *,
        at: Times | None = None,
        samples: int = 1000,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[str, Any]:
        """What `evaluate` gives, and `percentiles`: each metric's `p5`, `p50`, `p95` and `mean` over random inputs.

        One draw holds for all the units of a type, and one seed gives one result.
        """
        return self._with_ranges(metrics, at, samples=samples, seed=seed, progress=progress)

    def _with_ranges(
        self,
        metrics: str | Iterable[str] | None,
        at: Times | None,
        *,
        bounds: bool = False,
        samples: int | None = None,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[str, Any]:
        asked = metrics_named(metrics)
        evaluation = self._evaluation()
        summary = summarize(evaluation, asked, self._model._hours_or_usual(at))
        if not bounds and samples is None:
            return summary
        from rbd.studies.uncertainty.ranges import Ranges

        ranges = Ranges(self._model._design, self._name, evaluation.compiled, summary, asked=bool(asked))
        return ranges.add(bounds=bounds, samples=samples, seed=seed, progress=progress)
