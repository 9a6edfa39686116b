"""Age replacement of a unit whose job never waits, by the renewal-reward theorem (Barlow and Proschan, 1965)."""

from typing import NamedTuple

import numpy as np

from rbd.engines.core.lifetimes import cumulative_hazards_at, limited_mean
from rbd.model.equipment import Equipment
from rbd.model.expressions import ZERO
from rbd.model.values import Array, Values


class Renewals(NamedTuple):
    """Long-run shares of time and counts per hour, for each design. They leave out fixed chances."""

    up: Array
    in_repair: Array
    in_a_job: Array
    failures: Array
    jobs: Array


def renewals(kind: Equipment, values: Values) -> Renewals:
    """A cycle is a life, cut short at the replacement age, and then a repair or a job."""
    assert kind.replacement
    age, takes, repair = values.stack([*kind.replacement[:2], kind.repair.mean if kind.repair else ZERO])
    hazard = cumulative_hazards_at(kind.life, age, values) if kind.life else np.zeros_like(age)
    up = limited_mean(kind.life, age, values) if kind.life else age
    fails, survives = -np.expm1(-hazard), np.exp(-hazard)
    cycle = up + fails * repair + survives * takes
    return Renewals(*(each / cycle for each in (up, fails * repair, survives * takes, fails, survives)))
