"""Closed forms, and the sensitivity of a metric to each input."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal

from rbd.api.base import SystemBase, Time
from rbd.model.errors import ApproximationWarning, ModelError
from rbd.model.metrics import metric_named

if TYPE_CHECKING:
    from rbd.symbolic.formula import Formula
    from rbd.symbolic.question import Question

Names = str | Iterable[str] | None


class Formulas(SystemBase):
    """With no `metric` these are about the availability; or the reliability, given `at` or with no long-run figure.

    Inputs are named as for `with_values` or as in a formula. What has no closed form raises `MetricError`.
    """

    def formula(
        self,
        metric: str | None = None,
        *,
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
    ) -> Any:
        """The metric as one sympy expression, in hours. Its symbols have no assumptions, and the mission time is `t`.

        `keep` names the inputs to leave as symbols, and puts in the others' values, as `at` does for the time.
        `wrt` differentiates by an input or `t`. `approx` takes the leading order for rare failures, and warns with
        its error.
        """
        from rbd.symbolic.to_sympy import one_expression

        found = self._formula(metric, keep, wrt, approx, at)
        if found.approximation:
            warnings.warn(found.approximation.note, ApproximationWarning, stacklevel=2)
        return one_expression(found.layout, f"the formula for `{found.metric.name}` of `{self.name}`")

    def closed_form(
        self,
        metric: str | None = None,
        *,
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
    ) -> dict[str, Any]:
        """What `rbd formula --json` gives for this system: `formula` as text, with its subsystems written apart.

        `expression` uses the `definitions`, a list of `[name, text]`, and the `symbols`, each with its value in the
        model. `inputs` has the input that each symbol stands for, and `value` the result at the model's values.
        """
        return self._formula(metric, keep, wrt, approx, at).record()

    def formula_text(
        self,
        metric: str | None = None,
        *,
        format: Literal["text", "latex", "python", "mathml"] = "text",
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
    ) -> str:
        """What `rbd formula --format` prints for this system."""
        from rbd.render.export.formulas import write_formulas

        return write_formulas([self._formula(metric, keep, wrt, approx, at)], format)

    def sensitivity(
        self,
        metric: str | None = None,
        *,
        at: Time | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[str, Any]:
        """What `rbd sensitivity --json` gives for this system.

        `inputs` has each input's `value`, `derivative` and `elasticity`, the largest elasticity first. Its `method` is
        `exact`; `numerical`, with an `error`; or `count` or `step`, with the results `below` and `above` its value.
        `progress(done, total)` is called for each input.
        """
        from rbd.studies.sensitivity.ranking import sensitivity_record

        return sensitivity_record(self._question(metric, at), progress)

    def tornado(
        self, metric: str | None = None, *, at: Time | None = None, format: Literal["svg", "png", "pdf"] = "svg"
    ) -> bytes:
        """A plot of the largest elasticities, as the content of a file."""
        from rbd.render.plots.tornado import tornado_plot

        return tornado_plot([(self.name, self.sensitivity(metric, at=at))], format)

    def _formula(self, metric: str | None, keep: Names, wrt: str | None, approx: bool, at: Time | None) -> Formula:
        from rbd.symbolic.formula import find_formula

        # A sympy symbol serves as well as its name.
        texts = keep if isinstance(keep, Iterable) and not isinstance(keep, str) else str(keep).split(",")
        kept = None if keep is None else [name for text in texts if (name := str(text).strip())]
        return find_formula(self._question(metric, at), kept, None if wrt is None else str(wrt), approx)

    def _question(self, metric: str | None, at: Time | None) -> Question:
        from rbd.symbolic.question import Question

        times = self._model._usual_times()[-1:] if at is None else self._model._hours(at)
        if len(times) != 1:
            raise ModelError("this takes one time", mend="ask for each time in turn")
        named = metric_named(metric or ("availability" if at is None else "reliability"))
        is_given = at is not None and named.timed
        question = Question(self._model._design, self._name, self._evaluation(), named, float(times[0]), is_given)
        return question.or_reliability() if metric is None and at is None else question
