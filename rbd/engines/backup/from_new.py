"""A backup that starts new and is repaired: its point availability, and the time to its first failure.

Both follow the source together with its surroundings: the store, and for a first failure whatever is in series
with the backup. The surroundings are a Markov chain.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.backup.members import source_and_store
from rbd.engines.backup.stieltjes import expectation
from rbd.engines.core.chances import Chances
from rbd.engines.core.lifetimes import cumulative_hazards
from rbd.engines.markov.elimination import sojourn_times
from rbd.engines.markov.matrices import MATRIX_STATES, small_chain
from rbd.engines.markov.transients import Squaring
from rbd.model.equipment import Distribution, Equipment
from rbd.model.structure import Backup, Node, Unit, Vote
from rbd.model.values import Array, Values

_CLOCK_RATE = 1e-60
"""An exit so slow that it changes nothing, whose chance over this rate is the mean time spent."""
_LONGEST_LIFE = 1e24
"""In mean lives: even the longest tails have nothing left by then."""
_STATES_FOR_A_SURROUNDING_STATE = 10


class Phases(NamedTuple):
    """A Markov chain that may stop. `rates` has zeros on its diagonal."""

    rates: Array
    exits: Array
    start: Array
    up: npt.NDArray[np.bool_]

    def beside(self, other: Phases) -> Phases:
        """Both at once, independently. The result is up where this one is."""
        rates = np.kron(self.rates, np.eye(len(other.up))) + np.kron(np.eye(len(self.up)), other.rates)
        exits = np.add.outer(self.exits, other.exits).ravel()
        return Phases(rates, exits, np.outer(self.start, other.start).ravel(), np.repeat(self.up, len(other.up)))


def constant_hazard(hazard: float) -> Phases:
    return Phases(np.zeros((1, 1)), np.array([hazard]), np.ones(1), np.ones(1, dtype=bool))


def _phases(node: Node | None, values: Values) -> Phases:
    if node is None:
        return constant_hazard(0)
    chain = small_chain(node, values)
    numbers = chain.numbers(values)
    rates, start = numbers.transitions.matrix(), numbers.start
    kept = _reached(rates, start)
    return Phases(rates[np.ix_(kept, kept)], np.zeros(kept.sum()), start[kept], chain.up[kept])


def _reached(rates: Array, start: Array) -> npt.NDArray[np.bool_]:
    reached = start > 0
    while (more := (reached @ rates > 0) & ~reached).any():
        reached |= more
    return reached


def _together(backup: Backup, chains: Sequence[Phases], weight: int = 1) -> Phases:
    size = math.prod(len(chain.up) for chain in chains)
    MATRIX_STATES.check(size * weight, f"the `backup` in `{backup.name}`", backup.span)
    return functools.reduce(Phases.beside, chains)


def point_availability(backup: Backup, times: Array, values: Values) -> Chances:
    source, store = (_phases(node, values) for node in source_and_store(backup))
    both, hold = _together(backup, [source, store], weight=2), values.scalar(backup.hold)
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
    ends = starts @ _transitions(rates, np.array([hold]))[:, 0]
    if is_early.any():
        ends[is_early] = Squaring(rates[None], starts[is_early][:1]).chances(times[is_early])[0]
    served, lost = np.split(ends, 2, axis=1)
    return Chances(served.sum(axis=1), lost.sum(axis=1))


def _transitions(rates: Array, times: Array) -> Array:
    """Indexed by the first state, the time and the last state."""
    return np.array([Squaring(rates[None], start[None]).chances(times)[0] for start in np.eye(len(rates))])


class _Stretch(NamedTuple):
    """From each state at the start of a stretch of time: the state at its end, or failure, and the time it takes."""

    onward: Array
    failing: Array
    hours: Array


def mean_time_to_first_failure(backup: Backup, in_series: Sequence[Phases], values: Values) -> float:
    """Of the backup in series with independent chains, whose exits are their failures."""
    source, store = source_and_store(backup)
    while isinstance(source, Vote) and source.kind == "series" and source.need == 1:
        source = source.members[0]
    surroundings = _together(backup, [_phases(store, values), *in_series])
    hold = values.scalar(backup.hold)
    if isinstance(source, Unit) and not source.common_cause and _is_no_chain(source.equipment, values):
        _together(backup, [surroundings], weight=_STATES_FOR_A_SURROUNDING_STATE)
        return _by_cycles(source, surroundings, hold, values)
    phases = _phases(source, values)
    return _by_chain(_together(backup, [phases, surroundings]), np.tile(surroundings.up, len(phases.up)), hold)


def _is_no_chain(equipment: Equipment, values: Values) -> bool:
    life, repair = equipment.life, equipment.repair
    if life is None or not values.scalar(life.rate):
        return False
    return life.kind != "exponential" or repair is None or repair.kind != "exponential"


def _timed(chain: Phases, running: npt.NDArray[np.bool_]) -> Array:
    """The rates, frozen outside the `running` states, with two more states: stopped, and the clock."""
    rates = np.zeros((len(running) + 2,) * 2)
    rates[:-2] = np.column_stack([chain.rates, chain.exits, np.full(len(running), _CLOCK_RATE)]) * running[:, None]
    return rates


def _by_chain(chain: Phases, ready: npt.NDArray[np.bool_], hold: float) -> float:
    """Each outage is folded into the step that begins it, which leaves a chain of the up states."""
    up, down = chain.up, ~chain.up
    ends = _transitions(_timed(chain, down), np.array([hold]))[:-2, 0][down]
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
    kept = _reached(step.onward, start)
    with np.errstate(invalid="ignore"):
        total = start[kept] @ sojourn_times(step.onward[np.ix_(kept, kept)], step.failing[kept]) @ step.hours[kept]
    return float(total) if np.isfinite(total) else math.inf
