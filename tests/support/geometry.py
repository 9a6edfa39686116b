"""Reading a drawing as a person would: what overlaps, what crosses, and which boxes the wires join."""

from itertools import pairwise, takewhile
from typing import NamedTuple

import networkx as nx

from rbd.render.diagram.lettering import text_width
from rbd.render.diagram.shapes import Box, Line, Text

NEAR = 0.01


class Area(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @staticmethod
    def of(shape):
        if isinstance(shape, Box):
            return Area(shape.x, shape.y, shape.x + shape.width, shape.y + shape.height)
        width = text_width(shape.text, shape.font)
        left = shape.x if shape.left else shape.x - width / 2
        return Area(left, shape.y - shape.font.size / 2, left + width, shape.y + shape.font.size / 2)

    @staticmethod
    def between(a, b):
        return Area(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1]))

    def meets(self, other, slack):
        """With a slack above zero, touching counts."""
        across = self.left < other.right + slack and other.left < self.right + slack
        return across and self.top < other.bottom + slack and other.top < self.bottom + slack

    def holds(self, other):
        across = self.left <= other.left and other.right <= self.right
        return across and self.top <= other.top and other.bottom <= self.bottom


def meeting(areas, slack):
    """The pairs of keys whose areas meet."""
    ordered = sorted(areas, key=lambda key: areas[key].left)
    for place, a in enumerate(ordered):
        for b in takewhile(lambda b, a=a: areas[b].left < areas[a].right + slack, ordered[place + 1 :]):
            if areas[a].meets(areas[b], slack):
                yield a, b


class Picture:
    """The drawing of one system, without its title and legend."""

    def __init__(self, diagram):
        [(*_, piece)], _ = diagram._drawings
        shapes = list(piece.shapes())
        boxes = [(shape, item) for shape, item in shapes if isinstance(shape, Box)]
        self.width, self.height = piece.width, piece.height
        self.bounds = Area(-NEAR, -piece.above - NEAR, piece.width + NEAR, piece.below + NEAR)
        self.blocks = [(Area.of(shape), item) for shape, item in boxes if shape.role == "block"]
        self.frames = [Area.of(shape) for shape, _ in boxes if shape.role == "frame"]
        self.gates = [Area.of(shape) for shape, item in boxes if shape.height == 32 and not item]
        self.terminals = [Area.of(shape) for shape, _ in boxes if (shape.width, shape.height) == (10, 10)]
        self.texts = [(Area.of(shape), shape, item) for shape, item in shapes if isinstance(shape, Text)]
        lines = [shape for shape, item in shapes if isinstance(shape, Line) and not item]
        self.wires = [Area.between(*ends) for line in lines if line.role == "wire" for ends in pairwise(line.points)]
        self.hops = [line.points for line in lines if line.role == "curve"]
        self.arrows = [line.points for line in lines if line.role == "arrow"]

    def place(self, name):
        [area] = [area for area, item in self.blocks if item.name == name]
        return area

    def faults(self):
        solids = [*(area for area, _ in self.blocks), *self.gates]
        loose_texts = [area for area, _, item in self.texts if not item]
        obstacles = {("wire", n): wire for n, wire in enumerate(self.wires)}
        obstacles |= {("other", n): area for n, area in enumerate([*solids, *loose_texts])}
        box_of = {item: area for area, item in self.blocks}
        found = {
            "boxes overlap": list(meeting(dict(enumerate(solids)), 4)),
            "a wire slants": [w for w in self.wires if w.right - w.left > NEAR and w.bottom - w.top > NEAR],
            "a wire runs through a box or a text": [
                (obstacles[a], obstacles[b]) for a, b in meeting(obstacles, -NEAR) if a[0] != b[0]
            ],
            "wires cross": list(meeting(dict(enumerate(self.wires)), -1)),
            "a box straddles a frame": [
                area for area in solids for frame in self.frames if frame.meets(area, 0) and not frame.holds(area)
            ],
            "a text leaves its box": [
                text for area, text, item in self.texts if item and text.font.size > 10 and not box_of[item].holds(area)
            ],
            "a text lies on another": list(meeting({text: area for area, text, _ in self.texts}, -NEAR)),
            "something is off the page": [a for a in (*solids, *self.wires, *self.frames) if not self.bounds.holds(a)],
        }
        return {fault: cases for fault, cases in found.items() if cases}

    def circuit(self):
        """Wires, gates and blocks as the nodes of a graph, linked where they touch. Terminals are `in` and `out`."""
        things = dict(enumerate([*self.wires, *self.gates]))
        # The wire out of a stack starts behind the cards, 10 points from the box in front.
        things |= {item: area._replace(right=area.right + 10 * (item.count > 1)) for area, item in self.blocks}
        things |= dict(zip(("in", "out"), self.terminals, strict=True))
        graph = nx.Graph()
        graph.add_nodes_from(things)
        graph.add_edges_from(meeting(things, NEAR))
        return graph
