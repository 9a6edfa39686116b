"""A sweep or a front as plain-text tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rbd.model.errors import display_width
from rbd.render.sweeps.columns import Column, axis_labels, columns_by_system, design_labels, notes_of_systems
from rbd.render.text.tables import PAGE_WIDTH, note_lines, printable, text_table
from rbd.studies.designs.findings import Sweep

_MOST_COLUMNS = 16


def sweep_text(sweep: Sweep) -> str:
    """With several axes, a table for each metric that has one axis across the top."""
    sections = []
    for system, columns in columns_by_system(sweep).items():
        pivots = _pivots(sweep, columns)
        sections += pivots or [f"{system or 'results'}\n{list_table(sweep, columns, marked=bool(sweep.requirements))}"]
    if sweep.requirements:
        met = sweep.findings.met
        legend = f"* meets {' and '.join(sweep.requirements)}: {int((met == 1).sum()):,} of {len(met):,} designs"
        sections.append(printable(legend) + (f"\n? {_why_unknown(sweep)}" if "?" in "".join(_marks(sweep)) else ""))
    return "\n\n".join(filter(None, [*sections, note_lines(notes_of_systems(sweep))]))


def _why_unknown(sweep: Sweep) -> str:
    remarks = sweep.findings.remarks[sweep.question.systems[0]][np.isnan(sweep.findings.met)]
    words = ("undecided" if each.undecided else "can't be checked" for each in remarks if not each.invalid)
    return ", or ".join(sorted(set(words)))


def _marks(sweep: Sweep) -> list[str]:
    if not sweep.requirements:
        return [""] * len(sweep.designs)
    remarks = sweep.findings.remarks[sweep.question.systems[0]]
    return [
        " *" if met == 1 else "  " if met == 0 or each.invalid else " ?"
        for met, each in zip(sweep.findings.met.tolist(), remarks, strict=True)
    ]


def _cells(column: Column, *, brief: bool) -> list[str]:
    remarks = column.sweep.findings.remarks[column.system]
    return ["invalid" if each.invalid else cell for cell, each in zip(column.cells(brief=brief), remarks, strict=True)]


def list_table(sweep: Sweep, columns: Sequence[Column], *, marked: bool, system: str | None = None) -> str:
    """A row for each design. A column of another system than `system`, if that is given, says so."""
    header = [axis.name for axis in sweep.grid.axes]
    header += [c.heading if system in (None, c.system) else f"{c.system}.{c.heading}" for c in columns]
    cells = [*design_labels(sweep), *(_cells(column, brief=False) for column in columns)]
    if marked:
        header.append("met")
        cells.append([mark.strip() for mark in _marks(sweep)])
    return text_table(header, zip(*cells, strict=True), _sides(sweep, range(len(sweep.grid.axes))) or ">")


def _sides(sweep: Sweep, axes: Sequence[int]) -> str:
    return "".join(">" if sweep.grid.axes[axis].is_numeric else "<" for axis in axes)


def _pivots(sweep: Sweep, columns: Sequence[Column]) -> list[str]:
    """The last axis that fits the page goes across. Empty if none does."""
    shape = sweep.grid.shape
    if sum(length > 1 for length in shape) < 2:
        return []
    marks = _marks(sweep)
    cells = [[cell + mark for cell, mark in zip(_cells(c, brief=True), marks, strict=True)] for c in columns]
    for across in reversed(range(len(shape))):
        if 1 < shape[across] <= _MOST_COLUMNS:
            tables = [_pivot(sweep, own, across) for own in cells]
            if all(display_width(table.split("\n", 2)[1]) <= PAGE_WIDTH for table in tables):
                name = sweep.grid.axes[across].name
                return [
                    f"{c.owner or 'result'}: {c.heading}, by {name}\n{t}" for c, t in zip(columns, tables, strict=True)
                ]
    return []


def _pivot(sweep: Sweep, cells: list[str], across: int) -> str:
    grid = sweep.grid
    down = [number for number in range(len(grid.axes)) if number != across]
    places = np.moveaxis(np.arange(grid.size).reshape(grid.shape), across, -1).reshape(-1, grid.shape[across])
    labels = design_labels(sweep)
    padding = "  " if sweep.requirements else ""
    header = [*(grid.axes[n].name for n in down), *(label + padding for label in axis_labels(grid.axes[across]))]
    rows = ([*(labels[n][row[0]] for n in down), *(cells[place] for place in row)] for row in places.tolist())
    return text_table(header, rows, _sides(sweep, down))
