"""Sweeps, solving for a target, and Pareto fronts."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from rbd import results
from rbd.api.base import ModelBase, Time, Times
from rbd.api.simulation import read_trial
from rbd.api.study import Study
from rbd.formats.extensions import format_of
from rbd.formats.text import write_file
from rbd.language.design import Design
from rbd.language.fragments import split_list
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError, ModelError, listing
from rbd.model.metrics import Metric
from rbd.model.results import ResultMetric

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from rbd.studies.designs.axes import Choices
    from rbd.studies.designs.findings import Sweep
    from rbd.studies.designs.grid import Grid
    from rbd.studies.designs.optimizing import Optimum
    from rbd.studies.designs.questions import MissionTime, Question
    from rbd.studies.simulation.trials import Trial

Texts: TypeAlias = str | Iterable[str] | None
Progress: TypeAlias = Callable[[int, int], None] | None


@dataclass(frozen=True)
class _Options:
    """The options that `sweep` and `optimize` share."""

    vary: Mapping[str, Choices]
    metrics: Texts
    at: Times | None
    require: Texts
    simulate: bool
    horizon: Time | None
    runs: int | None
    seed: int | None
    confidence: float | str | None
    executor: Executor | None
    progress: Progress


class DesignStudies(ModelBase):
    """Sweeps, solving for a target, and Pareto fronts."""

    def sweep(
        self,
        vary: Mapping[str, Choices],
        *,
        system: str | None = None,
        metrics: Texts = None,
        at: Times | None = None,
        require: Texts = None,
        simulate: bool = False,
        horizon: Time | None = None,
        runs: int | None = None,
        seed: int | None = None,
        confidence: float | str | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
        output: str | os.PathLike[str] | None = None,
        plot: str | None = None,
    ) -> results.Sweep:
        """The metrics of every combination of values: `rows`, one for each design, `requirements` and `notes`.

        `vary` gives each input text as for `--vary` (`"1:6"`, `"2h,4h"`), or numbers in base units. `system` may be
        left out where there is only one. `require` adds to the file's requirements. `simulate`, any option of
        a simulation, or a metric or system that only simulation covers has each design simulated, all with one seed.
        Otherwise a figure that no exact method gives is estimated, as `with_estimation` sets; rows have `methods`
        and `intervals`.
        The work runs on `executor`, and `progress(done, total)` counts designs. `output` also writes a .txt, .json,
        .csv, .xlsx, .svg, .png or .pdf file, where `plot` may choose `"lines"` or `"heat"`.

        >>> [round(row["mtbf"]) for row in model.sweep({"repair": "4h,10h"}, metrics="mtbf")["rows"]]
        [62630, 25136]
        """
        from rbd.render.sweeps.documents import sweep_document
        from rbd.studies.designs.rows import result_of

        only_results = metrics and set(_listed(metrics)) <= set(self._definition.results)
        name = self._system_names(system)[0] if only_results else self._one_system(system)
        file_format = _format_of(output)
        options = _Options(vary, metrics, at, require, simulate, horizon, runs, seed, confidence, executor, progress)
        result = self._sweep(options, [name], file_format)
        if output:
            write_file(output, sweep_document(result, self._definition.title, file_format, plot))
        return cast("results.Sweep", result_of(result, name).plain())

    def optimize(
        self,
        vary: Mapping[str, Choices],
        *,
        minimize: Texts = None,
        maximize: Texts = None,
        system: str | None = None,
        metrics: Texts = None,
        at: Times | None = None,
        require: Texts = None,
        simulate: bool = False,
        horizon: Time | None = None,
        runs: int | None = None,
        seed: int | None = None,
        confidence: float | str | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
        output: str | os.PathLike[str] | None = None,
    ) -> results.Front:
        """The designs that meet the requirements and that no other such design beats, as the rows of `sweep`.

        An objective is a metric (`"cost"`, `"reliability(14 d)"`, `"hall.mtbf"`) or a varied input. Each row also
        has its `objectives`. `designs` counts the grid, and `feasible` those within the requirements (None where they
        are too many to count); where that is zero there are no rows. The other arguments are those of `sweep`.

        >>> front = model.optimize({"repair": "10h,20h,30h"}, maximize="repair")
        >>> front["feasible"], front["rows"][0]["params"]
        (2, {'repair': 20.0})
        """
        from rbd.render.sweeps.documents import fronts_document

        file_format = _format_of(output)
        options = _Options(vary, metrics, at, require, simulate, horizon, runs, seed, confidence, executor, progress)
        optima = self._optimize(options, _listed(system), minimize, maximize, file_format, only_one=True)
        if output:
            write_file(output, fronts_document(optima, self._definition.title, file_format))
        return cast("results.Front", optima[0].result().plain())

    def study(
        self,
        vary: Mapping[str, Choices],
        *,
        minimize: Texts = None,
        maximize: Texts = None,
        systems: Texts = None,
        format: str = "txt",
        metrics: Texts = None,
        at: Times | None = None,
        require: Texts = None,
        simulate: bool = False,
        horizon: Time | None = None,
        runs: int | None = None,
        seed: int | None = None,
        confidence: float | str | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Study:
        """`sweep`, or given `minimize` or `maximize` `optimize`, of several systems, for a table, a file or a plot.

        With no `metrics` it finds those that suit the `format`: all for json, csv and xlsx, and else a few.

        >>> print(model.study({"repair": "4h,8h"}, metrics="mtbf").document())
        A bridge: two feeders and a tie
        ...62,630 h...
        """
        options = _Options(vary, metrics, at, require, simulate, horizon, runs, seed, confidence, executor, progress)
        if minimize is None and maximize is None:
            return Study(self._definition.title, self._sweep(options, self._system_names(systems), format))
        return Study(self._definition.title, self._optimize(options, _listed(systems), minimize, maximize, format))

    def solve(
        self,
        name: str,
        *,
        require: Texts = None,
        systems: Texts = None,
        between: tuple[float | str, float | str] | None = None,
        progress: Progress = None,
    ) -> results.Solution:
        """The `value` of one input that just meets `require`, or else the file's requirements (on `systems`).

        `value` is None where the target can't be met; `best` is then the value that comes nearest, and `limited_by`
        names the units that hold it back. `requirements` are as `check` gives them, at `best`. `met_between` lists
        each `[low, high]` in which all are met, where None is no end found. `between` bounds the search.
        Where the figures aren't exact, `value` is on the safe side, and `interval` holds the exact answer.

        >>> round(model.solve("repair", require="bridge.availability >= 99.9 %")["value"], 2)
        22.63
        """
        from rbd.studies.designs.questions import read_requirements
        from rbd.studies.designs.solve.solving import solve

        texts, chosen = _listed(require), self._system_names(systems)

        def requirements(design: Design) -> list[Requirement]:
            stated = read_requirements(design, texts) or design.definition.requirements
            return [requirement for requirement in stated if requirement.concerns(chosen)]

        if not requirements(self._design):
            raise ModelError(
                f"there is no requirement on {listing(f'`{each}`' for each in chosen)} to solve for",
                mend=f'give one, as in `--require "{chosen[0]}.availability >= 99.99 %"`',
            )
        if between is not None and (isinstance(between, str) or len(between) != 2):
            raise ModelError("the range to search needs two ends", mend='give them like `1:20`, or ("1 h", "8 h")')
        return cast("results.Solution", solve(self._design, name, requirements, between, progress))

    def _sweep(self, options: _Options, systems: Sequence[str], file_format: str) -> Sweep:
        """Without `metrics`, a table or a plot shows a few, and the other formats all."""
        from rbd.studies.designs import default_metrics
        from rbd.studies.designs.grid import Grid
        from rbd.studies.designs.sweeping import Workers, sweep

        grid = Grid.read(self._design, options.vary)
        question = self._question(options, grid, systems)
        required = [each.metric for each in question.requirements(self._design) if each.concerns(systems)]
        question = replace(question, trial=self._trial(options, grid, systems, question.metrics or required))
        notes: list[str] = []
        has_results = not question.metrics or file_format == "json"
        if not question.metrics and file_format in _WHOLE_FORMATS:
            question, notes = default_metrics.with_usual_metrics(self._design, question, grid.size)
        elif not question.metrics:
            question = default_metrics.with_headline_metrics(self._design, question, options.at is not None)
        if has_results:
            question = default_metrics.with_results(self._design, question)
        result = sweep(self._design, grid, question, Workers(options.executor, options.progress))
        return result._replace(notes=(*result.notes, *notes))

    def _optimize(
        self,
        options: _Options,
        systems: Sequence[str],
        minimize: Texts,
        maximize: Texts,
        file_format: str,
        *,
        only_one: bool = False,
    ) -> list[Optimum]:
        from rbd.studies.designs.fronts import read_objective
        from rbd.studies.designs.grid import Grid
        from rbd.studies.designs.optimizing import optimize
        from rbd.studies.designs.sweeping import Workers

        grid = Grid.read(self._design, options.vary)
        objectives = [
            read_objective(self._design, grid, text, greatest)
            for texts, greatest in ((minimize, False), (maximize, True))
            for text in dict.fromkeys(item for text in _listed(texts) for item in split_list(text))
        ]
        if not objectives:
            raise ModelError("there is nothing to optimize", mend="add `--minimize cost` or `--maximize availability`")
        aims = {each: each.subject for each in objectives if isinstance(each.subject, Metric)}
        if not systems and all(each.system or isinstance(metric, ResultMetric) for each, metric in aims.items()):
            systems = [*(each.system for each in aims if each.system), *(self._system_names(None) if aims else ())][:1]
        names = [self._one_system(next(iter(systems), None))] if only_one else self._system_names(systems)
        question = self._question(options, grid, names)
        if options.at is None and any(each.time for each in aims):
            question = replace(question, times=())  # The objectives bring their own.
        required = (each.metric for each in question.requirements(self._design))
        metrics = [*question.metrics, *aims.values(), *required]
        question = replace(question, trial=self._trial(options, grid, names, metrics))
        usual = not question.metrics and file_format in _WHOLE_FORMATS
        workers, plotted = Workers(options.executor, options.progress), file_format not in (*_WHOLE_FORMATS, "txt")
        return optimize(self._design, grid, question, objectives, workers, usual=usual, plotted=plotted)

    def _question(self, options: _Options, grid: Grid, systems: Sequence[str]) -> Question:
        from rbd.studies.designs.default_metrics import read_time, required_times
        from rbd.studies.designs.questions import Question

        metrics = tuple(dict.fromkeys(map(self._definition.metric, _listed(options.metrics))))
        question = Question(tuple(systems), metrics, extra_requirements=tuple(_listed(options.require)))
        times: list[MissionTime] = []
        if options.at is None:
            times += required_times(self._design, grid, question) or self._usual_times().tolist()
        else:
            for time in (
                options.at if isinstance(options.at, Iterable) and not isinstance(options.at, str) else [options.at]
            ):
                if isinstance(time, str):
                    times += (read_time(self._design, grid, text) for text in split_list(time))
                else:
                    times += self._hours(time).tolist()
        return replace(question, times=tuple(times))

    def _trial(self, options: _Options, grid: Grid, systems: Sequence[str], metrics: Iterable[Metric]) -> Trial | None:
        """How to simulate, if at all."""
        from rbd.studies.designs.default_metrics import has_balance, read_time

        stated = {
            "horizon": options.horizon,
            "runs": options.runs,
            "seed": options.seed,
            "confidence": options.confidence,
        }
        given: dict[str, Any] = {name: value for name, value in stated.items() if value is not None}
        is_needed = any(metric.simulated for metric in metrics) or all(has_balance(self._design, s) for s in systems)
        if not (options.simulate or given or is_needed):
            return None
        from rbd.studies.simulation.trials import Trial

        if self._design.estimation.exact:
            raise MetricError("this study takes a simulation, which `--exact` refuses", mend="leave out `--exact`")
        trial = read_trial(self, **(asdict(Trial(seed=self._design.estimation.seed)) | given))
        if isinstance(options.horizon, str) and isinstance(read_time(self._design, grid, options.horizon), str):
            raise ModelError("the horizon can't use a varied param", mend="give one horizon for all the designs")
        return trial

    def _one_system(self, system: str | None) -> str:
        names = self._system_names(system)
        if len(names) > 1:
            raise ModelError("the model has several systems", mend=f"choose with `system=`: {listing(names, 12)}")
        return names[0]


_WHOLE_FORMATS = ("json", "csv", "xlsx")


def _listed(texts: Texts) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts or ())


def _format_of(path: str | os.PathLike[str] | None) -> str:
    from rbd.render.sweeps.documents import DOCUMENT_FORMATS

    return format_of(path, DOCUMENT_FORMATS, "a study") if path else "json"
