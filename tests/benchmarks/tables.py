"""CPU time to read load profiles: `python -m tests.benchmarks.tables`."""

import contextlib
import tempfile
import time

from tests.support.tables import moments, profile_model, workbook


def files(rows, minutes):
    readings = [
        (moment, 500 + (row * 7919) % 1_000_003 / 1000)
        for row, moment in enumerate(moments("2023-01-01", minutes, rows))
    ]
    yield "CSV", "time,kW\n" + "".join(f"{moment},{load:.4f}\n" for moment, load in readings)
    german = (f"{moment:%d.%m.%Y;%H:%M};" + f"{load:.3f}\n".replace(".", ",") for moment, load in readings)
    yield "CSV, decimal commas, kWh", "Datum;Zeit;kWh\n" + "".join(german)
    yield "xlsx", workbook(Load=[["time", "kW"], *readings])


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        profile_model(workbook(Load=[["kW"], [1]]))  # Imports and the parser's start-up are no part of reading.
        for rows, minutes in ((8760, 60), (105_120, 5)):
            for name, content in files(rows, minutes):
                started = time.process_time()
                profile_model(content)
                print(f"{rows:>8,} rows  {name:<26}{time.process_time() - started:6.3f} s")


if __name__ == "__main__":
    main()
