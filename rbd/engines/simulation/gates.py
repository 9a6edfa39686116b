"""Groups whose history follows from their members' histories."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbd.engines.simulation.histories import History, Levels, all_moments, count_up, moments_of, sampled
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Logic, Network


def vote(members: Sequence[History], need: int, lanes: int) -> History:
    if need == len(members) == 1 and len(members[0].initial) == lanes:
        return members[0]
    counts = count_up(members, lanes)
    return History.of(counts.initial >= need, counts.moments, counts.values >= need)


def logic_works(gate: Logic, members_up: Any) -> Any:
    """From how many of its members are up."""
    return members_up == 0 if gate.kind == "not" else members_up != 1


def logic(gate: Logic, members: Sequence[History], lanes: int) -> History:
    counts = count_up(members, lanes)
    return History.of(logic_works(gate, counts.initial), counts.moments, logic_works(gate, counts.values))


class Paths:
    """Finds whether a network's working members lead from `in` to `out`."""

    def __init__(self, network: Network) -> None:
        self._junctions = len(network.junctions)
        self._after: list[list[int]] = [[] for _ in range(FIRST_MEMBER + len(network.members) + self._junctions)]
        for tail, head in network.arcs():
            self._after[tail].append(head)

    def connect(self, members: Sequence[Levels] | Levels) -> Levels:
        """From whether each member works, in each of many cases."""
        cases = len(members[0])
        size = (cases + 7) // 8
        bits = [int.from_bytes(np.packbits(member).tobytes()) for member in members]
        connected = self._lead_out(bits, (1 << 8 * size) - 1).to_bytes(size)
        return np.unpackbits(np.frombuffer(connected, np.uint8))[:cases].astype(bool)

    def _lead_out(self, members: Sequence[int], cases: int) -> int:
        """Each bit of the numbers is a case of its own. `cases` has all of those bits set."""
        working = [cases] * FIRST_MEMBER + [*members] + [cases] * self._junctions
        reached = [0] * len(working)
        reached[IN] = cases
        front = {IN: None}
        while front:
            tails, front = front, {}
            for tail in tails:
                for head in self._after[tail]:
                    if (wider := reached[head] | (reached[tail] & working[head])) != reached[head]:
                        reached[head], front[head] = wider, None
        return reached[OUT]


def network(group: Network, members: Sequence[History], lanes: int) -> History:
    members = [member.spread(lanes) for member in members]
    moments = all_moments(members, lanes)
    return sampled(moments, Paths(group).connect([member.at(moments) for member in members]), lanes)


def backup(members: Sequence[History], hold: float, lanes: int, until: float) -> History:
    """Each outage of the source starts `hold` later if the store is up as it begins, and vanishes if it is shorter."""
    source, *stores = (member.spread(lanes) for member in members)
    spells, ends = source.spells(np.inf)
    starts, ends = spells.moments[~spells.values], ends[~spells.values]
    begins = starts.imag + hold * (stores[0].at(starts) if stores else 1)
    felt = begins < ends
    moments = moments_of(starts.real[felt, None], np.stack([begins[felt], ends[felt]], axis=1)).ravel()
    within = moments.imag <= until
    return History.of(np.ones(lanes, dtype=bool), moments[within], np.tile([False, True], felt.sum())[within])
