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
    """`capacity` maps the working parts to kW. A store is its part, kW, kWh, efficiency and share charged."""

    capacity: object
    loads: list
    store: tuple | None = None
    fuel: Fraction | None = None

    def start(self):
        return (self.store[2] * self.store[4] if self.store else 0, self.fuel)

    def step(self, working, load, stocks, hours):
        charge, fuel = stocks
        available = self.capacity(working) if fuel is None else min(self.capacity(working), fuel / hours)
        generated = served = min(available, load)
        if self.store and self.store[0] in working:
            _, power, energy, efficiency, _ = self.store
            given = min(load - served, power, charge * efficiency / hours)
            taken = min(available - generated, power, (energy - charge) / efficiency / hours)
            served, generated = served + given, generated + taken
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
        return math.lcm(*(len(site.loads) for site in self.sites))

    def _loads(self, place):
        return [site.loads[place % len(site.loads)] for site in self.sites]

    def outage(self, steps):
        """Reliability, unreliability and the first site's shed after each step."""
        paths = {
            (start, working, tuple((True, site.start()) for site in self.sites)): weight / self._period
            for working, weight in self._subsets(self.parts, lambda part: part.good)
            for start in range(self._period)
        }
        figures = []
        for step in range(steps):
            before, after = float(step * self.hours), float((step + 1) * self.hours)
            lasts = {part: part.reliability(after) / part.reliability(before) for part in self.parts}
            failed = defaultdict(float)
            for (start, working, sites), weight in paths.items():
                for left, chance in self._subsets(list(working), lasts.get):
                    failed[start, left, sites] += weight * chance
            paths, totals = defaultdict(float), [0.0, 0.0, 0.0]
            for (start, working, sites), weight in failed.items():
                loads = self._loads(start + step)
                each = zip(self.sites, loads, sites, strict=True)
                done = [(held, *site.step(working, load, stocks, self.hours)) for site, load, (held, stocks) in each]
                sites = tuple((held and not unserved, stocks) for held, unserved, stocks in done)
                paths[start, working, sites] += weight
                totals[not self.works(working, [held for held, _ in sites])] += weight
                if len(sites) == 1 and loads[0]:
                    totals[2] += weight * self._lost(working, loads[0], done[0][1]) / loads[0]
            figures.append(totals)
        return list(zip(*figures, strict=True))

    def _lost(self, working, load, unserved):
        return 0 if self.works(working, [False]) else unserved if self.works(working, [True]) else load

    def long_run(self):
        """Unavailability, failures per hour, and the first site's mean kW unserved."""

        def up(working, place):
            each = zip(self.sites, self._loads(place), strict=True)
            return self.works(working, [site.capacity(working) >= load for site, load in each])

        down = frequency = unserved = 0.0
        for working, chance in self._subsets(self.parts, lambda part: part.availability):
            for place in range(self._period):
                weight, load = chance / self._period, self._loads(place)[0]
                if len(self.sites) == 1:
                    unserved += weight * self._lost(working, load, max(0, load - self.sites[0].capacity(working)))
                if not up(working, place):
                    down += weight
                    continue
                frequency += weight * sum(part.rate for part in working if not up(working - {part}, place))
                frequency += weight * (not up(working, place + 1)) / self.hours
        return down, frequency, unserved


class _Maker:
    def __init__(self, seed, ageing):
        self.chooser, self.ageing = random.Random(seed), ageing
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

    def site(self, shared, shared_needs, members, stocks, constant):
        choose = self.chooser.choice
        texts, capacities = map(list, zip(*(self.member(shared, shared_needs) for _ in range(members)), strict=True))
        loads = [
            Fraction(choose([0, 1, 1, 2, 2, 3, 5]), choose([10, 10, 20]))
            for _ in range(1 if constant else choose([1, 2, 3]))
        ]
        site = Site(lambda working: sum(capacity(working) for capacity in capacities), loads)
        if stocks and choose([True, True, False]):
            energy, efficiency, charge = choose(["0.1", "0.25"]), choose(["1", "0.9"]), choose(["1", "0.5"])
            power = Fraction(choose([1, 2]), 10)
            name, make = self.kind(
                "type", power, f", energy = {energy} kWh, efficiency = {efficiency}, charge = {charge}"
            )
            site.store = (*make(), power, *map(Fraction, (energy, efficiency, charge)))
            texts.append(name)
        if stocks and (not site.store or choose([True, False])):
            site.fuel = Fraction(choose([1, 3, 6]), 10) * self.plant.hours
            texts.append(f"fuel = {site.fuel} * 1 kWh")
        listed = ", ".join(f"{float(load)} kW" for load in loads)
        load = listed if constant else f"profile([{listed}], step = {self.plant.hours * 60} min)"
        self.plant.sites.append(site)
        return f"supply({', '.join(texts)}, load = {load})"


def random_plant(seed, *, stocks=False, constant=False, ageing=True, most_parts=6):
    """One or two supplies, alone or beside a block that their members may need too."""
    plants = (_plant(_Maker(f"{seed} {attempt}", ageing), stocks, constant) for attempt in itertools.count())
    return next(plant for plant in plants if len(plant.parts) <= most_parts)


def _plant(maker, stocks, constant):
    plant, choose = maker.plant, maker.chooser.choice
    if constant:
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
