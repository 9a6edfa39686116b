"""A unit's chance of being down, as an Open-PSA expression in the mission time."""

from __future__ import annotations

from dataclasses import replace
from xml.etree.ElementTree import Element

from rbd.engines.core import units
from rbd.model.equipment import CERTAIN, Distribution
from rbd.model.errors import MetricError
from rbd.model.expressions import ONE, Expression, apply, complement, reciprocal
from rbd.model.structure import Unit
from rbd.model.values import Values
from rbd.render.export.open_psa_figures import Figure, Figures, element


class Event:
    """`chance` is `point_unavailability`, `unreliability` or `unavailability`."""

    def __init__(self, unit: Unit, chance: str, figures: Figures) -> None:
        self._unit, self._kind, self._chance, self._figures = unit, unit.equipment, chance, figures

    def expression(self) -> Figure | None:
        """None where it has no probability."""
        if units.has_no_probability(self._unit):
            return None
        if self._chance == "unavailability":
            return self._long_run()
        kind, fixed = self._kind, self._figure(self._kind.drawn_once.down)
        if kind.mission_reliability:
            law = self._figure(complement(kind.mission_reliability))
        elif kind.life is None or not kind.life.rate.value:
            return fixed
        elif (kind.repair or kind.testing) and self._chance == "point_unavailability":
            law = self._repaired(kind.life, 0)
        elif kind.life.kind == "exponential" and fixed != 0:
            return element("GLM", fixed, self._figure(kind.life.rate), 0, _time())
        else:
            law = self._never_repaired(kind.life)
        if fixed == 0:
            return law
        fixed = self._figures.named(fixed, f"{kind.name}-fixed")
        return element("add", fixed, element("mul", element("sub", 1, fixed), law))

    def on_demand_expression(self) -> Figure | None:
        """For a unit whose failure to start is repaired: see `started_on_demand`."""
        assert self._kind.life
        if self._chance == "point_unavailability":
            return self._repaired(self._kind.life, self._figure(self._kind.start.down))
        kind = replace(self._kind, start=CERTAIN) if self._chance == "unavailability" else self._kind
        return Event(replace(self._unit, equipment=kind), self._chance, self._figures).expression()

    def _figure(self, expression: Expression) -> Figure:
        return self._figures.of(expression, self._unit)

    def _long_run(self) -> Figure:
        kind = self._kind
        if kind.testing:
            message = f"`{kind.name}` is tested, and a tree of such units' averages doesn't give the system's average"
            raise MetricError(message, self._unit.span, "leave out `--metric`, to export its chance at each time")
        units.check_long_run([self._unit], Values())
        down = kind.drawn_once.down
        if kind.life and kind.repair and kind.life.rate.value and kind.repair.mean.value:
            running = reciprocal(ONE + kind.repair.rate / kind.life.rate)
            down = running if kind.drawn_once is CERTAIN else down + kind.drawn_once.up * running
        return self._figure(down)

    def _repaired(self, life: Distribution, on_demand: Figure) -> Figure:
        repair, testing = self._kind.repair, self._kind.testing
        if repair and not repair.mean.value:
            repair = None
        if not repair and not testing:
            return 0.0
        if life.kind != "exponential" or (repair and repair.kind != "exponential"):
            times = f"a {life.kind} life" + (f" and a {repair.kind} repair time" if repair else "")
            word = "tested" if testing else "repairable"
            long_run = "" if testing else "`--metric availability` exports long-run chances, and "
            raise MetricError(
                f"Open-PSA has no {word} event with {times}, as `{self._kind.name}` has",
                self._unit.span,
                f"{long_run}`--metric reliability` leaves out repair",
            )
        rates = [self._figure(each.rate) for each in (life, repair) if each]
        if testing:
            return element("periodic-test", *rates, *map(self._figure, (testing.interval, testing.offset)), _time())
        return element("GLM", on_demand, *rates, _time())

    def _never_repaired(self, life: Distribution) -> Element:
        share = life.hazard_share
        if life.kind == "exponential" or not share.value:
            return element("exponential", self._figure(share * life.rate), _time())
        if life.kind == "weibull":
            scale = life.scale if share is ONE else life.scale / apply("^", share, reciprocal(life.shape))
            return element("Weibull", self._figure(scale), self._figure(life.shape), 0, _time())
        if life.kind == "fixed":
            return element("ite", element("geq", _time(), self._figure(life.mean)), 1, 0)
        mend = "with a repair time, `--metric availability` exports its long-run chance"
        raise MetricError(f"Open-PSA has no {life.kind} life, as `{self._kind.name}` has", self._unit.span, mend)


def _time() -> Element:
    return element("system-mission-time")
