"""Units whose failures stay hidden until a periodic test, in closed form.

Just after a test a unit is working or at the start of a repair, so one chance describes it, and that follows a linear
recurrence from test to test. Lives are exponential; repairs are exponential, or fixed and over before the next test.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import Chances
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO
from rbd.model.structure import Unit
from rbd.model.values import Array, Values

_SAME_TIME = 1e-12


def is_tested(unit: Unit) -> bool:
    return bool(unit.equipment.testing and unit.equipment.life)


@dataclass(frozen=True)
class TestedUnits:
    """Figures and results are indexed by unit, time and design. They leave out fixed chances."""

    rate: Array
    interval: Array
    offset: Array
    repair_time: Array
    is_exponential: npt.NDArray[np.bool_]
    """Whether the repair time is."""

    @staticmethod
    def of(units: Sequence[Unit], values: Values) -> TestedUnits:
        figures, laws = [], []
        for unit in units:
            life, repair, testing = unit.equipment.life, unit.equipment.repair, unit.equipment.testing
            assert life
            assert testing
            figures.append(values.stack([life.rate, testing.interval, testing.offset, repair.mean if repair else ZERO]))
            laws.append(repair.kind if repair else "fixed")
            is_short = laws[-1] == "fixed" and (figures[-1][3] < figures[-1][1]).all()
            if life.kind != "exponential" or not (laws[-1] == "exponential" or is_short):
                fault = "repair time" if life.kind == "exponential" else "life"
                message = (
                    f"no exact method covers the tests of `{unit.equipment.name}`, whose {fault} isn't exponential"
                )
                raise MetricError(message, unit.span)
        rate, interval, offset, repair_time = np.array(figures).swapaxes(0, 1)[:, :, None, :]
        is_exponential = (np.array(laws) == "exponential")[:, None, None] & (repair_time > 0)
        return TestedUnits(rate, interval, offset, repair_time, is_exponential)

    def at(self, times: Array) -> Chances:
        """In the long run, at times on the calendar."""
        return self._after_a_test(self._long_run_found(), (times - self.offset) % self.interval)

    def mean(self) -> Chances:
        """Over one interval."""
        sound, found = self._long_run_found()
        up, down = _mean_chances(self.rate * self.interval)
        left = 1 - self.repair_time / self.interval
        mended = np.where(
            self.is_exponential,
            up - self._mended(self.interval).up * self.repair_time / self.interval,
            left * _mean_chances(self.rate * self.interval * left.clip(0)).up,
        )
        return Chances(sound * up + found * mended, sound * down + found * (1 - mended))

    def from_new(self, times: Array) -> Chances:
        """At the very time of a test, the test is still to come."""
        earlier = np.ceil((times - self.offset) / self.interval * (1 - _SAME_TIME)) - 1
        age = np.clip(times - self.offset - earlier * self.interval, 0, self.interval)
        first, settled = _survival(self.rate * self.offset), self._long_run_found()
        # Not above zero unless repairs are slow, and so a whole power.
        memory = (_survival(self.rate * self.interval).up - self._mended(self.interval).up) ** earlier.clip(0)
        latest = Chances(*(memory * a + (1 - memory) * b for a, b in zip(first, settled, strict=True)))
        sides = zip(_survival(self.rate * times), self._after_a_test(latest, age), strict=True)
        return Chances(*(np.where(earlier < 0, untested, tested) for untested, tested in sides))

    def _long_run_found(self) -> Chances:
        """That a test finds the unit working, or down."""
        fails, returns = _survival(self.rate * self.interval).down, self._mended(self.interval).up
        return Chances(returns / (fails + returns), fails / (fails + returns))

    def _after_a_test(self, found: Chances, age: Array) -> Chances:
        sides = zip(_survival(self.rate * age), self._mended(age), strict=True)
        return Chances(*(found.up * running + found.down * mended for running, mended in sides))

    def _mended(self, age: Array) -> Chances:
        """The state so long after a repair began, with no test since."""
        fixed = _survival(np.where(age >= self.repair_time, self.rate * (age - self.repair_time), np.inf))
        if not self.is_exponential.any():
            return fixed
        repair_rate = 1 / np.where(self.is_exponential, self.repair_time, 1)
        slower, gap = np.minimum(self.rate, repair_rate), abs(self.rate - repair_rate)
        up = np.minimum(repair_rate * age * np.exp(-slower * age) * _mean_chances(gap * age).up, 1)
        return Chances(np.where(self.is_exponential, up, fixed.up), np.where(self.is_exponential, 1 - up, fixed.down))


def _survival(hazard: Array) -> Chances:
    return Chances(np.exp(-hazard), -np.expm1(-hazard))


def _mean_chances(hazard: Array) -> Chances:
    """The mean survival while the cumulative hazard grows evenly to this. A series keeps a small one's digits."""
    small = np.minimum(hazard, 0.01)
    series = small / 2 * (1 - small / 3 * (1 - small / 4 * (1 - small / 5 * (1 - small / 6 * (1 - small / 7)))))
    up = np.where(hazard < 0.01, 1 - series, -np.expm1(-hazard) / np.maximum(hazard, 0.01))
    return Chances(up, np.where(hazard < 0.01, series, 1 - up))
