"""Random plants as model text, with answers by full state enumeration. Nothing here uses rbd."""

import functools
import math
from dataclasses import dataclass, field
from itertools import pairwise, product

from hypothesis import strategies as st

MOST_UNITS = 11


@dataclass
class Plant:
    """`works(up)` takes the set of working units. Each unit has an `mtbf`, an `mttr` and a fixed chance `fts`."""

    text: str = ""
    units: dict = field(default_factory=dict)
    works: object = None

    def __repr__(self):
        return self.text

    def states(self, chances):
        for state in product([True, False], repeat=len(self.units)):
            up = frozenset(name for name, works in zip(self.units, state, strict=True) if works)
            yield up, math.prod(chances[name][name not in up] for name in self.units)

    def long_run_chances(self):
        return {
            name: ((1 - fts) * mtbf / (mtbf + mttr), fts + (1 - fts) * mttr / (mtbf + mttr))
            for name, (mtbf, mttr, fts) in self.units.items()
        }

    def mission_chances(self, t):
        return {
            name: ((1 - fts) * math.exp(-t / mtbf), fts - (1 - fts) * math.expm1(-t / mtbf))
            for name, (mtbf, _, fts) in self.units.items()
        }

    def up_and_down(self, chances):
        sums = {True: [], False: []}
        for up, chance in self.states(chances):
            sums[bool(self.works(up))].append(chance)
        return math.fsum(sums[True]), math.fsum(sums[False])

    def frequency(self):
        return math.fsum(
            chance / self.units[name][0]
            for up, chance in self.states(self.long_run_chances())
            if self.works(up)
            for name in up
            if not self.works(up - {name})
        )

    def mttf(self):
        """The mean time to leave the working states, from each of them, weighted by the chance of starting there."""
        remaining = {}
        start = dict(self.states(self.mission_chances(0)))
        for up in sorted(filter(self.works, start), key=len):
            rates = {name: 1 / self.units[name][0] for name in up}
            later = sum(rate * remaining.get(up - {name}, 0) for name, rate in rates.items())
            remaining[up] = (1 + later) / sum(rates.values()) if up else math.inf
        return math.fsum(start[up] * time for up, time in remaining.items() if start[up])


def figures(fixed_chances):
    return st.tuples(
        st.sampled_from([3, 50, 1000, 70_000, 10**6, 10**8]),
        st.sampled_from([0.25, 1, 2.5]),
        st.sampled_from([0, 0, 0, 0.01, 0.3] if fixed_chances else [0]),
    )


def _fields(mtbf, mttr, fts):
    return f"{{ mtbf = {mtbf} h, mttr = {mttr} h{f', fts = {fts}' if fts else ''} }}"


class _Builder:
    """Shapes are ("block", name), ("type", name), ("copies", n, shape) and ("vote", k, shapes)."""

    def __init__(self, draw, fixed_chances):
        self.draw = draw
        self.blocks = {f"b{i}": draw(figures(fixed_chances)) for i in range(draw(st.integers(1, 4)))}
        self.types = {f"t{i}": draw(figures(fixed_chances)) for i in range(2)}
        self.groups = {}
        self.plant = Plant()
        self.group_tests = {}

    def shape(self, depth, room):
        """A shape with at most `room` units of its own, and how many it has."""
        kind = self.draw(st.sampled_from(["block", "block", "type"] + ["vote"] * 4 * (depth > 0)))
        if kind == "type" and room:
            return ("type", self.draw(st.sampled_from(sorted(self.types)))), 1
        if kind != "vote":
            return ("block", self.draw(st.sampled_from([*self.blocks, *self.groups]))), 0
        members, used, size = [], 0, 0
        for _ in range(self.draw(st.integers(2, 4))):
            count = self.draw(st.sampled_from([1, 1, 1, 2, 3]))
            member, own = self.shape(depth - 1, (room - used) // count)
            count = count if own else 1
            if member[0] != "block" or member not in members:
                members.append(("copies", count, member) if count > 1 else member)
                used, size = used + count * own, size + count
        return ("vote", self.draw(st.sampled_from([1, size, *range(1, size + 1)])), members), used

    def write(self, shape):
        if shape[0] == "copies":
            return f"{shape[1]} * {self.write(shape[2])}"
        if shape[0] != "vote":
            return shape[1]
        members = ", ".join(map(self.write, shape[2]))
        size = sum(member[1] if member[0] == "copies" else 1 for member in shape[2])
        return {size: f"series({members})", 1: f"parallel({members})"}.get(shape[1], f"kofn({shape[1]}, {members})")

    def tests(self, shape, owner):
        """A function of the working units for each member that the shape stands for."""
        if shape[0] == "copies":
            return [test for _ in range(shape[1]) for test in self.tests(shape[2], owner)]
        if shape[0] == "vote":
            members = [test for member in shape[2] for test in self.tests(member, owner)]
            return [lambda up: sum(test(up) for test in members) >= shape[1]]
        name = shape[1]
        if name in self.groups:
            if name not in self.group_tests:
                self.group_tests[name] = self.tests(self.groups[name], name)
            return self.group_tests[name]
        if shape[0] == "type":
            number = 1 + sum(other.startswith(f"{owner}.{name}[") for other in self.plant.units)
            name = f"{owner}.{name}[{number}]"
        self.plant.units[name] = {**self.blocks, **self.types}[shape[1]]
        return [lambda up: name in up]

    def finish(self, structure, works):
        lines = [f"block {name} {_fields(*each)}" for name, each in self.blocks.items()]
        lines += [f"type {name} {_fields(*each)}" for name, each in self.types.items()]
        lines += [f"block {name} = {self.write(shape)}" for name, shape in self.groups.items()]
        self.plant.text = "\n".join([*lines, f"system s = {structure}"])
        self.plant.works = works
        return self.plant


@st.composite
def plants(draw, fixed_chances=True):
    """Nested votes with copies, shared units and a shared group. A type's units always have an index here."""
    builder = _Builder(draw, fixed_chances)
    room = MOST_UNITS - len(builder.blocks)
    if draw(st.booleans()):
        builder.groups["g"], used = builder.shape(1, 2)
        room -= used
    shape, _ = builder.shape(3, room)
    return builder.finish(builder.write(shape), builder.tests(shape, "s")[0])


@st.composite
def networks(draw, fixed_chances=True):
    """Networks with loops, ties, junctions, cables, and a group that shares blocks with other nodes."""
    builder = _Builder(draw, fixed_chances)
    builder.blocks.update({f"n{i}": draw(figures(fixed_chances)) for i in range(draw(st.integers(1, 3)))})
    if draw(st.booleans()):
        builder.groups["g"], _ = builder.shape(1, 0)
    junctions = [f"j{i}" for i in range(draw(st.integers(0, 3)))]
    inner = [*builder.blocks, *builder.groups, *junctions]
    path = ["in", *draw(st.lists(st.sampled_from(inner), min_size=1, max_size=4, unique=True)), "out"]
    ends = st.tuples(st.sampled_from(["in", *inner, *inner]), st.sampled_from([*inner, *inner, "out"]))
    pairs = [*pairwise(path), *draw(st.lists(ends, min_size=2, max_size=12))]
    return _network(builder, junctions, pairs, cable_odds=3)


@st.composite
def meshes(draw):
    """Four buses that can fail and a junction, densely linked, mostly by cables."""
    builder = _Builder(draw, fixed_chances=False)
    builder.blocks = {f"b{i}": draw(figures(False)) for i in range(4)}
    others = [("b0", "b2"), ("b3", "b1"), ("b2", "b1"), ("b0", "b3"), ("j0", "b0"), ("b1", "j0"), ("j0", "b2")]
    pairs = [*draw(st.permutations([*pairwise(builder.blocks), *others])), ("in", "b0"), ("b3", "out")]
    return _network(builder, ["j0"], pairs, cable_odds=1)


def _network(builder, junctions, pairs, cable_odds):
    draw = builder.draw
    lines = [f"junction {', '.join(junctions)}"] if junctions else []
    tests, arcs, cables = {}, [], 0
    for tail, head in pairs:
        arrow, chain = draw(st.sampled_from(["->", "--"])), [tail, head]
        if cables < MOST_UNITS - len(builder.blocks) and draw(st.integers(1, cable_odds)) == 1:
            cables += 1
            tests[cables] = builder.tests(("type", "t0"), "s")[0]
            chain = [tail, cables, head]
        lines.append(f" {arrow} ".join("t0" if isinstance(vertex, int) else vertex for vertex in chain))
        for arc in pairwise(chain):
            arcs += [arc, arc[::-1]] if arrow == "--" else [arc]
        tests.update({v: builder.tests(("block", v), "s")[0] for v in (tail, head) if v[0] in "bng"})

    def works(up):
        reached = ["in"]
        for vertex in reached:
            reached += {h for t, h in arcs if t == vertex and h not in reached and (h not in tests or tests[h](up))}
        return "out" in reached

    return builder.finish("network {\n" + "\n".join(lines) + "\n}", functools.cache(works))
