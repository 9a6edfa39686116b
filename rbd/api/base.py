"""The state behind `Model` and `System`, which the class of each topic builds on."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self, TypeAlias

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.stepped_time import has_steps
from rbd.engines.methods import new_context
from rbd.language.design import Design
from rbd.language.fragments import split_list
from rbd.model.dimensions import HOURS_PER_YEAR, NUMBER, TIME
from rbd.model.errors import ModelError
from rbd.model.inputs import NOT_NEGATIVE, Range, whole_number
from rbd.model.structure import Node
from rbd.model.values import Array

Time: TypeAlias = float | str
"""Hours, or text with its unit: `336` or `"14 d"`."""
Times: TypeAlias = Time | Iterable[Time]

_PRECISIONS = Range("more than 0 and at most 0.5, as in `2%`", 0, 0.5, low_open=True)


class ModelBase:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._definition = design.definition
        self._compiled = {name: CompiledSystem(root) for name, root in design.definition.systems.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._design,)

    def with_values(self, values: Mapping[str, str | float]) -> Self:
        """A new model with params or fields changed: `{"repair": "4 h", "lines": 4, "inverter.mtbf": "9e4 h"}`.

        >>> round(model.with_values({"repair": "4 h"})["bridge"].mtbf)
        62630
        """
        return type(self)(self._design.with_texts({name: _as_text(name, value) for name, value in values.items()}))

    def with_down(self, names: str | Iterable[str]) -> Self:
        """A new model with units or blocks out for good, named as in results: `"side_a"`, `"generators.genset[2]"`.

        Standbys have changed over already. Every result is then that of what is left, but for `cost`.

        >>> model.with_down("a")["bridge"].single_points()["units"]
        ['b']
        """
        listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
        for name in listed:
            if not isinstance(name, str):
                raise ModelError(f"`{name!r}` is not a name", mend='give text, such as "generators.genset[2]"')
        return type(self)(self._design.with_down(name for text in listed for name in split_list(text)))

    def with_estimation(
        self, *, precision: float | str | None = None, seed: int | None = None, exact: bool | None = None
    ) -> Self:
        """A new model with other settings for the figures that no exact method gives.

        `precision` is the half-width of the 95 % interval to work toward, 2 % at first, relative to the figure or to
        the smaller of a chance and its complement. One `seed` gives one result. `exact` refuses in place of estimating.

        >>> model.with_estimation(precision="5 %", seed=1)["bridge"].evaluate("mtbf")["methods"]
        {'mtbf': 'exact'}
        """
        estimation = self._design.estimation
        if precision is not None:
            share = self._design.fragments.figure(_as_text("precision", precision), "--precision", NUMBER, _PRECISIONS)
            estimation = replace(estimation, precision=float(share))
        if seed is not None:
            estimation = replace(estimation, seed=whole_number("seed", seed, 0))
        if exact is not None:
            estimation = replace(estimation, exact=bool(exact))
        return type(self)(replace(self._design, estimation=estimation))

    def _evaluation(self, system: str, context: EvaluationContext | None = None) -> Evaluation:
        self._definition.system(system)
        return Evaluation(self._compiled[system], context or new_context(estimation=self._design.estimation))

    def _system_names(self, systems: str | Iterable[str] | None) -> list[str]:
        """The named systems, checked, or else all of them."""
        names = list(dict.fromkeys([systems] if isinstance(systems, str) else systems or self._definition.systems))
        if not names:
            raise ModelError(
                f"`{self._definition.sources[0].name}` has no system",
                mend="add one, as in `system plant = series(a, b)`",
            )
        for name in names:
            self._definition.system(name)
        return names

    def _hours(self, times: Times, option: str = "--at") -> Array:
        """Times as a flat array of hours. Text may list several: `"24 h, 14 d"`."""
        hours: list[float] = []
        items: Iterable[Any] = [times] if isinstance(times, str) or not isinstance(times, Iterable) else times
        for item in items.ravel().tolist() if isinstance(items, np.ndarray) else items:
            if isinstance(item, str):
                read = self._design.fragments.figure
                hours += [float(read(text, option, TIME, NOT_NEGATIVE)) for text in split_list(item)]
            elif isinstance(item, numbers.Real) and 0 <= float(item) <= 1e290:
                hours.append(float(item))
            else:
                raise ModelError(f"`{item!r}` is not a time", mend='give hours from 0 up, or text such as "14 d"')
        return np.array(hours)

    def _hours_or_usual(self, times: Times | None) -> Array:
        return self._usual_times() if times is None else self._hours(times)

    def _one_time(self, time: Time | None) -> float:
        """In hours. Where none is asked for, the last of the usual times."""
        hours = self._usual_times()[-1:] if time is None else self._hours(time)
        if len(hours) != 1:
            raise ModelError("this takes one time", mend="give `--at` a single time")
        return float(hours[0])

    def _usual_times(self) -> Array:
        """Where no time is asked for: those of the requirements, or else a day and a year (two weeks for an outage)."""
        required = [float(each.time) for each in self._definition.requirements if each.time]
        is_outage = any(map(has_steps, self._definition.systems.values()))
        return np.unique(required or [24.0, 336.0 if is_outage else HOURS_PER_YEAR])


def _as_text(name: str, value: object) -> str:
    if isinstance(value, str | Fraction | numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value))
    raise ModelError(f"the value for `{name}` is a {type(value).__name__}", mend='give a number, or text such as "4 h"')


class SystemBase:
    def __init__(self, model: ModelBase, name: str) -> None:
        self._model = model
        self._name = name
        self._definition = model._definition
        self._root: Node = self._definition.system(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._name)

    @property
    def name(self) -> str:
        """The name after `system`.

        >>> system.name
        'bridge'
        """
        return self._name

    @property
    def label(self) -> str:
        """The quoted label, or the name where there is none.

        >>> system.label
        'Bridge'
        """
        return self._root.label or self._name

    def _evaluation(self, context: EvaluationContext | None = None) -> Evaluation:
        return self._model._evaluation(self._name, context)
