"""Closed forms, and the sensitivity of a metric to each input."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Literal

from rbd import results
from rbd.api.base import SystemBase, Time
from rbd.model.dimensions import NUMBER
from rbd.model.errors import ApproximationWarning, ModelError
from rbd.model.inputs import Range

if TYPE_CHECKING:
    import sympy

    from rbd.symbolic import formula as symbolic
    from rbd.symbolic.question import Question

Names = str | Iterable[str] | None
Share = float | str | None
"""`0.01`, or text such as `"1 %"`."""

_TOLERANCE = Range("more than 0 and less than 100 %", 0, 1 - 1e-9, low_open=True)


class Formula:
    """A closed form that can be written in several ways with no more algebra. Get it from `System.derive`."""

    def __init__(self, found: symbolic.Formula) -> None:
        self._found = found

    def record(self) -> results.ClosedForm:
        """What `System.closed_form` gives.

        >>> system.derive("unavailability", approx=True).record()["expression"]
        '2*repair**2/up_time**2'
        """
        return self._found.record()

    def text(self, format: str = "text", *, followed_by: Iterable[Formula] = ()) -> str:
        """As `text`, `latex`, `python` or `mathml`: one document for this formula and any others.

        >>> system.derive("mtbf").text("python", followed_by=[system.derive("mttr")]).count("def ")
        2
        """
        from rbd.render.export.formulas import write_formulas

        return write_formulas([each._found for each in (self, *followed_by)], format)


def _with_a_warning(found: symbolic.Formula) -> symbolic.Formula:
    if found.approximation and not found.is_exact:
        warnings.warn(found.approximation.note, ApproximationWarning, stacklevel=3)
    return found


class Formulas(SystemBase):
    """With no `metric` these are about the availability; or the reliability, given `at` or with no long-run figure.

    `metric` may also be a result of the model, which is the same from every system.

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
        within: Share = None,
    ) -> sympy.Expr:
        """The metric as one sympy expression, in hours. Its symbols have no assumptions, and the mission time is `t`.

        `keep` names the inputs to leave as symbols, and puts in the others' values, as `at` does for the time.
        `wrt` differentiates by an input or `t`. `approx` takes the leading order for rare failures, and `within` the
        fewest terms that come so near; both warn with their error.

        >>> system.formula("mttf")
        49*up_time/60
        """
        from rbd.symbolic.algebra.to_sympy import one_expression

        found = _with_a_warning(self._formula(metric, keep, wrt, approx, at, within))
        return one_expression(found.layout, f"the formula for `{found.metric.name}` of `{self.name}`")

    def closed_form(
        self,
        metric: str | None = None,
        *,
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
        within: Share = None,
    ) -> results.ClosedForm:
        """What `rbd formula --json` gives for this system: `formula` as text, with its subsystems written apart.

        `expression` uses the `definitions`, a list of `[name, text]`, and the `symbols`, each with its value in the
        model. `inputs` has the input that each symbol stands for, and `value` the result at the model's values. With
        `within`, `terms` has each one's `expression`, `share` and `meaning`.

        >>> hall.closed_form("downtime", within="5 %")["terms"][0]["meaning"]
        'Utility down and 2 of 4 Diesel sets down'
        >>> system.closed_form("mttf")["symbols"]
        {'up_time': 1000.0}
        """
        return self._formula(metric, keep, wrt, approx, at, within).record()

    def equations(
        self,
        metric: str | None = None,
        *,
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
        within: Share = None,
    ) -> list[sympy.Eq]:
        """`formula` as equations, each in the inputs and the earlier left sides, the metric's last. Any size will do.

        The metric's name gains the system's where a symbol already has it.

        >>> system.equations("mttf")
        [Eq(mttf, 49*up_time/60)]
        """
        from rbd.symbolic.algebra.to_sympy import equation_list

        found = _with_a_warning(self._formula(metric, keep, wrt, approx, at, within))
        name = f"d{found.metric.name}_d{found.wrt}" if found.wrt else found.metric.name
        return equation_list(found.layout, name, self.name)

    def formula_text(
        self,
        metric: str | None = None,
        *,
        format: Literal["text", "latex", "python", "mathml"] = "text",
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
        within: Share = None,
    ) -> str:
        """What `rbd formula --format` prints for this system.

        >>> print(system.formula_text("mttf"))
        bridge: mttf ...
          mttf = 49*up_time/60
        ...
        """
        return Formula(self._formula(metric, keep, wrt, approx, at, within)).text(format)

    def derive(
        self,
        metric: str | None = None,
        *,
        keep: Names = None,
        wrt: str | None = None,
        approx: bool = False,
        at: Time | None = None,
        within: Share = None,
    ) -> Formula:
        """The closed form, to write in several formats or together with others.

        >>> round(system.derive("mttf").record()["value"], 1)
        816.7
        """
        return Formula(self._formula(metric, keep, wrt, approx, at, within))

    def sensitivity(
        self,
        metric: str | None = None,
        *,
        at: Time | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> results.Sensitivity:
        """What `rbd sensitivity --json` gives for this system.

        `inputs` has each input's `value`, `derivative` and `elasticity`, the largest elasticity first. Its `method` is
        `exact`; `numerical`, with an `error`; or `count` or `step`, with the results `below` and `above` its value.
        `progress(done, total)` is called for each input.

        >>> round(system.sensitivity("downtime")["inputs"]["repair"]["elasticity"], 2)
        1.99
        """
        from rbd.studies.sensitivity.ranking import sensitivity_record

        return sensitivity_record(self._question(metric, at), progress)

    def tornado(
        self, metric: str | None = None, *, at: Time | None = None, format: Literal["svg", "png", "pdf"] = "svg"
    ) -> bytes:
        """A plot of the largest elasticities, as the content of a file.

        >>> system.tornado("downtime", format="pdf")[:4]
        b'%PDF'
        """
        from rbd.render.plots.tornado import tornado_plot

        return tornado_plot([(self.name, self.sensitivity(metric, at=at))], format)

    def _formula(
        self, metric: str | None, keep: Names, wrt: str | None, approx: bool, at: Time | None, within: Share = None
    ) -> symbolic.Formula:
        from rbd.symbolic.formula import find_formula
        from rbd.symbolic.short.formula import find_short_formula

        # A sympy symbol serves as well as its name.
        texts = keep if isinstance(keep, Iterable) and not isinstance(keep, str) else str(keep).split(",")
        kept = None if keep is None else [name for text in texts if (name := str(text).strip())]
        variable = None if wrt is None else str(wrt)
        if within is None:
            return find_formula(self._question(metric, at), kept, variable, approx)
        if approx:
            raise ModelError("`--within` and `--approx` are two different approximations", mend="give one of them")
        tolerance = self._model._design.fragments.figure(str(within), "--within", NUMBER, _TOLERANCE)
        return find_short_formula(
            self._question(metric or ("availability" if at is None else None), at), kept, variable, float(tolerance)
        )

    def _question(self, metric: str | None, at: Time | None) -> Question:
        from rbd.symbolic.question import Question, ResultQuestion

        if metric and metric in self._definition.results:
            return ResultQuestion.of(self._model._design, self._definition.results[metric], self._model._compiled)
        time = self._model._one_time(at)
        named = self._definition.metric(metric or ("availability" if at is None else "reliability"))
        is_given = at is not None and named.timed
        question = Question(self._model._design, self._name, self._evaluation(), named, time, is_given)
        return question.or_reliability() if metric is None and at is None else question
