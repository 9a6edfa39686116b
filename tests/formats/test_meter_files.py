"""The layouts that utilities and tools send give the load that went into them, or say what is in doubt."""

import datetime
import json
import re
from fractions import Fraction
from itertools import pairwise

import pytest

import rbd
from tests.support.tables import moments, profile_model, profile_of, save, workbook


def loads(count):
    """Kilowatts with no pattern that a day or an hour repeats, each a multiple of 12."""
    return [12 * (30 + (7 * step) % 23) for step in range(count)]


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part))


def series(header, row, minutes=15, count=8, start="2024-01-15"):
    """`row` is a format with the time `t`, the end `end`, the power `kw`, the energy `kwh` and a rival number `x`."""
    step = datetime.timedelta(minutes=minutes)
    timed = zip(moments(start, minutes, count), loads(count), strict=True)
    rows = (
        row.format(t=t, end=t + step, kw=kw, kwh=kw * minutes // 60, j=kw * minutes * 60_000, x=kw % 17 + 1.5)
        for t, kw in timed
    )
    return lines(header, rows)


def assert_reads(content, minutes, expected, options="", warning=""):
    model = profile_model(content, options)
    assert profile_of(model).readings.tolist() == (loads(expected) if isinstance(expected, int) else expected)
    assert profile_of(model).step == Fraction(minutes, 60)
    assert [warning in str(each) for each in model.warnings] == [True] * bool(warning)
    return model.findings[0]


def refusal(content, options=""):
    with pytest.raises(rbd.ModelError) as raised:
        profile_model(content, options)
    return raised.value.diagnostics[0]


def offered(error):
    """The first option that an error's mend spells out."""
    return re.search(r"`(\w+ = [^`]+)`", error.mend)[1]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Horodate;Energie (kWh)", "{t:%d/%m/%Y %Hh%M};{kwh}"),
        ("Date;Heure;Puissance (W)", "{t:%d/%m/%Y;%H h %M};{kw}000"),
        ("Période;kWh", "lundi {t:%d} janvier 2024 à {t:%Hh%M};{kwh}"),
        ("Aika;Kulutus (kWh)", "{t:%d.%m.%Y %H.%M};{kwh}"),
        ("Dato;Tid;Forbrug kWh", "{t:%d-%m-%Y;%H.%M};{kwh}"),
        ("Zeit;Verbrauch in Kilowattstunden", "Mo., {t:%d.%m.%Y %H:%M} Uhr;{kwh}"),
        ("Fecha;Consumo kWh", "{t:%d} de enero de 2024 {t:%I:%M} a. m.;{kwh}"),
        ("Data;Ora;Prelievo (kWh)", "{t:%d} gen 2024;{t:%H%M};{kwh}"),
        ("日時,使用量(kWh)", "{t:%Y年%m月%d日 %H時%M分},{kwh}"),
        ("Jahr;Monat;Tag;Stunde;Minute;kWh", "{t:%Y;%m;%d;%H;%M};{kwh}"),
        ("time,kWh", "{t:%Y%m%d:%H%M},{kwh}"),
        ("x,kW(h)", "{t:%Y%m%d%H%M},{kwh}"),
        ("Value,Read Type,End", "{kw},Active Import (kW),{end}\n0,Active Export (kW),{end}"),
        ("Identifiant;Unite\n123;W\nHorodate;Valeur", "{end};{kw}000"),
        ("time,kWh", "{t:%d%b%Y:%H:%M:%S},{kwh}"),
        ("time,kWh", "{t:%Y-%m-%d %H:%M} (CET),{kwh}"),
        ("time,kWh", "0 days {t:%H:%M:%S},{kwh}"),
        ("time,kWh", "{t:%Y-%m-%dT%H:%M:%SZ}/{end:%Y-%m-%dT%H:%M:%SZ},{kwh}"),
        ("DATE,START TIME,END TIME,USAGE,UNITS,COST", "{t:%F,%H:%M},{end:%H:%M},{kwh},kWh,${x}"),
        ("Date,Start Time,Duration,Consumption (kWh)", "{t:%m/%d/%Y,%I:%M %p},15,{kwh}"),
        *(
            (f"Time,Energy ({unit})", "{t},{kwh}")
            for unit in ("kW-hr", "kW hrs", "KWHR", "kW⋅h", "kW x h", "kW - hours")
        ),
        ("Time,Energy [MW-Hr]", "{t},0.{kwh:03}"),
        ("Date/Time,Electricity:Facility [J](TimeStep)", " {t:%m/%d  %H:%M:%S},{j}"),
        (
            "Date/Time,Fans:Electricity [J](TimeStep),Electricity:Facility [J](TimeStep) ",
            " {t:%m/%d  %H:%M:%S},{x},{j}",
        ),
        ("Time,Site (kW),price_eur_mwh,gCO2eq_per_kWh,Temp (°C)", "{t},{kw},{x},{x},{x}"),
        ("Time,Import (kWh),Export (kWh)", "{t},{kwh},{x}"),
        ("Time,Usage (kWh),Demand (kW)", "{t},{kwh},{kw}"),
        ("Time,Load (kW),Boiler (MJ)", "{t},{kw},{x}"),
        ("Unit:,kWh\nPeak (kW),624\nTime,Value", "{t},{kwh}"),
        ("Lastgang in kW\nAnschlussleistung 900 kVA\nZeit;Wert", "{t};{kw}"),
        ("Meter,Time,Channel,Value,UOM", "7,{t},1,{kwh},kWh\n7,{t},2,{x},kVArh"),
        ("Date;Time;Register;Volume;Unit", "{t:%d/%m/%Y;%H:%M};Injection;0;kWh\n{t:%d/%m/%Y;%H:%M};Offtake;{kwh};kWh"),
        ("Zeit;OBIS;Wert (kWh)", "{t};1-1:1.29.0;{kwh}\n{t};1-1:2.29.0;3"),
    ],
)
def test_other_languages_units_and_columns(header, row):
    assert_reads(series(header, row), 15, 8)


def test_every_command_says_what_it_read(cli):
    save(series("Time,kW", "{t},{kw}"))
    model = 'type g { mtbf = 1 yr, mttr = 9 h, capacity = 1 MW }\nsystem s = supply(g, load = profile("load.csv"))'
    result = cli("eval", "model.rbd", "--json", "--metric", "availability", model=model)
    assert result.stderr == "load.csv: 8 rows, step 15 min, peak 612 kW, mean 481.5 kW; column `kW`, in kW.\n"
    assert list(json.loads(result.stdout)["systems"]) == ["s"]


def test_a_unit_from_the_titles_is_said():
    assert "the unit is from the titles" in assert_reads(series("All values in kWh\nTime,Value", "{t},{kwh}"), 15, 8)


@pytest.mark.parametrize(
    "heading",
    [
        "Load (0.1 kW)",
        "Load (kW x 10)",
        "Load in hundreds of kW",
        "Load (kW) 000s",
        "Energy (kVAh)",
        "Load (A)",
        "Energy (kW-min)",
        "Use (kW·s)",
    ],
)
def test_a_unit_that_is_not_understood_gets_no_guess(heading):
    content = series(f"Values in kW\nTime,{heading}", "{t},{kw}")
    assert "unit = k" not in refusal(content).mend
    assert "the file says" in str(profile_model(content, "unit = kW").warnings[0])


def test_rows_in_different_units():
    assert_reads("Time,Value,Unit\n0:00,2,kWh\n1:00,3000,Wh\n2:00,4,KWH", 60, [2, 3, 4])
    assert "`m3`" in refusal("Time,Value,Unit\n0:00,2,kWh\n1:00,3,m3\n2:00,4,kWh").message


DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]


def clocks(minutes, form="%H:%M", shift=0):
    return [f"{t:{form}}" for t in moments("2024-01-01", minutes, 1440 // minutes + shift)[shift:]]


def day_rows(minutes, dates=DAYS):
    steps = 1440 // minutes
    energies = [kw * minutes // 60 for kw in loads(steps * len(dates))]
    return [[date, *energies[day * steps : (day + 1) * steps]] for day, date in enumerate(dates)]


def joined(rows, separator=","):
    return lines(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    ("minutes", "headings"),
    [
        (30, clocks(30)),
        (30, clocks(30, shift=1)),
        (15, [*clocks(15, shift=1)[:-1], "24:00"]),
        (60, clocks(60, "%I:%M %p")),
        (60, clocks(60, "%I%p")),
        (10, clocks(10, "%Hh%M")),
        (30, clocks(30, "%H%M")),
        (30, [f"{start}-{end}" for start, end in zip(clocks(30), clocks(30, shift=1), strict=True)]),
        (60, [f"HE{hour:02}" for hour in range(1, 25)]),
        (60, [f"Hour {hour}" for hour in range(24)]),
        (30, list(range(1, 49))),
        (15, [f"IntervalValue{step}" for step in range(1, 97)]),
    ],
    ids=lambda value: value if isinstance(value, int) else str(value[1]),
)
def test_a_day_to_a_row(minutes, headings):
    content = joined([["Date", *headings], *day_rows(minutes)])
    assert_reads(content, minutes, 3 * 1440 // minutes, "unit = kWh")
    assert "no unit" in refusal(content).message
    assert refusal(content, "unit = kWh, column = 2").mend == "remove `column`"


@pytest.mark.parametrize(("scale", "unit"), [(1, "kWh"), (2, "kW")])
def test_a_day_to_a_row_with_totals_and_flags(scale, unit):
    header = ["MPAN", "Date (UTC)", "Total kWh", *(cell for clock in clocks(30) for cell in (clock, "Type"))]
    rows = [[7, date, sum(day), *(cell for each in day for cell in (scale * each, "A"))] for date, *day in day_rows(30)]
    assert f"in {unit}" in assert_reads(joined([["Site A"], header, *rows, ["Total", "", 9], ["End"]]), 30, 144)


def test_other_tables_of_days():
    table = [["Date", *clocks(60)], *day_rows(60)]
    assert_reads(joined(zip(*table, strict=True), ";"), 60, 72, "unit = kWh")
    assert_reads(joined(table[1:]), 60, 72, "unit = kWh")
    assert_reads(joined([["Hourly usage in kWh"], table[0], *table[:0:-1]]), 60, 72)
    times = [(hour / 24, "hh:mm") for hour in range(1, 25)]
    days = [[datetime.datetime.fromisoformat(date), *day] for date, *day in table[1:]]
    assert_reads(workbook(A=[["Date", *times], *days]), 60, 72, "unit = kWh")
    mixed = [
        [kind, "kWh", date, *(each * (kind == "Import") for each in day)]
        for date, *day in table[1:]
        for kind in ("Export", "Import")
    ]
    assert_reads(joined([["Channel", "UOM", *table[0]], *mixed]), 60, 72)
    zeros = [[date, *[0] * 24] for date in DAYS]
    assert_reads(joined([["kWh Received"], table[0], *zeros, ["kWh Delivered"], *table]), 60, 72)


def test_daily_totals_are_taken_only_on_request():
    rows = [[date, 24 * 500, *day] for date, *day in day_rows(60)]
    assert "each row is a day" in refusal(joined([["Date", "Usage (kWh)", *"ABCDEFGHIJKLMNOPQRSTUVWX"], *rows])).message
    assert_reads(joined([["Date", "Total kWh", *clocks(60)], *rows]), 1440, [500] * 3, 'column = "Total kWh"')


def test_labels_of_steps_are_no_registers():
    rows = [[date, f"{hour:02}_{hour + 1:02}", kw] for date, *day in day_rows(60) for hour, kw in enumerate(day)]
    assert_reads(joined([["Date", "Band", "kW"], *rows]), 60, 72, "step = 1 h")


def test_a_fault_in_a_day_is_at_its_cell():
    rows = day_rows(60)
    rows[1][3] = "x"
    error = refusal(joined([["Date", *clocks(60)], *rows]), "unit = kWh")
    assert (error.line, error.span.text) == (3, "x")


@pytest.mark.parametrize(("day", "hours", "blank"), [(10, 23, 2), (10, 23, 23), (3, 25, 25)])
def test_days_of_23_and_25_hours(day, hours, blank):
    month, values = 3 if hours == 23 else 11, loads(48 + hours)
    changed = values[24 : 24 + hours]
    changed[blank:blank] = [""] * (hours == 23)
    days = [
        [f"2024-{month:02}-{day + shift:02}", *each]
        for shift, each in ((-1, values[:24]), (0, changed), (1, values[-24:]))
    ]
    assert_reads(joined([["Date", *(f"HE{hour}" for hour in range(1, 26))], *days]), 60, values, "unit = kW")


@pytest.mark.parametrize(
    ("header", "minutes", "labels"),
    [
        ("Hour", 60, range(100, 2500, 100)),
        ("Time", 30, [hour * 100 + half for hour in range(24) for half in (0, 30)]),
        ("Settlement Period", 30, range(1, 49)),
        ("Hora", 60, range(1, 25)),
    ],
)
def test_times_of_day_as_numbers(header, minutes, labels):
    rows = [[date, label, each] for date, *day in day_rows(minutes) for label, each in zip(labels, day, strict=True)]
    assert_reads(joined([["Date", header, "kWh"], *rows]), minutes, len(rows))


@pytest.mark.parametrize(
    "content",
    [
        lines("When,kWh", (f"slot {step} of Monday,{kw}" for step, kw in enumerate(loads(8)))),
        lines("n,kWh", (f"{step % 48 + 1},{kw}" for step, kw in enumerate(loads(96)))),
        lines("Month,kWh", (f"{month},{kw}" for month, kw in enumerate(loads(12), 1))),
        lines("15-minute data\nkWh", map(str, loads(8))),
    ],
    ids=range(4),
)
def test_times_that_are_not_read_get_a_warning(content):
    assert any("taken as hours" in each.message for each in profile_model(content).warnings)


def test_days_that_run_backwards():
    header, *rows = series("Time,kW", "{t},{kw}", 60, 72, "2024-01-15 01:00").split("\n")
    assert "sorted" in assert_reads(lines(header, rows[48:], rows[24:48], rows[:24]), 60, 72)


def test_energyplus_design_days_and_hourly_meters():
    days = [(7, 21), (1, 21), (1, 1), (1, 2)]
    values = [999] * 48 + loads(48)
    stamps = [f" {month:02}/{day:02}  {hour:02}" for month, day in days for hour in range(1, 25)]
    header = "Date/Time,Site Outdoor Air Drybulb Temperature [C](TimeStep),Electricity:Facility [J](Hourly)"
    rows = [f"{stamp}:00:00,3.5,{kw * 3_600_000}" for stamp, kw in zip(stamps, values, strict=True)]
    assert "design days" in assert_reads(lines(header, rows), 60, 48)
    halves = [f"{row[:8]}{int(row[8:10]) - 1:02}:30:00,3.5,\n{row}" for row in rows[48:]]
    assert_reads(lines(header, halves), 60, 48)


def test_a_typical_year_has_months_from_different_years():
    stamps = [t.replace(year=2011 if t.month == 1 else 2007) for t in moments("2011-01-31", 60, 48)]
    assert_reads(joined([["time", "kW"], *zip(stamps, loads(48), strict=True)]), 60, 48)


@pytest.mark.parametrize(("day", "minutes"), [("2024-03-31", 60), ("2024-03-10", 15), ("2024-10-06", 30)])
def test_a_blank_hour_where_clocks_go_forward(day, minutes):
    def content(date):
        values = iter(loads(99))
        return lines(
            "Time,kW", (f"{t},{'' if t.hour == 2 else next(values)}" for t in moments(date, minutes, 360 // minutes))
        )

    assert_reads(content(day), minutes, 300 // minutes)
    assert "missing" in refusal(content("2024-03-17")).message


@pytest.mark.parametrize("last", ["NaN,NaN", "NaT,", "-,-", "#N/A,#N/A"])
def test_a_last_row_of_nothing(last):
    assert_reads(lines(series("Time,kW", "{t},{kw}"), last), 15, 8)


def test_clocks_and_units_in_a_workbooks_formats():
    day = [
        (datetime.datetime(2024, 1, 1 + step // 96), ((step % 96 + 1) / 96, "hh:mm"), kw)
        for step, kw in enumerate(loads(288))
    ]
    assert_reads(workbook(A=[["Date", "Time", "kW"], *day]), 15, 288)
    for form in ("[h]:mm", "h:mm"):
        assert_reads(
            workbook(A=[["Time", "kW"], *(((step / 96, form), kw) for step, kw in enumerate(loads(500)))]), 15, 500
        )
    assert_reads(
        workbook(A=[["Load"], [(1.5, '0.0 "MW"')], [(1200, '0.0,"MW"')], [(7, "0\\ \\k\\W")]]), 60, [1500, 1200, 7]
    )


def test_energies_for_longer_steps_than_the_rows():
    def content(duration):
        values = iter(loads(6))
        rows = (f"{t},{'-,-' if t.minute else f'{next(values)},{duration}'}" for t in moments("2024-01-15", 15, 24))
        return lines(f"Start,Usage (kWh),{'Interval' if duration else 'Note'}", rows)

    for duration in ("60min", "PT1H", "3600", "1:00"):
        assert_reads(content(duration), 60, 6, 'gaps = "interpolate"')
    assert_reads(content(""), 60, 6, 'gaps = "interpolate"', warning="one row in 4")
    assert_reads(content("").replace("-,-", "-9999,"), 60, 6, 'negative = "gap", gaps = "peak"', warning="one row in 4")
    assert "one row in 4" in profile_model(content("").replace("-,-", "0,")).warnings[0].message


def test_a_meter_that_changes_its_interval():
    stamps = [*moments("2024-01-15", 60, 4), *moments("2024-01-15 04:00", 15, 9)]
    rows = [[start, end, 100 if start.hour < 4 else 30] for start, end in pairwise(stamps)]
    assert_reads(joined([["Start", "End", "kWh"], *rows]), 15, [100] * 16 + [120] * 8)
    assert "1 h apart" in refusal(joined([["Start", "kWh"], *(row[::2] for row in rows)]), 'gaps = "peak"').message


def test_intervals_through_a_change_of_clocks():
    ends = ["00:00", "01:00", "03:00", "04:00", "05:00"]
    rows = [
        f"31.03.2024 {start} - 31.03.2024 {end},{kw}" for start, end, kw in zip(ends, ends[1:], loads(4), strict=False)
    ]
    assert_reads(lines("MTU,kWh", rows), 60, 4)


@pytest.mark.parametrize("rival", ["PV (kW)", "Einspeisung (kWh)", "Gas (kWh)"])
def test_the_only_unit_is_on_another_column(rival):
    content = series(f"Time,Building,{rival}", "{t},{kw},{x}")
    error = refusal(content)
    assert "`Building`" in error.message
    assert_reads(content, 15, 8, f"{offered(error)}, unit = kW")


def test_a_price_or_a_part_is_not_the_load():
    for price in ("price_eur_mwh", "Preis ct kWh", "CO2 g kWh"):
        content = series(f"Time,Site,{price}", "{t},{kw},{x}")
        assert "`Site`" in refusal(content).message
        assert_reads(content, 15, 8, "unit = kW")
    assert "`Campus`" in profile_model(series("Time,Campus,Chiller (kW)", "{t},{kw},{x}")).warnings[0].message


def test_a_register_that_starts_over_each_night():
    values = loads(72)
    rows = [
        [t, 1000 * kw, sum(values[24 * (t.day - 1) : step + 1])]
        for step, (t, kw) in enumerate(zip(moments("2026-07-01", 60, 72), values, strict=True))
    ]
    content = joined([["timestamp", "grid_import_power", "today_import_kwh"], *rows])
    assert_reads(content, 60, 72, "unit = W")
    assert "`grid_import_power` has no unit" in refusal(content).message
    assert "running total" in refusal(content, "column = 3").message
    assert "running total" in profile_model(content.replace("today_import", "x"), "column = 3").warnings[0].message


def test_tariff_columns_add_up():
    rows = [
        [t, *([kw, ""] if t.hour < 2 else ["", kw])]
        for t, kw in zip(moments("2024-01-15", 60, 4), loads(4), strict=True)
    ]
    content = joined([["Time", "A (kWh)", "B (kWh)"], *rows])
    assert_reads(content, 60, 4, offered(refusal(content)))
    assert_reads("L1 (kW),L2 (W)\n0.1,200\n1,500", 60, [0.3, 1.5], "column = [1, 2]")
    assert "missing" in refusal("L1 (kW),L2 (kW)\n1,2\n1,\n2,2", "column = [1, 2]").message


def test_registers_in_rows():
    rows = [
        [t, f"{way} {'Nacht' if t.hour < 2 else 'Dag'}", kw if way == "Afname" else 1]
        for t, kw in zip(moments("2024-01-15", 60, 4), loads(4), strict=True)
        for way in ("Afname", "Injectie")
    ]
    content = joined([["Van", "Register", "Volume (kWh)"], *rows], ";")
    assert_reads(content, 60, 4)
    assert_reads(content, 60, [1] * 4, 'register = "injectie"')
    meters = series("Meter,Time,kW", "101,{t},{kw}\n102,{t},1", 60)
    assert_reads(meters, 60, 8, offered(refusal(meters, "step = 30 min")))
    assert_reads(meters, 60, [kw + 1 for kw in loads(8)], 'register = ["101", "102"]')
    assert "did you mean `101`" in refusal(meters, 'register = "1011"').mend


def test_labels_that_name_no_register():
    modes = series("Time,Euro hall (kWh),Outage duration,Mode", "{t},{kwh},5,Import")
    assert_reads(modes.replace("Import", "Battery", 2), 15, 8)
    assert_reads(modes.replace("Import", "Export", 2), 15, 8, warning="marked `Export`")
    assert_reads(series("Weekday,Time,kW", "{t:%a,%H:%M},{kw}", 60, 72), 60, 72)
    assert_reads(lines(modes, "2024-01-15 00:15:00,7,5,Export"), 15, 8)


def test_stacked_blocks():
    def block(way, day, values):
        stamps = moments(day, 360, 5)
        rows = (f"{start} to {end},{6 * kw}," for start, end, kw in zip(stamps, stamps[1:], values, strict=False))
        heading = f"Energy {way} time period,Usage {way}(Real energy in kilowatt-hours),Reading quality"
        return lines(f",,\nData for period starting: {day} 00:00:00  for 24 hours,,", heading, rows)

    days = [
        (block("Delivered", day, loads(12)[4 * n :]), block("Received", day, [n] * 4)) for n, day in enumerate(DAYS)
    ]
    content = lines("Energy Usage Information,,", *days)
    assert_reads(content, 360, 12)
    for option in ("register = 2", 'register = "received"', 'column = "Usage Received"'):
        assert_reads(content, 360, [0] * 4 + [1] * 4 + [2] * 4, option)
    titled = lines(
        "Report", "Meter,North", series("Time,kW", "{t},1"), "Total,8", "Meter,South", series("Time,kW", "{t},{kw}")
    )
    assert "`North` and `South`" in refusal(titled).message
    assert_reads(titled, 15, 8, 'register = "South"')
    assert_reads(lines(series("Time,kW", "{t},1"), series("Time,kW", "{t},{kw}")), 15, 8, "register = 2")


def nem12(*streams):
    """Each stream is its NMI, suffix, unit, minutes and days."""
    rows = [[100, "NEM12", 202401200900, "MDP", "RET"]]
    for nmi, suffix, unit, minutes, days in streams:
        rows.append([200, nmi, "E1B1", suffix, suffix, "N1", "M1", unit, minutes, ""])
        rows += [[300, date.replace("-", ""), *day, "A", "", "", 20240120090000, ""] for date, *day in days]
    return joined([*rows, [900]])


def test_nem12():
    ones = [[date, *[1] * 48] for date in DAYS]
    main = ("Q1", "E1", "KWH", 30, day_rows(30))
    content = nem12(("Q1", "B1", "kWh", 30, ones), main, ("Q1", "Q1", "kVArh", 30, ones))
    assert_reads(content, 30, 144)
    assert_reads(content.partition("\n")[2], 30, [2] * 144, 'register = "B1"')
    assert_reads(nem12(main, ("Q1", "E2", "MWh", 30, ones)), 30, [kw + 2000 for kw in loads(144)])
    sites = nem12(main, ("Q2", "E1", "kWh", 30, ones))
    assert_reads(sites, 30, 144, offered(refusal(sites)))
    finer = [["2024-01-18", *[1] * 288]]
    assert_reads(
        nem12(main, ("Q1", "E1", "kWh", 5, finer)), 5, [kw for kw in loads(144) for _ in range(6)] + [12] * 288
    )
    assert "96 are due" in refusal(nem12(("Q1", "E1", "kWh", 15, ones))).message
    assert "NEM13" in refusal("100,NEM13,202401200900,MDP,RET\n250,Q1,11\n900").message


def test_nem12_null_readings_are_gaps():
    content = nem12(("Q1", "E1", "kWh", 30, [["2024-10-06", *[5] * 4, 0, 0, *[5] * 42]])).replace(",A,", ",V,")
    content = content.replace("\n900", "\n400,1,4,A,,\n400,5,6,N,,\n400,7,48,S14,1,\n900")
    assert (refusal(content).line, refusal(content).span.text) == (3, "0")
    assert "42 readings estimated" in assert_reads(content, 30, [10] * 48, 'gaps = "previous"')


def green_button(*streams):
    """Each stream is the children of its ReadingType, and its hourly values. The types come last, newest first."""

    def entry(content, **links):
        listed = "".join(f'<link rel="{rel}" href="https://utility.example/{href}"/>' for rel, href in links.items())
        return f"<entry>{listed}<content>{content}</content></entry>"

    blocks, kinds = [], []
    for number, (kind, values) in enumerate(streams):
        fields = "".join(f"<e:{name}>{value}</e:{name}>" for name, value in kind.items())
        kinds.insert(0, entry(f"<e:ReadingType>{fields}</e:ReadingType>", self=f"ReadingType/{number}"))
        blocks.append(entry("<e:MeterReading/>", self=f"MeterReading/{number}", related=f"ReadingType/{number}"))
        for hour, value in reversed(list(enumerate(values))):
            start = 1705276800 + 3600 * hour
            period = f"<e:timePeriod><e:duration>3600</e:duration><e:start>{start}</e:start></e:timePeriod>"
            reading = f"<e:IntervalReading><e:cost>5</e:cost>{period}<e:value>{value}</e:value></e:IntervalReading>"
            blocks.append(
                entry(f"<e:IntervalBlock>{reading}</e:IntervalBlock>", up=f"MeterReading/{number}/IntervalBlock")
            )
    return lines('<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">', blocks, kinds, "</feed>")


def test_green_button():
    delivered = ({"uom": 72, "powerOfTenMultiplier": -3, "flowDirection": 1}, [kw * 10**6 for kw in loads(4)])
    received = ({"uom": 72, "powerOfTenMultiplier": 3, "flowDirection": 19}, [1, 2, 3, 4])
    gas = ({"uom": 169, "commodity": 7}, [9] * 4)
    content = green_button(received, gas, delivered)
    assert_reads(content, 60, 4)
    assert_reads(content, 60, [1, 2, 3, 4], 'register = "received"')
    assert_reads(green_button(({"uom": 38}, [500, 1500])), 60, [0.5, 1.5])
    assert "therm" in refusal(green_button(gas)).message
    assert "running total" in refusal(green_button(({"uom": 72, "accumulationBehaviour": 1}, [1, 5, 9]))).message
    assert "entities" in refusal(f'<!DOCTYPE feed [<!ENTITY a "1">]>{content}').message
    assert "IntervalBlock" in refusal('<?xml version="1.0"?><opsa-mef/>').message


@pytest.mark.parametrize("count", [4, 48, 1500])
@pytest.mark.parametrize("is_old", [True, False])
def test_pvwatts(is_old, count):
    titles = [["PVWatts Hourly PV Performance Data"], ["Lat (deg N):", 39.7], ["DC System Size (kW):", 4]]
    titles += [["Capacity Factor (%)", 18]] if is_old else [["", month, 0] for month in ["Jan", "Feb", "Mar"] * 4]
    header = ["Month", "Day", "Hour", "Beam Irradiance (W/m^2)", "DC Array Output (W)", "AC System Output (W)"]
    rows = [
        [t.month, t.day, t.hour, 0.5, 1100 * kw, 1000 * kw]
        for t, kw in zip(moments("2023-01-01", 60, count), loads(count), strict=True)
    ]
    table = [*titles, [], header, *rows, *[["Totals", "", "", 1, 2, 3]] * is_old]
    content = lines(",".join(f'"{cell}"' for cell in row) for row in table)
    assert_reads(content, 60, count, 'column = "AC System Output (W)"')


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("hour,SoC (%)\n1,50\n2,100", ""),
        ("soc\n0.5\n1", ""),
        ("charge\n50 %\n100%", ""),
        ("soc\n50\n100", ', unit = "%"'),
    ],
)
def test_a_file_of_shares(content, options):
    save(content)
    assert "peak 100 %, mean 75 %" in rbd.loads(f'param share = profile("load.csv"{options})').findings[0]
