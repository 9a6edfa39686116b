"""A backup that starts new and is repaired: its point availability, and the time to its first failure.

Both follow the source together with its surroundings: the store, and for a first failure whatever is in series
with the backup. The surroundings are a Markov chain.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.backup.members import source_and_store
from rbd.engines.backup.phases import Phases, phases_of, reached_from, renewal_unit, together, transition_chances
from rbd.engines.backup.stieltjes import expectation
from rbd.engines.core.chances import Chances
from rbd.engines.core.lifetimes import cumulative_hazards
from rbd.engines.markov.numerics.elimination import sojourn_times
from rbd.engines.markov.numerics.transients import Squaring
from rbd.model.equipment import Distribution
from rbd.model.structure import Backup, Unit
from rbd.model.values import Array, Values

_CLOCK_RATE = 1e-60
"""An exit so slow that it changes nothing, whose chance over this rate is the mean time spent."""
_LONGEST_LIFE = 1e24
"""In mean lives: even the longest tails have nothing left by then."""
_STATES_FOR_A_SURROUNDING_STATE = 10


def point_availability(backup: Backup, times: Array, values: Values) -> Chances:
    source, store = (phases_of(node, values) for node in source_and_store(backup))
    both, hold = together(backup, [source, store], weight=2), values.scalar(backup.hold)
    ready = np.tile(store.up, len(source.up))
    # A second copy of the states stands for an outage that downs the load if it is still on at the end.
    up, down = both.up[:, None], ~both.up
    rates = np.block(
        [
            [both.rates * ~(up & down & ~ready), both.rates * (up & down & ~ready)],
            [both.rates * ~up * both.up, both.rates * ~up * down],
        ]
    )
    is_early = times < hold
    before = Squaring(both.rates[None], both.start[None]).chances(np.maximum(times - hold, 0))[0]
    exposed = np.where(is_early[:, None], down & ~ready, down)
    starts = np.concatenate([before * ~exposed, before * exposed], axis=1)
    ends = starts @ transition_chances(rates, hold)
    if is_early.any():
        ends[is_early] = Squaring(rates[None], starts[is_early][:1]).chances(times[is_early])[0]
    served, lost = np.split(ends, 2, axis=1)
    return Chances(served.sum(axis=1), lost.sum(axis=1))


class _Stretch(NamedTuple):
    """From each state at the start of a stretch of time: the state at its end, or failure, and the time it takes."""

    onward: Array
    failing: Array
    hours: Array


def mean_time_to_first_failure(backup: Backup, in_series: Sequence[Phases], values: Values) -> float:
    """Of the backup in series with independent chains, whose exits are their failures."""
    source, store = source_and_store(backup)
    surroundings = together(backup, [phases_of(store, values), *in_series])
    hold = values.scalar(backup.hold)
    if unit := renewal_unit(source, values):
        together(backup, [surroundings], weight=_STATES_FOR_A_SURROUNDING_STATE)
        return _by_cycles(unit, surroundings, hold, values)
    phases = phases_of(source, values)
    return _by_chain(together(backup, [phases, surroundings]), np.tile(surroundings.up, len(phases.up)), hold)


def _timed(chain: Phases, running: npt.NDArray[np.bool_]) -> Array:
    """The rates, frozen outside the `running` states, with two more states: stopped, and the clock."""
    rates = np.zeros((len(running) + 2,) * 2)
    rates[:-2] = np.column_stack([chain.rates, chain.exits, np.full(len(running), _CLOCK_RATE)]) * running[:, None]
    return rates


def _by_chain(chain: Phases, ready: npt.NDArray[np.bool_], hold: float) -> float:
    """Each outage is folded into the step that begins it, which leaves a chain of the up states."""
    up, down = chain.up, ~chain.up
    ends = transition_chances(_timed(chain, down), hold)[:-2][down]
    covered = ready[down]
    outage = _Stretch(
        ends[:, :-2][:, up] * covered[:, None],
        np.where(covered, ends[:, :-2][:, down].sum(axis=1) + ends[:, -2], 1),
        ends[:, -1] / _CLOCK_RATE * covered,
    )
    begin = chain.rates[np.ix_(up, down)]
    hourly = _Stretch(
        chain.rates[np.ix_(up, up)] + begin @ outage.onward,
        chain.exits[up] + begin @ outage.failing,
        1 + begin @ outage.hours,
    )
    at_start = chain.start[down]
    return float(at_start @ outage.hours) + _total_hours(hourly, chain.start[up] + at_start @ outage.onward)


def _by_cycles(source: Unit, surroundings: Phases, hold: float, values: Values) -> float:
    """For one unit with any distributions: each time it comes back, only the surroundings' state matters."""
    equipment = source.equipment
    assert equipment.life
    rates, ready = _timed(surroundings, np.ones_like(surroundings.up)), surroundings.up
    running = _during(equipment.life, math.inf, rates, values)
    outage, endless = (_during(repair, hold, rates, values) for repair in (equipment.repair, None))
    covered = running.onward * ready
    cycle = _Stretch(
        covered @ outage.onward,
        running.failing + running.onward @ ~ready + covered @ outage.failing,
        running.hours + covered @ outage.hours,
    )
    sound, faulty = map(values.scalar, equipment.drawn_once)
    return faulty * float((surroundings.start * ready) @ endless.hours) + _total_hours(
        cycle, sound * surroundings.start
    )


def _during(duration: Distribution | None, limit: float, rates: Array, values: Values) -> _Stretch:
    """The surroundings over a duration. One that passes the limit, or None, which never ends, is a failure."""
    size = len(rates) - 2
    chains = [Squaring(rates[None], start[None]) for start in np.eye(len(rates))[:size]]

    def states(times: Array) -> Array:
        return np.concatenate([chain.chances(times)[0].T for chain in chains])

    def curve(times: Array) -> Chances:
        hazards = cumulative_hazards([duration], times, values)[0, :, 0] if duration else np.zeros(len(times))
        return Chances(np.exp(-hazards), -np.expm1(-hazards))

    mean = values.scalar(duration.mean) if duration else limit
    end = np.array([min(limit, mean * _LONGEST_LIFE)])
    ended = expectation(lambda times, _: states(times), curve, np.zeros(1), end, np.zeros((size * len(rates), 1)))
    ended = ended.reshape(size, -1)
    overdue = (curve(end).up * states(end)).reshape(size, -1)
    return _Stretch(ended[:, :-2], ended[:, -2] + overdue[:, :-1].sum(axis=1), (ended + overdue)[:, -1] / _CLOCK_RATE)


def _total_hours(step: _Stretch, start: Array) -> float:
    kept = reached_from(step.onward, start)
    with np.errstate(invalid="ignore"):
        total = start[kept] @ sojourn_times(step.onward[np.ix_(kept, kept)], step.failing[kept]) @ step.hours[kept]
    return float(total) if np.isfinite(total) else math.inf
