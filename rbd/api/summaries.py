"""Many metrics at once, with their ranges and percentiles from the inputs' intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Literal, cast

from rbd.api.base import SystemBase, Times
from rbd.engines.methods import new_context
from rbd.model.inputs import whole_number
from rbd.results import Capacity, Summary
from rbd.studies.headline import headline
from rbd.studies.summary import outlook, summarize


class Summaries(SystemBase):
    """Many metrics at once, with their ranges and percentiles from the inputs' intervals."""

    def evaluate(
        self,
        metrics: str | Iterable[str] | None = None,
        *,
        at: Times | None = None,
        by: Literal["start", "hour", "month"] | None = None,
        bounds: bool = False,
        samples: int | None = None,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> Summary:
        """What `rbd eval --json` gives for this system: each metric by name, `at` and `notes`.

        `methods` says whether each is `exact`, `bounded` or `estimated`, and `intervals` has the `low` and `high` of
        the last two. With no `metrics`, one that is undefined is None, and a note says why. One asked for raises.
        `headline` then names those that lead; with no `at` either, `outlook` has `outage_risk` at 1 and 5 years.
        `bounds` and `samples` add what the methods `bounds` and `percentiles` give. `by` adds the metrics of an
        outage by when it starts, as `by`, and for each of `at` the worst start, as `worst_starts`.

        >>> system.evaluate("reliability", at="1 d")
        {'reliability': [0.99885...], 'at': [24.0], 'methods': {'reliability': 'exact'}, 'intervals': {}, 'notes': []}
        """
        asked = self._definition.system_metrics(metrics)
        estimation = self._model._design.estimation
        if seed:
            estimation = replace(estimation, seed=whole_number("seed", seed, 0))
        evaluation = self._evaluation(new_context(estimation=estimation, progress=progress))
        times = self._model._hours_or_usual(at)
        if by is not None:
            from rbd.studies import starts

            asked = starts.outage_metrics(self._root, asked, by)
            by_start = starts.by_start(evaluation, asked, times, by)
        summary = summarize(evaluation, asked, times)
        if not asked:
            required = [each for each in self._definition.requirements if each.system == self._name]
            summary["headline"] = leading = headline(self._root, required)
            if at is None and "outage_risk" in leading and summary["outage_risk"]:
                summary["outlook"] = outlook(self._evaluation(new_context(estimation=estimation, progress=progress)))
        if bounds or samples is not None:
            from rbd.studies.uncertainty.ranges import Ranges

            ranges = Ranges(self._model._design, self._name, evaluation.compiled, summary, asked=bool(asked))
            summary = ranges.add(bounds=bounds, samples=samples, seed=seed, progress=progress)
        return cast(Summary, summary if by is None else summary | by_start)

    def capacity(self) -> Capacity:
        """What `rbd capacity --json` gives: the `levels` of `capacity` in kW, rising, each with its long-run
        `probability`, and their `mean`.

        >>> pumps = rbd.loads("type pump { capacity = 50 kW, availability = 90 % }\\nsystem s = parallel(2 * pump)")
        >>> [(level["capacity"], round(level["probability"], 2)) for level in pumps["s"].capacity()["levels"]]
        [(0.0, 0.01), (50.0, 0.18), (100.0, 0.81)]
        """
        from rbd.studies.capacity import capacity_record

        return capacity_record(self._evaluation())

    def bounds(
        self,
        metrics: str | Iterable[str] | None = None,
        *,
        at: Times | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Summary:
        """What `evaluate` gives, and `bounds`: each metric's `low` and `high` with every input inside its interval.

        That is no confidence interval. `searched` lists the metrics whose range is not guaranteed.

        >>> pump = rbd.loads("system s { mtbf = estimate(1000 h, low = 900 h, high = 1200 h) }")["s"]
        >>> {end: round(hours) for end, hours in pump.bounds("mttf")["bounds"]["mttf"].items()}
        {'low': 900, 'high': 1200}
        """
        return self.evaluate(metrics, at=at, bounds=True, progress=progress)

    def percentiles(
        self,
        metrics: str | Iterable[str] | None = None,
        *,
        at: Times | None = None,
        samples: int = 1000,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> Summary:
        """What `evaluate` gives, and `percentiles`: each metric's `p5`, `p50`, `p95` and `mean` over random inputs.

        One draw holds for all the units of a type, and one seed gives one result.

        >>> pump = rbd.loads("system s { mtbf = estimate(1000 h, low = 900 h, high = 1200 h) }")["s"]
        >>> 950 < pump.percentiles("mttf")["percentiles"]["mttf"]["p50"] < 1100
        True
        """
        return self.evaluate(metrics, at=at, samples=samples, seed=seed, progress=progress)
