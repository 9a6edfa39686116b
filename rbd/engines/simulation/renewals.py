"""Units that fail and are repaired regardless of all others, in many runs at once."""

import numpy as np

from rbd.engines.simulation.histories import History, Levels, Moments, moments_of
from rbd.engines.simulation.laws import Law
from rbd.engines.simulation.streams import Keys, Purpose, uniforms
from rbd.model.values import Array, Indices


def renewal_history(law: Law, streams: Keys, until: float) -> tuple[History, Moments]:
    """The history in each stream's lane, and the moments of failure in no order."""
    alive = uniforms(streams, Purpose.CHANCE)[:, 0] >= law.dead if law.dead else np.ones(len(streams), dtype=bool)
    if law.life is None:
        return History.merged(alive, []), np.empty(0, dtype=complex)
    clock = law.life.outlasted_by(uniforms(streams, Purpose.LIFE)[:, 0], until)
    lanes = np.flatnonzero(alive & (clock <= until))
    pieces = [(moments_of(lanes, clock[lanes]), np.zeros(len(lanes), dtype=bool))]
    if law.repair:
        pieces += _cycles(law, streams, lanes, clock[lanes], until)
    return History.merged(alive, pieces), np.concatenate([moments[~up] for moments, up in pieces])


def _cycles(law: Law, streams: Keys, lanes: Indices, clock: Array, until: float) -> list[tuple[Moments, Levels]]:
    """Repairs and lives in turn, from each lane's first failure at `clock`."""
    assert law.life
    assert law.repair
    cycle = law.life.mean_within(until) + law.repair.mean_within(until)
    pieces, drawn = [], 0
    while len(lanes):
        expected = (until - clock.mean()) / cycle if cycle else 0
        count = int(expected + expected**0.5) + 1
        times = np.empty((len(lanes), 2 * count))
        times[:, 0::2] = law.repair.outlasted_by(uniforms(streams[lanes], Purpose.REPAIR, drawn, count), until)
        times[:, 1::2] = law.life.outlasted_by(uniforms(streams[lanes], Purpose.LIFE, drawn + 1, count), until)
        times[:, 0] += clock
        np.cumsum(times, axis=1, out=times)
        if not law.repair.mean:  # It still ends after the failure, which therefore counts.
            times[:, 0::2] = np.nextafter(times[:, 0::2], np.inf)
        within = times <= until
        rows, columns = np.nonzero(within)
        pieces.append((moments_of(lanes[rows], times[within]), columns & 1 == 0))
        lanes, clock, drawn = lanes[within[:, -1]], times[within[:, -1], -1], drawn + count
    return pieces
