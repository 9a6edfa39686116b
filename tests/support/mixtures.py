"""Seeded random plants that mix every structure and distribution, as model text. The system is `s`."""

import random

GATES = ("series", "parallel", "parallel", "kofn", "network")
CHAINS = (*GATES, "standby", "standby", "crews", "reserve")
EVERYTHING = (*CHAINS, "backup", "delay", "isolated", "serviced", "supply", "profile", "storage")
LEAD_TIMES = ("50 h", "exponential(mean = 50 h)")
LAWS = ("weibull(mean = {} h, shape = 0.6)", "weibull(mean = {} h, shape = 2.5)", "lognormal(mean = {} h, sigma = 1.2)")


class _Writer:
    def __init__(self, seed, groups, laws, extras, life):
        self.random, self.groups, self.laws, self.extras, self.life = random.Random(seed), groups, laws, extras, life
        self.lines, self.blocks, self.reserves = [], [], []

    def maybe(self, chance, text):
        return text if self.random.random() < chance else ""

    def fields(self, is_type):
        choice, life = self.random.choice, self.life * self.random.choice([0.5, 1, 3])
        repair = choice([2, 10, 40])
        fields = [
            self.maybe(self.laws, f"life = {choice(LAWS[:2]).format(life)}") or f"mtbf = {life} h",
            self.maybe(self.laws, f"repair = {choice([*LAWS, 'fixed({} h)']).format(repair)}") or f"mttr = {repair} h",
        ]
        extras = {
            "fts": f"fts = {min(0.05, 10 / self.life)}",
            "idle_rate": f"idle_rate = 1 / {5 * life} h",
            "test": f"test_interval = {choice([168, 336])} h, test_offset = {choice([0, 84])} h, test_cost = 1",
            "replace": f"replace_at = {life / 2} h, replace_time = 1 h, replace_cost = 2",
            "beta": "beta = 2 %" * (is_type and "mtbf" in fields[0]),
            "spares": f"spares = {choice([0, 1])}, lead_time = {choice(LEAD_TIMES)}" * is_type,
        }
        return ", ".join(filter(None, fields + [self.maybe(0.15, extras[name]) for name in self.extras]))

    def declare(self, word, more=""):
        name = f"x{len(self.lines)}"
        self.lines.append(f"{word} {name} {{ {self.fields(word == 'type')}{more} }}")
        return name

    def unit(self):
        if self.blocks and self.random.random() < 0.2:
            return self.random.choice(self.blocks)
        self.blocks.append(self.declare("block"))
        return self.blocks[-1]

    def members(self, depth, count):
        return list(dict.fromkeys(self.member(depth) for _ in range(count)))

    def member(self, depth):
        return self.unit() if depth <= 0 or self.random.random() < 0.3 else self.group(depth - 1)

    def group(self, depth):
        choice, kind = self.random.choice, self.random.choice(self.groups)
        if kind in ("supply", "profile", "storage"):
            return self.supply(kind)
        if kind in ("series", "parallel"):
            return f"{kind}({', '.join(self.members(depth, choice([2, 3])))})"
        if kind in ("kofn", "crews"):
            crews, copies = f", crews = {choice([1, 2])}" * (kind == "crews"), choice([2, 3, 4])
            return f"kofn({choice([1, 2])}, {self.member(depth)}, {copies} * {self.declare('type')}{crews})"
        if kind == "network":
            a, b, c, d, tie = (self.declare("block") for _ in range(5))
            return f"network {{ in -> {a} -> {b} -> out, in -> {c} -> {d} -> out, {a} -- {tie} -- {c} }}"
        first = self.member(depth)
        if kind == "backup":
            store = self.maybe(0.5, f"{self.declare('block')}, ")
            return f"backup({first}, {store}hold = {choice([0.25, 4])} h)"
        if kind == "isolated":
            return f"parallel(isolated({first}, after = 1 h), {self.declare('block')})"
        if kind == "serviced":
            cover = self.maybe(0.8, f", {self.declare('block')}")
            return f"parallel(serviced({first}, every = {choice([1000, 4000])} h, takes = 4 h, cost = 5){cover})"
        if kind == "reserve":
            if not self.reserves:
                self.lines.append(f"block swing = reserve({self.declare('type')})")
                self.reserves.append("swing")
            return f"series(standby({first}, swing), standby({self.declare('block')}, swing))"
        options = self.maybe(0.4, f", switch = {1 - min(0.05, 10 / self.life)}") + ", delay = 1 min" * (kind == "delay")
        return f"standby({first}, {choice([1, 2])} * {self.declare('type')}{options}{self.maybe(0.2, ', crews = 1')})"

    def supply(self, kind):
        sources = f"3 * {self.declare('type', ', capacity = 10 kW')}, {self.declare('block', ', capacity = 15 kW')}"
        if kind == "storage":
            sources += f", {self.declare('block', ', capacity = 10 kW, energy = 40 kWh')}"
        return f"supply({sources}, load = {'25 kW' if kind == 'supply' else 'profile([15 kW, 30 kW], step = 12 h)'})"


def mixture(
    seed,
    groups=EVERYTHING,
    *,
    laws=0.4,
    extras=("fts", "idle_rate", "test", "replace", "beta", "spares"),
    life=20_000,
    depth=2,
):
    """`laws` is the share of times that aren't exponential, and `life` a typical up time in hours."""
    writer = _Writer(seed, groups, laws, extras, life)
    structure = writer.group(depth - 1)
    return "\n".join([*writer.lines, f"system s = {structure}"])
