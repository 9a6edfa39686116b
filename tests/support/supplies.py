"""Random supplies as model text, with their figures by following every unit one by one. Shares no code with rbd."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(eq=False)
class Part:
    """One physical unit, or a common cause."""

    scale: float
    shape: float = 1
    good: float = 1
    share: float = 1
    repair: float = 2

    def reliability(self, t):
        return self.good * math.exp(-self.share * (t / self.scale) ** self.shape)

    @property
    def rate(self):
        return self.share / (self.scale * math.gamma(1 + 1 / self.shape))

    @property
    def availability(self):
        return self.good / (1 + self.rate * self.repair)


@dataclass
class Site:
    """`capacity` maps the working parts to kW, and each of `outputs` those and a step to kW that burn no fuel.

    A store is its part, kW, kWh, efficiency and share charged, or a list of shares by the step of the start.
    """

    capacity: object
    loads: list
    store: tuple | None = None
    fuel: Fraction | None = None
    outputs: list = field(default_factory=list)
    period: int = 1

    def start(self, place):
        shares = self.store[4] if self.store else 0
        share = shares[place % len(shares)] if isinstance(shares, list) else shares
        return (self.store[2] * share if self.store else 0, self.fuel)

    def net_load(self, working, place):
        return self.loads[place % len(self.loads)] - sum(output(working, place) for output in self.outputs)

    def step(self, working, place, stocks, hours):
        charge, fuel = stocks
        load, surplus = (max(0, sign * self.net_load(working, place)) for sign in (1, -1))
        available = self.capacity(working) if fuel is None else min(self.capacity(working), fuel / hours)
        generated = served = min(available, load)
        if self.store and self.store[0] in working:
            _, power, energy, efficiency, _ = self.store
            given = min(load - served, power, charge * efficiency / hours)
            taken = min(surplus + available - generated, power, (energy - charge) / efficiency / hours)
            served, generated = served + given, generated + max(0, taken - surplus)
            charge += (taken * efficiency - given / efficiency) * hours
        return load - served, (charge, None if fuel is None else fuel - generated * hours)


@dataclass
class Plant:
    """`works` maps the working parts, and whether each site has held, to the state of the system `s`."""

    hours: Fraction
    lines: list = field(default_factory=list)
    parts: list = field(default_factory=list)
    sites: list = field(default_factory=list)
    works: object = None

    @property
    def text(self):
        return "\n".join(self.lines)

    def _subsets(self, parts, chance):
        for states in itertools.product([True, False], repeat=len(parts)):
            weight = math.prod(chance(p) if up else 1 - chance(p) for p, up in zip(parts, states, strict=True))
            if weight:
                yield frozenset(itertools.compress(parts, states)), weight

    @property
    def _period(self):
        return math.lcm(*(math.lcm(len(site.loads), site.period) for site in self.sites))

    def _loads(self, place):
        return [max(0, site.loads[place % len(site.loads)]) for site in self.sites]

    def outage(self, steps, start=None):
        """Reliability, unreliability and the first site's shed after each step. The last step may be a part of one."""
        starts = range(self._period) if start is None else [start]
        paths = {
            (start, working, tuple((True, site.start(start)) for site in self.sites)): weight / len(starts)
            for working, weight in self._subsets(self.parts, lambda part: part.good)
            for start in starts
        }
        figures = []
        for step in range(math.ceil(steps)):
            hours = min(1, steps - step) * self.hours
            before, after = float(step * self.hours), float(step * self.hours + hours)
            lasts = {part: part.reliability(after) / part.reliability(before) for part in self.parts}
            failed = defaultdict(float)
            for (start, working, sites), weight in paths.items():
                for left, chance in self._subsets(list(working), lasts.get):
                    failed[start, left, sites] += weight * chance
            paths, totals = defaultdict(float), [0.0, 0.0, 0.0]
            for (start, working, sites), weight in failed.items():
                loads, each = self._loads(start + step), zip(self.sites, sites, strict=True)
                done = [(held, *site.step(working, start + step, stocks, hours)) for site, (held, stocks) in each]
                sites = tuple((held and not unserved, stocks) for held, unserved, stocks in done)
                paths[start, working, sites] += weight
                totals[not self.works(working, [held for held, _ in sites])] += weight
                if len(sites) == 1 and loads[0]:
                    totals[2] += weight * self._lost(working, loads[0], done[0][1]) / loads[0]
            figures.append(totals)
        return list(zip(*figures, strict=True))

    @property
    def mean_load(self):
        return float(sum(self._loads(place)[0] for place in range(self._period)) / self._period)

    def _lost(self, working, load, unserved):
        return 0 if self.works(working, [False]) else unserved if self.works(working, [True]) else load

    def long_run(self):
        """Unavailability, failures per hour, and the first site's mean kW unserved."""

        def up(working, place):
            return self.works(working, [site.capacity(working) >= site.net_load(working, place) for site in self.sites])

        down = frequency = unserved = 0.0
        for working, chance in self._subsets(self.parts, lambda part: part.availability):
            for place in range(self._period):
                weight, load = chance / self._period, self._loads(place)[0]
                if len(self.sites) == 1:
                    unserved += weight * self._lost(
                        working, load, max(0, self.sites[0].net_load(working, place) - self.sites[0].capacity(working))
                    )
                if not up(working, place):
                    down += weight
                    continue
                frequency += weight * sum(part.rate for part in working if not up(working - {part}, place))
                frequency += weight * (not up(working, place + 1)) / self.hours
        return down, frequency, unserved


class _Maker:
    def __init__(self, seed, ageing, solar):
        self.chooser, self.ageing, self.solar = random.Random(seed), ageing, solar
        self.plant = Plant(Fraction(self.chooser.choice([5, 15, 60, 60]), 60))

    def kind(self, keyword, capacity=None, extra="", beta=0):
        """Declares a type or block. Returns its name, and what makes the parts that one unit of it needs."""
        choose, plant = self.chooser.choice, self.plant
        name, scale, fts = f"u{len(plant.lines)}", choose([3, 5, 8]), choose([0, 0, 0.1])
        shape = choose([1, 0.7, 2]) if self.ageing else 1
        life = f"mtbf = {scale} h" if shape == 1 else f"life = weibull(shape = {shape}, scale = {scale} h)"
        extra += f", capacity = {float(capacity)} kW" if capacity else ""
        plant.lines.append(
            f"{keyword} {name} {{ {life}, mttr = 2 h, fts = {fts}{extra}{f', beta = {beta}' * bool(beta)} }}"
        )
        cause = [Part(scale, shape, 1 - fts * beta, beta)] if beta else []
        plant.parts += cause

        def make():
            plant.parts.append(Part(scale, shape, 1 - fts * (1 - beta), 1 - beta))
            return {plant.parts[-1], *cause}

        return name, make

    def member(self, shared, shared_needs):
        """Its text, and its capacity as a function of the working parts."""
        choose = self.chooser.choice
        size, limit = (Fraction(choose([1, 1, 2, 3]), 10) for _ in range(2))
        form = choose(["plain", "plain", "shared", "limited", "own", "vote"])
        name, make = self.kind("type", size, beta=choose([0, 0, 0, 0.25]))
        count = choose([1, 2]) + (form == "vote")
        sets = [make() for _ in range(count)]
        if form == "shared":
            name, sets = f"series({name}, {shared})", [needs | shared_needs for needs in sets]
        if form == "own" and count == 1:
            other, make_other = self.kind("type", limit)
            name, sets, size = f"series({other}, {name})", [sets[0] | make_other()], min(size, limit)

        def total(working):
            return size * sum(needs <= working for needs in sets)

        if form == "vote":
            return f"kofn(2, {count} * {name})", lambda working: total(working) * (total(working) >= 2 * size)
        if form == "limited":
            other, make_other = self.kind("block", limit)
            needs = make_other()
            text = choose([f"{count} * series({name}, {other})", f"series({other}, parallel({count} * {name}))"])
            return text, lambda working: min(total(working), limit) * (needs <= working)
        return f"{count} * {name}", total

    def profile(self, values, unit=" kW"):
        return f"profile([{', '.join(f'{float(each)}{unit}' for each in values)}], step = {self.plant.hours * 60} min)"

    def panels(self, shared, shared_needs):
        """As `member`, for units whose output varies over two or three steps."""
        choose = self.chooser.choice
        sizes = [Fraction(choose([0, 0, 1, 2, 4]), 10) for _ in range(choose([2, 3]))]
        name, make = self.kind("type", extra=f", capacity = {self.profile(sizes)}", beta=choose([0, 0, 0.25]))
        count, form = choose([1, 1, 2]), choose(["plain", "plain", "shared", "limited"])
        sets, needs, limit, text = [make() for _ in range(count)], set(), math.inf, f"{count} * {name}"
        if form == "shared":
            needs, text = shared_needs, f"{count} * series({name}, {shared})"
        if form == "limited":
            inverter, make_inverter = self.kind("block", limit := Fraction(3, 10))
            needs, text = make_inverter(), f"series({inverter}, parallel({text}))"

        def output(working, place):
            return min(limit, sizes[place % len(sizes)] * sum(each <= working for each in sets)) * (needs <= working)

        return text, output, len(sizes)

    def site(self, shared, shared_needs, members, stocks, constant):
        choose = self.chooser.choice
        texts, capacities = map(list, zip(*(self.member(shared, shared_needs) for _ in range(members)), strict=True))
        loads = [
            Fraction(choose([0, 1, 1, 2, 2, 3, 5]), choose([10, 10, 20]))
            for _ in range(1 if constant else choose([1, 2, 3]))
        ]
        site = Site(lambda working: sum(capacity(working) for capacity in capacities), loads)
        if self.solar:
            text, output, site.period = self.panels(shared, shared_needs)
            site.outputs, texts = [output], [*texts, text]
            loads[0] -= Fraction(choose([0, 0, 2]), 10) * (not constant)
        if stocks and choose([True, True, False]):
            energy, efficiency, charge = choose(["0.1", "0.25"]), choose(["1", "0.9"]), choose(["1", "0.5"])
            power = Fraction(choose([1, 2]), 10)
            shares = [Fraction(charge)]
            if self.solar and choose([True, False]):
                charge = self.profile(shares := [Fraction(choose([0, 1, 3, 4]), 4) for _ in range(site.period)], "")
            name, make = self.kind(
                "type", power, f", energy = {energy} kWh, efficiency = {efficiency}, charge = {charge}"
            )
            site.store = (*make(), power, Fraction(energy), Fraction(efficiency), shares)
            texts.append(name)
        if stocks and (not site.store or choose([True, False])):
            site.fuel = Fraction(choose([1, 3, 6]), 10) * self.plant.hours
            texts.append(f"fuel = {site.fuel} * 1 kWh")
        load = f"{float(loads[0])} kW" if constant else self.profile(loads)
        self.plant.sites.append(site)
        return f"supply({', '.join(texts)}, load = {load})"


def random_plant(seed, *, stocks=False, constant=False, ageing=True, solar=False, most_parts=6):
    """One or two supplies, alone or beside a block that their members may need too."""
    plants = (_plant(_Maker(f"{seed} {attempt}", ageing, solar), stocks, constant) for attempt in itertools.count())
    return next(plant for plant in plants if len(plant.parts) <= most_parts)


def _plant(maker, stocks, constant):
    plant, choose = maker.plant, maker.chooser.choice
    if constant and not maker.solar:
        plant.hours = Fraction(1)
    bus, make = maker.kind("block")
    needs = make()
    form = choose(["alone", "alone", "series", "parallel", "either", "both"])
    if form in ("either", "both"):
        first = maker.site(bus, needs, 1, stocks, constant)
        other, make = maker.kind("block")
        second = maker.site(other, make(), 1, stocks, constant)
        text = f"{'parallel' if form == 'either' else 'series'}({first}, {second})"
        plant.works = lambda working, held: any(held) if form == "either" else all(held)
    else:
        supply = maker.site(bus, needs, choose([1, 2, 2]), stocks, constant)
        text = supply if form == "alone" else f"{form}({bus}, {supply})"
        combine = {"alone": min, "series": all, "parallel": any}[form]
        plant.works = lambda working, held: combine([held[0], form == "alone" or needs <= working])
    plant.lines.append(f"system s = {text}")
    return plant


TEST_SYSTEM = [
    (5, 12, 2940, 60),
    (4, 20, 450, 50),
    (6, 50, 1980, 20),
    (4, 76, 1960, 40),
    (3, 100, 1200, 50),
    (4, 155, 960, 40),
    (3, 197, 950, 50),
    (1, 350, 1150, 100),
    (2, 400, 1100, 150),
]
"""The IEEE Reliability Test System of 1979: count, MW, mean up time and repair time."""


def ieee_test_system(loads, areas=1):
    types = [f"type u{mw} {{ capacity = {mw} MW, mttf = {up} h, mttr = {down} h }}" for _, mw, up, down in TEST_SYSTEM]
    members = ", ".join(f"{areas * count} * u{mw}" for count, mw, _, _ in TEST_SYSTEM)
    return "\n".join([*types, f'system s = supply({members}, load = {areas} * profile("{loads.as_posix()}"))'])
