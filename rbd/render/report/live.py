"""The live panel's data, as `panel.js` reads it.

`operations` are the formulas; everything else points into them by place. Each of `designs` has its `inputs`, `limits`,
`requirements` and `systems`, and each system its `cases` and the `boxes` of its diagram. A stop of one of the `sliders`
that changes the structure names its design. Names from the model are never keys of an object, only items of lists.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from markupsafe import Markup

from rbd.model.dimensions import HOURS_PER_YEAR, RATE, TIME
from rbd.model.errors import ModelError
from rbd.model.metrics import Metric
from rbd.model.structure import Node, descendants, units
from rbd.render.diagram.diagram import box_ids
from rbd.render.diagram.outline import Item
from rbd.render.diagram.shading import SCALE
from rbd.render.report.drawings import live_diagram
from rbd.render.report.words import Labels, metric_title, requirement_words
from rbd.studies.what_if.panel import Check, LiveDesign, Panel, Slider
from rbd.symbolic.what_if import MOST_COPIES

_MOST_CHOICES = 500


class LivePanel:
    def __init__(self, panel: Panel) -> None:
        self.figures: dict[str, Markup] = {}
        """The diagrams, by their ids."""
        self._names: dict[str, str] = {}
        labels = Labels(panel.designs[0].design.intact)
        order = list(panel.designs[0].columns)
        designs = [self._design(live, order) for live in panel.designs]
        self.data = {
            "operations": panel.operations.listed(),
            "designs": designs,
            "sliders": [_slider(slider, labels) for slider in panel.sliders],
            "labels": list(self._names.items()),
            "scale": [each[:2] for each in SCALE],
            "first": order.index(next(iter(panel.designs[0].systems))),
        }

    def _design(self, live: LiveDesign, order: list[str]) -> dict[str, Any]:
        labels, checks = Labels(live.design.intact), {check.requirement: check for check in live.checks}
        return {
            "inputs": list(live.inputs.items()),
            "limits": [
                {"value": place, "low": _finite(each.low), "high": _finite(each.high), "low_open": each.low_open}
                for place, each in live.limits
            ],
            "systems": [self._system(live, name, labels) for name in order],
            "requirements": [
                {"words": requirement_words(each, labels), "check": _check(checks[each]) if each in checks else None}
                for each in live.requirements
            ],
        }

    def _system(self, live: LiveDesign, name: str, labels: Labels) -> dict[str, Any]:
        cases = live.systems.get(name)
        columns = [
            {"key": key, "title": metric_title(metric, float(time) if time else None), **_style(metric)}
            for key, (_, metric, time) in live.columns.get(name, {}).items()
        ]
        found: dict[str, Any] = {"label": labels.of(name), "columns": columns, "parts": [], "cases": [], "boxes": []}
        found |= {"choices": [], "figure": "", "reason": labels.reworded(live.reasons.get(name, "the design lacks it"))}
        if not cases:
            return found
        root = live.design.definition.systems[name]
        nodes = {each: node for node in descendants(root) if node.title for each in _names(node)}
        choices = [each for each in cases.parts if each in nodes and nodes[each] is not root]
        self._names |= {each: labels.of(each) for each in cases.parts}
        choices.sort(key=lambda each: (not nodes[each].members, re.sub(r"\d+", _padded, self._names[each]).lower()))
        listed = (asdict(case) for case in cases.cases)
        found |= {
            "parts": cases.parts,
            "cases": [
                {**case, "items": [*case["items"].items()], "shares": [*case["shares"].items()]} for case in listed
            ],
            "choices": choices[:_MOST_CHOICES],
            "drift": None if cases.is_exact else _finite(cases.drift),
        }
        try:
            diagram, prefix = live_diagram(root, live.design.down), f"live{len(self.figures)}"
            self.figures[prefix] = Markup(diagram.svg(prefix=prefix))
        except ModelError:
            return found
        boxes = [_box(box, own, set(cases.parts), labels) for box, own in box_ids(diagram, prefix).items()]
        return found | {"figure": prefix, "boxes": boxes}


def _box(box: Item, own: str, parts: set[str], labels: Labels) -> dict[str, Any]:
    names = [name for name in _names(box.node, box) if name in parts] if box.node.title else []
    held = [name for unit in units(box.node) for name in _names(unit, box)]
    around = [name for name in sorted(parts) if names and all(each.startswith(f"{name}.") for each in names)]
    count = math.prod(repeat.count for repeat in box.node.repeats if repeat not in box.copy)
    return {"id": own, "names": names, "count": count, "units": held, "around": around, "label": labels.of(box.name)}


def _names(node: Node, box: Item | None = None) -> Iterator[str]:
    """Of the first of its copies, or of those in a box."""
    fixed = box.copy if box else {}
    ranges = ([fixed[each]] if each in fixed else range(min(each.count, MOST_COPIES)) for each in node.repeats)
    for numbers in itertools.islice(itertools.product(*ranges), MOST_COPIES):
        yield node.name_in(dict(zip(node.repeats, numbers, strict=True)))


def _slider(slider: Slider, labels: Labels) -> dict[str, Any]:
    stops: list[dict[str, Any]] = [
        {**stop._asdict(), "label": re.sub(r"^\d{4,}", lambda whole: f"{int(whole[0]):,}", stop.text)}
        for stop in slider.stops
    ]
    for stop, design in zip(stops, slider.designs or (), strict=False):
        stop["design"] = design
    own = [stop.value for stop in slider.stops].index(float(slider.input.expression))
    return {"name": slider.input.name, "label": labels.of_input(slider.input.name), "stops": stops, "own": own}


def _check(check: Check) -> dict[str, Any]:
    style = _style(check.requirement.metric) | ({"kind": "complement"} if check.is_complement else {})
    return {key: getattr(check, key) for key in ("value", "comparison", "target", "figures")} | style


def _style(metric: Metric) -> dict[str, Any]:
    yearly = " / yr" * (metric.is_yearly or metric.dimension == RATE)
    if metric.dimension == RATE:
        return {"kind": "plain", "scale": HOURS_PER_YEAR, "unit": yearly}
    if metric.dimension == TIME:
        return {"kind": "time", "unit": yearly}
    return {"kind": "plain", "scale": 1, "unit": f" {metric.dimension.base_unit}".rstrip() + yearly}


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(20)
