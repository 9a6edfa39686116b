"""Load profiles from tables."""

import csv

import numpy as np

from rbd.model.errors import ModelError, Span
from rbd.model.values import Array


def read_loads(text: str, column: str | None, span: Span) -> Array:
    """The named column of a CSV file with a header, or else its last."""
    try:
        header, *rows = filter(None, csv.reader(text.split("\n")))
        place = header.index(column) if column else -1
        return np.array([float(row[place]) for row in rows])
    except (ValueError, IndexError, csv.Error):
        raise ModelError("this file has no column of loads", span, "give it a header and a load in each row") from None
