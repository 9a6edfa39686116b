"""The chance of each event of the static model at some times ahead, from what is known now.

The times ahead are cells that widen geometrically. What is down is down for as long as was drawn for it, and what
works has the chance that a unit which has just been found working would have.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.estimation.static_model import Event
from rbd.engines.simulation.durations import Duration
from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import Flags, State, places
from rbd.engines.simulation.laws import Law
from rbd.model.structure import units
from rbd.model.values import Array, Indices

LOADED, WAITING, STARTING = range(3)

_MOST_CELLS = 16
_TAIL = 14.0
"""The cells go on until a repair's cumulative hazard has grown by this much."""
_STEPS_IN_A_CELL, _HOPELESS = np.array([0, 0.2, 0.5, 1]), 500.0
_WITHIN_A_CELL = np.append(0, np.geomspace(1e-3, 1, 15))


class Cells:
    def __init__(self, edges: Array) -> None:
        self.starts, self.widths = edges[:-1], np.diff(edges)
        self.middles = self.starts + self.widths / 2
        self._points = self.starts[:, None] + self.widths[:, None] * _WITHIN_A_CELL
        finer = np.unique([edges[1] / 9, edges[1] / 3, *edges[1:], *np.sqrt(edges[1:-1] * edges[2:])])
        self._levels = np.append(0, finer)
        self.hours = np.concatenate([[0], (self._levels[:-1] + finer) / 2, [np.inf]])
        """What each level of a remaining time stands for."""
        self.covered = np.clip((self.hours[:, None] - self.starts) / self.widths, 0, 1)
        """By level and cell: the share of the cell that such a time covers."""

    def __len__(self) -> int:
        return len(self.starts)

    def level(self, hours: Array) -> Indices:
        return np.searchsorted(self._levels, hours)

    def holding(self, hours: Array) -> Indices:
        return np.maximum(np.searchsorted(self.starts, hours) - 1, 0)

    def survival(self, duration: Duration, test_interval: float = 0.0) -> Array:
        """The mean in each cell, for a duration that may begin with the wait for a test."""
        lasting = duration.survival_at(self._points)
        if test_interval:
            lasting = np.maximum(lasting * (duration.mean < math.inf), 1 - self._points / test_interval)
        return np.asarray(np.trapezoid(lasting, _WITHIN_A_CELL, axis=1))

    def area(self, heights: Array, until: Array | float = math.inf) -> Array:
        """Up to the middle of each cell, or to `until`."""
        areas = heights * np.clip(np.reshape(until, (-1, 1)) - self.starts, 0, self.widths)
        return np.asarray(np.cumsum(areas, axis=-1) - areas * (self.middles < np.reshape(until, (-1, 1))) / 2)


def cells_for(
    simulator: Simulator, events: Sequence[Event], horizon: float, ratio: float, *, to_the_end: bool
) -> Cells:
    units = simulator.units
    ages = {event.youngest for event in events if event.youngest}
    durations = {each for each in units.repairs.each if 0 < each.mean < math.inf}
    durations |= {shelf.lead_time for shelf in units.stocks.shelves if shelf.lead_time.mean}
    durations |= {Duration("fixed", mean=hours) for hours in units.test_interval[units.is_tested].tolist()}
    oldest = np.array([max(ages, default=0.0)])
    longest = max((float(d.after_hazard(np.minimum(d.hazard(oldest), 700) + _TAIL)[0]) for d in durations), default=0)
    lasts_for_ever = (units.lives.ends & ~units.repairs.ends).any() or not longest
    last = horizon if horizon < math.inf and (lasts_for_ever or to_the_end) else min(horizon, longest or 1.0)
    first = min([last / 8, *(each.mean / 2 for each in durations), *ages])
    count = min(
        math.ceil(math.log(last / first) / math.log(2 if to_the_end else ratio)), _MOST_CELLS * (1 + 2 * to_the_end)
    )
    regular = np.geomspace(first, last, count + 1)
    kept = [age for age in ages if age < last]
    clear = [edge for edge in regular[:-1] if all(not 0.7 < edge / age < 1.4 for age in kept)]
    return Cells(np.unique([0.0, *clear, *kept, last]))


def failure_rate(law: Law, horizon: float, replaced_at: float) -> float:
    """The constant rate that is most like its life, from new until `horizon`."""
    life, until = law.life, min(horizon, replaced_at)
    if life is None:
        return 0.0
    if life.kind == "exponential":
        return float(life.rate)
    if until < math.inf and (hazard := float(life.hazard(until))) < 1:
        return hazard / until
    return 1 / max(life.mean_within(min(until, 1e30)), 1e-30)


class Outlook(NamedTuple):
    """Indexed by event or unit, cell and case."""

    chances: Array
    onsets: Array
    """The rate at which each event begins."""
    effects: Array
    """How much of each cell each event would last, if its unit failed now."""


class Tilts(NamedTuple):
    """Each cell in a few finer steps: times that a repair may be made to outlast. By unit, cell and step."""

    starts: Array
    hazards: Array
    shares: Array
    """Of the time that repairs spend in the cell. Zero where their length can't be steered."""

    @staticmethod
    def of(repairs: Sequence[Duration], cells: Cells) -> Tilts:
        edges = cells.starts[:, None] + cells.widths[:, None] * _STEPS_IN_A_CELL
        hazard = functools.cache(lambda each: np.minimum(each.hazard(edges), _HOPELESS))
        hazards = np.array([hazard(each) for each in repairs]).reshape(len(repairs), *edges.shape)
        shares = np.diff(edges) * np.exp(hazards[..., :1] - (hazards[..., 1:] + hazards[..., :-1]) / 2)
        shares /= shares.sum(axis=-1, keepdims=True)
        varies = np.array([each.kind != "fixed" for each in repairs], dtype=bool)[:, None, None]
        return Tilts(edges[:, :-1], hazards[..., :-1], shares * (varies & (hazards[..., :-1] < _HOPELESS)))


class Lookahead:
    """A state is first reduced to a column of small whole numbers, so that like states share one evaluation."""

    def __init__(self, simulator: Simulator, events: Sequence[Event], cells: Cells, horizon: float) -> None:
        self._simulator, self._events, self.cells = simulator, events, cells
        units = self._units = simulator.units
        self._rows = {
            kind: np.array([row for row, event in enumerate(events) if event.kind == kind], dtype=np.intp)
            for kind in ("down", "waiting", "empty", "switch", "pending", "flagged", "job", "late")
        }
        self.owners = np.array([event.owner for event in events], dtype=np.intp)
        self._base = np.array([event.chance for event in events])
        replaced = [float(each.age) if (each := u.equipment.replacement) else math.inf for u in units.nodes]
        rate_of = functools.cache(failure_rate)
        self.rates = np.array([rate_of(law, horizon, age) for law, age in zip(units.laws, replaced, strict=True)])
        self.idle_rates = 1 / units.idle_lives.means
        self._tabulate()
        self.tilts = Tilts.of(units.repairs.each, cells)
        down = self._rows["down"]
        self._aged = np.unique(self.owners[down[np.array([events[row].youngest > 0 for row in down], dtype=bool)]])
        timers = {simulator.row[node]: [] for _, nodes in simulator.delays for node in nodes}  # type: ignore[var-annotated]
        for delays, nodes in simulator.delays:
            for timer, (node, long) in enumerate(zip(nodes, delays.long, strict=True), delays.timers.start):
                timers[simulator.row[node]].append((timer, long))
        self._late = [np.array(timers[row]).T for row in self.owners[self._rows["late"]]]
        self._switches = self.owners[self._rows["switch"]]
        members = [simulator.row[group.members[place]] for group, place in simulator.slots.pairs]
        self._watched = np.concatenate(
            [np.array(members, np.intp)[self._switches], *(self.owners[self._rows[k]] for k in ("pending", "flagged"))]
        )

    def _tabulate(self) -> None:
        units, cells, down = self._units, self.cells, self._rows["down"]
        survival = functools.cache(cells.survival)
        tests = units.test_interval.tolist()
        running, idle = (
            np.array([survival(each, interval) for each, interval in zip(units.repairs.each, hidden, strict=True)])
            for hidden in ((units.test_interval * units.hides_running_failures).tolist(), tests)
        )
        crews = units.crews
        self._ahead = (
            np.tril(crews.needs @ crews.needs.T > 0, -1).astype(float) if len(crews.units) else np.zeros((0, 0))
        )
        self._crew_sizes = np.where(crews.needs, crews.sizes, np.inf).min(axis=-1, initial=np.inf)
        self._queued = np.zeros_like(running)
        """How long a repair may have to wait."""
        for rank, unit in enumerate(crews.units):
            if len(ahead := crews.units[self._ahead[rank] > 0]) >= self._crew_sizes[rank]:
                self._queued[unit] = running[ahead[units.repairs.ends[ahead]]].max(axis=0, initial=0)
        owner = self.owners[down]
        youngest, oldest = (
            np.array([[getattr(self._events[r], side)] for r in down]).reshape(-1, 1) for side in ("youngest", "oldest")
        )
        self._ranges = youngest[..., None], oldest[..., None]
        in_range = (youngest <= cells.middles) & (cells.middles < oldest)
        self._in_range = in_range
        self.begins = np.zeros((len(self._events), len(cells)), dtype=bool)
        """The cell in which each event begins, if its unit fails now."""
        self.begins[down] = in_range & (np.cumsum(in_range, axis=1) == 1)
        self._effects = np.array([running[owner], idle[owner], running[owner]]) * in_range
        self.by_repair = np.zeros((len(self._events), len(cells)))
        """The part of each effect that is the repair itself, and no wait."""
        self.by_repair[down] = np.array([survival(each) for each in units.repairs.each])[owner] * in_range
        self.durations = np.maximum(running, idle * (self.idle_rates > 0)[:, None]) @ cells.widths
        lasting = np.maximum(running, self._queued)[owner] * in_range
        rate, starting = self.rates[owner, None], units.fails_to_start[owner, None] * in_range * running[owner]
        demand = self._demand_times(running)[owner]
        loaded = rate * cells.area(lasting)
        waiting = rate * cells.area(lasting, demand + youngest[:, 0]) + starting
        waiting += self.idle_rates[owner, None] * cells.area(np.maximum(idle[owner] * in_range, lasting))
        self._chances = -np.expm1(-np.array([loaded, waiting, loaded + starting]))
        reached = np.where(youngest > 0, (lasting * self.begins[down]).sum(axis=1, keepdims=True), 1)
        self._onsets = np.maximum(rate, self.idle_rates[owner, None]) * reached * (cells.middles >= youngest)
        self._lead = np.array([survival(shelf.lead_time) for shelf in units.stocks.shelves])
        for shelf in units.stocks.shelves:
            self.durations[shelf.units] += shelf.lead_time.mean
        self._shelf_of = {
            unit: place for place, shelf in enumerate(units.stocks.shelves) for unit in shelf.units.tolist()
        }

    def _demand_times(self, running: Array) -> Array:
        """For each spare, the age of the first members' outages that matter most where a few spares must fail too."""
        cells, times = self.cells, np.zeros(self._units.count)
        shares = self.rates[:, None] * running * cells.widths * cells.middles**2
        total, moment = shares.sum(axis=1), shares @ cells.middles
        for group in dict.fromkeys(group for group, _ in self._simulator.slots.pairs):
            inside = [[self._units.number[unit] for unit in units(member)] for member in group.members]
            first = [unit for each in inside[: group.need] for unit in each]
            spares = [unit for each in inside[group.need :] for unit in each]
            mean = moment[first].sum() / total[first].sum() if total[first].any() else math.inf
            times[spares] = np.maximum(times[spares], mean)
        return np.where(times > 0, times, np.inf)

    def remaining(self, state: State, units: Indices, columns: Indices) -> Array:
        """About how long until these units, which are down, work again."""
        phase, now = state.phase[units, columns], state.now[columns]
        due, work = state.due[units, columns] - now, state.reals[self._units.paused][units, columns]
        if len(waiting := np.flatnonzero((due == np.inf) & (phase != Phase.LOST))):
            others = state.due[: self._units.count, columns[waiting]]
            timers = [np.where(state.phase[:, columns[waiting]] == Phase.REPAIR, others, np.inf)]
            orders = [state.due[shelf.orders][:, columns[waiting]] for shelf in self._units.stocks.shelves]
            for_parts = phase[waiting] == Phase.AWAITING_PART
            soonest = [np.vstack(each).min(axis=0) for each in (orders or timers, timers)]
            due[waiting] = np.where(for_parts, *soonest) - now[waiting]
        return due + np.where(
            (phase < Phase.REPAIR) | (state.due[units, columns] == np.inf), np.nan_to_num(work, posinf=0), 0
        )

    def encode(self, state: State, starting: Flags | None, only_at: Array | None) -> Array:
        """`starting` units are taken as not yet drawn for. With `only_at`, all that counts is what is down then."""
        units, cells, simulator = self._units, self.cells, self._simulator

        def levels(hours: Array, columns: Indices | slice = slice(None)) -> Indices:
            return cells.level(hours if only_at is None else np.where(hours > only_at[columns], np.inf, 0))

        here = places(state.phase != Phase.WORKING)
        remaining = np.zeros((units.count, len(state)))
        remaining[here] = levels(self.remaining(state, *here), here[1])
        modes = np.where(state.flags[units.loaded], LOADED, WAITING)
        if starting is not None:
            modes[starting] = STARTING
        elapsed = cells.level(state.now - state.reals[units.since][self._aged]) * (remaining[self._aged] > 0)
        pieces = [
            remaining,
            modes,
            elapsed,
            state.up[self._watched],
            state.flags[simulator.slots.stuck][self._switches],
        ]
        if simulator.jobs:
            pieces.append(levels(state.due[simulator.jobs.end] - state.now) * ~state.up[self.owners[self._rows["job"]]])
        for timers, long in self._late:
            left = state.due[timers.astype(np.intp)] - state.now
            pieces.append(levels(np.where((left > long[:, None]) & (left < np.inf), left, 0).max(axis=0))[None])
        for shelf in units.stocks.shelves:
            left = np.nan_to_num(state.due[shelf.orders] - state.now, posinf=0)
            pieces.append(np.sort(levels(left), axis=0))
        return np.concatenate(pieces, dtype=float)

    def outlook(self, codes: Array, cells: Indices) -> Outlook:
        """`cells` has a column of cell numbers for each column of `codes`, or one for them all."""
        units, rows, covered = self._units, self._rows, self.cells.covered
        sizes = [units.count, units.count, len(self._aged), len(self._watched), len(self._switches), len(rows["job"])]
        remaining, modes, elapsed, up, stuck, jobs, late, rest = np.split(
            codes.astype(np.intp), np.cumsum([*sizes, len(self._late)])
        )
        shape = len(self._events), len(cells), codes.shape[1]
        chances, onsets, effects = np.zeros((3, *shape))
        chances[:] = self._base[:, None, None]
        down, owner = rows["down"], self.owners[rows["down"]]
        known = covered[remaining[:, None], cells]
        table = modes[owner, None], np.arange(len(down))[:, None, None], cells
        age = np.zeros(remaining.shape)
        age[self._aged] = self.cells.hours[elapsed]
        later = age[owner, None] + self.cells.middles[cells]
        lasts, effects[down] = known, self._effects[table]
        if len(self._ahead):
            ranked = units.crews.units
            lasts = np.maximum(known, (remaining > 0)[:, None] * self._queued[:, cells])
            blocked = np.zeros_like(known)
            busy = np.tensordot(self._ahead, known[ranked] * units.repairs.ends[ranked, None, None], 1)
            blocked[ranked] = np.clip(busy - self._crew_sizes[:, None, None] + 1, 0, 1)
            effects[down] = np.maximum(effects[down], blocked[owner] * self._in_range[:, cells])
        is_in_range = (self._ranges[0] <= later) & (later < self._ranges[1])
        chances[down] = np.maximum(lasts[owner] * is_in_range, self._chances[table])
        onsets[down] = self._onsets[:, cells]
        switch, pending, flagged = np.split(up[:, None], np.cumsum([len(rows["switch"]), len(rows["pending"])]))
        chances[rows["switch"]] = np.maximum(chances[rows["switch"]] * switch, stuck[:, None])
        chances[rows["pending"]] *= pending
        chances[rows["flagged"]] = np.maximum(chances[rows["flagged"]], 1 - flagged)
        for kind, levels in (("job", jobs), ("late", late)):
            chances[rows[kind]] = np.maximum(chances[rows[kind]], covered[levels[:, None], cells])
        if units.stocks.shelves:
            self._add_stocks(Outlook(chances, onsets, effects), rest, cells)
        return Outlook(chances, onsets * (1 - chances), effects * (1 - chances))

    def _add_stocks(self, outlook: Outlook, orders: Indices, cells: Indices) -> None:
        """The orders still to come are a Poisson number."""
        from scipy import special

        shelves, rates = self._units.stocks.shelves, self.rates + self.idle_rates
        levels = np.split(orders, np.cumsum([shelf.orders.stop - shelf.orders.start for shelf in shelves]))
        on_order = self.cells.area(self._lead)
        for row in self._rows["waiting"]:
            place, rate = self._shelf_of[self.owners[row]], rates[self.owners[row]]
            outlook.chances[row], outlook.onsets[row] = -np.expm1(-rate * on_order[place, cells]), rate
            outlook.effects[row] = self._lead[place, cells]
        for row in self._rows["empty"]:
            place = self.owners[row]
            left = shelves[place].spares - self.cells.covered[levels[place][:, None], cells].sum(axis=0)
            mean = rates[shelves[place].units].sum() * on_order[place, cells]
            now, then = (np.where(n > 0, special.gammainc(np.maximum(n, 1e-9), mean), 1) for n in (left, left - 1))
            outlook.chances[row] = now
            outlook.effects[row] = (then - now) / np.maximum(1 - now, 1e-9) * self._lead[place, cells]

    def effects_by_site(self) -> tuple[Indices, Indices]:
        """Pairs of a site and an event that its failure brings about."""
        simulator, rows = self._simulator, self._rows
        pairs = [(self.owners[row], row) for kind in ("down", "waiting") for row in rows[kind]]
        pairs += [(unit, row) for row in rows["empty"] for unit in self._units.stocks.shelves[self.owners[row]].units]
        pairs += [(simulator.slots.sites.start + self.owners[row], row) for row in rows["switch"]]
        pairs += [
            (site, row)
            for delays, nodes in simulator.delays
            for site, node in enumerate(nodes, delays.sites.start)
            for row in rows["late"]
            if self.owners[row] == simulator.row[node]
        ]
        sites, events = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        return sites, events

    @property
    def conditions(self) -> Indices:
        """The events that are no outages of their own, but make another's outage felt for as long as it lasts."""
        return np.append(self._rows["switch"], self._rows["late"])

    @property
    def lasting(self) -> Indices:
        """The events that a unit which is down for good brings about."""
        down = self._rows["down"]
        return np.asarray(down[np.isinf(self._ranges[1].ravel())])
