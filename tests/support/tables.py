"""Data files for tests, and what a model reads from them."""

import datetime
import io
from pathlib import Path

import xlsxwriter

import rbd


def save(content, name="load.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def profile_model(content, options=""):
    """A model whose system `s` has this file, in the current folder, as its load."""
    save(content)
    load = f'profile("load.csv", {options})'
    return rbd.loads(f"type g {{ mtbf = 1000 h, capacity = 1 MW }}\nsystem s = supply(2 * g, load = {load})")


def profile_of(model):
    return model._definition.systems["s"].load


def workbook(**sheets):
    """An xlsx file from rows of cells. A cell may be a pair: a number and its format, or a formula and its result."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in rows.items() if isinstance(rows, dict) else enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple) and isinstance(cell[0], str):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    elif isinstance(cell, tuple):
                        sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(row, column, cell)
    return file.getvalue()


def moments(start, minutes, count):
    first = datetime.datetime.fromisoformat(start)
    return [first + datetime.timedelta(minutes=minutes * step) for step in range(count)]
