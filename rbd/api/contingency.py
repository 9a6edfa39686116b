"""What if it is out?"""

from __future__ import annotations

from collections.abc import Callable

from rbd.api.base import SystemBase, Time
from rbd.model.errors import ModelError
from rbd.model.inputs import whole_number
from rbd.results import Contingencies


class ContingencyAnalysis(SystemBase):
    """What if it is out?"""

    def contingency(
        self, *, window: Time = 8, order: int = 1, progress: Callable[[int, int], None] | None = None
    ) -> Contingencies:
        """What `rbd contingency --json` gives for this system.

        `cases` has each unit and named group, and each set of up to `order` of them: its names as `out`, whether the
        system stays `up`, the new `single_points`, and the `outage_risk` within the `window`. That starts from the
        long-run state of what is left, given that it is up; it is 1 where it never is. The same keys beside `cases`
        are for nothing out. `verdict` says in words which units can't be taken out.

        >>> case = system.contingency(window="8 h")["cases"][0]
        >>> case["out"], case["up"], case["single_points"], round(case["outage_risk"], 4)
        (['a'], True, ['b'], 0.0083)
        """
        from rbd.studies.contingency.cases import contingencies

        hours = self._model._hours(window, "--window")
        if len(hours) != 1 or not hours[0]:
            raise ModelError("the window must be one time above zero", mend="write it like `--window 8h`")
        return contingencies(self._evaluation(), float(hours[0]), whole_number("order", order, 1), progress)
