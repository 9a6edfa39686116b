"""The figures that a model declares with `result`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from rbd.api.base import ModelBase
from rbd.model.errors import ApproximationWarning
from rbd.results import Results
from rbd.studies.summary import summarize_results


class NamedResults(ModelBase):
    """The figures that a model declares with `result`."""

    @property
    def result_names(self) -> list[str]:
        """Each `result`, without working any out.

        >>> model.result_names
        []
        """
        return list(self._definition.results)

    @property
    def results(self) -> dict[str, float | None]:
        """Each `result` in hours, per hour, kW, kWh or as a plain number; None where it is undefined.

        One that is not exact comes with an `ApproximationWarning`.

        >>> rbd.loads("system pump { mtbf = 990 h, cost = 40 }\\nresult pair = 2 * pump.cost").results
        {'pair': 80.0}
        """
        found = self.evaluate_results()
        for name, ends in found["intervals"].items():
            message = f"`{name}` is {found['methods'][name]}: it lies from {ends['low']:.6g} to {ends['high']:.6g}."
            warnings.warn(message, ApproximationWarning, stacklevel=2)
        return found["results"]

    def evaluate_results(self, names: str | Iterable[str] | None = None) -> Results:
        """What `rbd eval --json` gives beside `systems`: `results`, with their `methods`, `intervals` and so on.

        With no `names`, one that is undefined is None, and a note says why. One asked for raises.

        >>> rbd.loads("system pump { mtbf = 990 h, cost = 40 }\\nresult both = 2 * pump.cost").evaluate_results()
        {'results': {'both': 80.0}, 'methods': {'both': 'exact'}, 'intervals': {}, 'units': {'both': ''}, ...}
        """
        asked = [self._definition.result(name) for name in ([names] if isinstance(names, str) else names or ())]
        return summarize_results(
            asked or self._definition.results.values(), self._compiled, self._design.estimation, asked=bool(asked)
        )
