"""The availability and reliability of independent units, in closed form.

Results are indexed by unit, by time where there is one, and by design.
"""

from collections.abc import Sequence

import numpy as np

from rbd.engines.core.chances import Chances, LongRun
from rbd.engines.core.lifetimes import cumulative_hazards
from rbd.engines.core.periodic_tests import TestedUnits, is_tested
from rbd.engines.core.replacement import renewals
from rbd.engines.core.stated_reliability import stated_chances
from rbd.model.equipment import CERTAIN, Distribution
from rbd.model.errors import MetricError, listing
from rbd.model.expressions import ONE, ZERO, is_unknown
from rbd.model.structure import Unit
from rbd.model.values import Array, Values


def has_no_probability(unit: Unit) -> bool:
    stated = unit.equipment.mission_reliability
    return stated is not None and is_unknown(stated)


def check_known(units: Sequence[Unit]) -> None:
    mend = "give one in the file, or with `--set NAME.unavailability=0.01`"
    _refuse(list(filter(has_no_probability, units)), "no probability", mend)


def check_long_run(units: Sequence[Unit], values: Values) -> None:
    """Refuse, naming the units at fault, unless each has a long-run state."""
    check_known(units)
    _refuse(
        [unit for unit in units if unit.equipment.mission_reliability],
        "a `reliability` that depends on `t`, which defines no long-run figure",
        "give `mtbf` and `mttr` in its place",
    )
    lives = [(unit, unit.equipment.life) for unit in units if unit.equipment.life]
    check_repaired([unit for unit, life in lives if values.of(life.rate).any() and not is_tested(unit)])
    _refuse(
        [unit for unit, life in lives if life.hazard_share is not ONE],
        "`beta` on a life that isn't exponential, which no exact long-run method covers",
    )


def check_repaired(units: Sequence[Unit]) -> None:
    """Refuse, by name, unless each of these units, which can fail, has a repair time."""
    unrepaired = [unit for unit in units if not unit.equipment.repair]
    _refuse(unrepaired, "no repair time", "add `mttr` for figures with repair")


def check_exponential(units: Sequence[Unit], *, repairs: bool) -> None:
    """Refuse, by name, unless each unit fails at a constant rate and, with `repairs`, is repaired at one."""
    check_known(units)
    reason = "for which no exact method gives this"
    timed = [unit for unit in units if unit.equipment.mission_reliability]
    _refuse(timed, f"a `reliability` that depends on `t`, {reason}")
    for field, words in [("life", "life"), ("repair", "repair time")][: 1 + repairs]:
        others = [unit for unit in units if (d := getattr(unit.equipment, field)) and d.kind != "exponential"]
        _refuse(others, f"a {words} that isn't exponential, {reason}")


def _refuse(units: Sequence[Unit], fault: str, mend: str = "") -> None:
    if units:
        named = [unit for unit in units if not unit.is_common_cause] or units
        names = list(dict.fromkeys(f"`{unit.equipment.name}`" for unit in named))
        raise MetricError(f"{listing(names)} {'has' if len(names) == 1 else 'have'} {fault}", units[0].span, mend)


def long_run(units: Sequence[Unit], values: Values) -> LongRun:
    """Without tests or replacement only the means matter: each unit is an alternating renewal process."""
    check_long_run(units, values)
    rate, repair_time = _rates_and_repair_times(units, values)
    running = 1 / (1 + rate * repair_time)
    up, down = running, rate * repair_time * running
    if tested := [row for row, unit in enumerate(units) if is_tested(unit)]:
        up[tested], down[tested] = (side[:, 0] for side in TestedUnits.of([units[r] for r in tested], values).mean())
    for row, unit in enumerate(units):
        if unit.equipment.replacement:
            cycle = renewals(unit.equipment, values)
            up[row], down[row], rate[row] = cycle.up, cycle.in_repair + cycle.in_a_job, cycle.failures / cycle.up
    up, down = with_fixed_chances(units, up, down, values)
    return LongRun(up, down, up * rate)


def mission(units: Sequence[Unit], times: Array, values: Values) -> Chances:
    check_known(units)
    hazards = np.zeros((len(units), len(times), values.designs))
    by_kind: dict[str, dict[int, Distribution]] = {}
    for row, unit in enumerate(units):
        if life := unit.equipment.life:
            by_kind.setdefault(life.kind, {})[row] = life
    for lives in by_kind.values():
        hazards[list(lives)] = cumulative_hazards(list(lives.values()), times, values)
    up, down = np.exp(-hazards), -np.expm1(-hazards)
    for row, unit in enumerate(units):
        if expression := unit.equipment.mission_reliability:
            up[row], down[row] = stated_chances(unit, expression, times, values)
    return with_fixed_chances(units, up, down, values)


def from_new(units: Sequence[Unit], times: Array, values: Values) -> Chances:
    tested = [row for row, unit in enumerate(units) if is_tested(unit)]
    repairs = {
        row: unit.equipment.repair for row, unit in enumerate(units) if unit.equipment.life and not is_tested(unit)
    }
    at_once = {row for row, repair in repairs.items() if repair and not values.of(repair.mean).any()}
    jobs = {row: job for row, unit in enumerate(units) if (job := unit.equipment.replacement)}
    renewed = [units[row] for row, job in jobs.items() if row not in at_once or values.of(job.takes).any()]
    _refuse(renewed, "a `replace_at`, with which no exact method gives this unless it is never down", "")
    repaired = [row for row, repair in repairs.items() if repair and row not in at_once]
    cycling = [units[row] for row in repaired]
    check_exponential(cycling, repairs=True)
    chances = mission(units, times, values)

    def put(rows: list[int], up: Array, down: Array) -> None:
        chances.up[rows], chances.down[rows] = with_fixed_chances([units[row] for row in rows], up, down, values)

    if tested:
        put(tested, *TestedUnits.of([units[row] for row in tested], values).from_new(times[:, None]))
    if rows := list(at_once):
        put(rows, np.ones_like(chances.up[rows]), np.zeros_like(chances.up[rows]))
    if cycling:
        rate, repair_time = (figures[:, None, :] for figures in _rates_and_repair_times(cycling, values))
        settling = -(rate + 1 / repair_time) * times[None, :, None]
        odds = rate * repair_time
        up, down = (1 + odds * np.exp(settling)) / (1 + odds), -odds * np.expm1(settling) / (1 + odds)
        put(repaired, up, down)
    return chances


def _rates_and_repair_times(units: Sequence[Unit], values: Values) -> tuple[Array, Array]:
    kinds = [unit.equipment for unit in units]
    return (
        values.stack([kind.life.rate if kind.life else ZERO for kind in kinds]),
        values.stack([kind.repair.mean if kind.repair else ZERO for kind in kinds]),
    )


def with_fixed_chances(units: Sequence[Unit], up: Array, down: Array, values: Values) -> Chances:
    drawn = {row: chance for row, unit in enumerate(units) if (chance := unit.equipment.drawn_once) is not CERTAIN}
    if drawn:
        rows, shape = list(drawn), (len(drawn), *[1] * (up.ndim - 2), -1)
        good, bad = (values.stack(side).reshape(shape) for side in zip(*drawn.values(), strict=True))
        up[rows], down[rows] = good * up[rows], np.minimum(bad + good * down[rows], 1)
    return Chances(up, down)
