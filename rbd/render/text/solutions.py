"""What `solve` found, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rbd.language.design import Design
from rbd.model.dimensions import NUMBER
from rbd.render.text import numbers
from rbd.render.text.metric_tables import requirement_cells
from rbd.render.text.tables import note_lines, printable, text_table
from rbd.studies.designs.axes import dimension_of


def solution_text(solution: Mapping[str, Any], design: Design) -> str:
    """From what `Model.solve` gives. The value has all its digits, since a rounded one may miss the target."""
    name, best = solution["for"], solution["best"]
    dimension, given = dimension_of(design, name) or NUMBER, design.definition.inputs.get(name)
    as_percent = dimension == NUMBER and given is not None and "%" in given.text

    def exactly(value: float) -> str:
        if as_percent:
            return f"{100 * value:.15g} %"
        return f"{value:.15g} {dimension.base_unit}".rstrip()

    def stretch(low: float | None, high: float | None) -> str:
        start = "just above 0" if low is None else exactly(low)
        return f"from {start} {'up' if high is None else f'to {exactly(high)}'}"

    friendly = exactly(best) if dimension == NUMBER else numbers.quantity(best, dimension)
    setting = f"{name} = {exactly(best)}"
    if friendly.split()[-1] != exactly(best).split()[-1]:
        setting += f" (about {friendly})"
    if solution["value"] is None:
        setting = f"No value of {name} meets the target. The best is {setting}:"
    stretches = [stretch(*ends) for ends in solution["met_between"]]
    notes = [f"Met {', and '.join(stretches)}."] if stretches else []
    table = text_table(
        ["verdict", "requirement", "value", "margin"], map(requirement_cells, solution["requirements"]), "<<"
    )
    return "\n\n".join(filter(None, [printable(setting), table, note_lines([*notes, *solution["notes"]])]))
