"""What `solve` found, in words."""

from __future__ import annotations

from rbd.model.dimensions import NUMBER, Dimension
from rbd.render.text import numbers
from rbd.render.text.metric_tables import requirement_cells
from rbd.render.text.tables import note_lines, printable, text_table
from rbd.results import Input, Solution


def solution_text(solution: Solution, given: Input) -> str:
    """From `Model.solve` and `Model.input`. The value has all its digits, since a rounded one may miss the target."""
    name, best = solution["for"], solution["best"]
    dimension = Dimension.of_base_unit(given["unit"])
    as_percent = dimension == NUMBER and "%" in given["text"]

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
        is_open = all(record["met"] is not False for record in solution["requirements"])
        setting = f"No value of {name} {'is sure to meet' if is_open else 'meets'} the target. The best is {setting}:"
    stretches = [stretch(*ends) for ends in solution["met_between"]]
    notes = [f"Met {', and '.join(stretches)}."] if stretches else []
    if doubt := solution.get("interval"):
        notes.append(
            f"This value is on the safe side. The figures' intervals put the exact answer anywhere "
            f"{stretch(doubt['low'], doubt['high'])}."
        )
    table = text_table(
        ["verdict", "requirement", "value", "margin"], map(requirement_cells, solution["requirements"]), "<<"
    )
    return "\n\n".join(filter(None, [printable(setting), table, note_lines([*notes, *solution["notes"]])]))
