"""Keeps docs/reference/validation.md true: each of its tables is made here, from the published figures and ours."""

import csv

import pytest

import rbd
from tests.benchmarks.allocation import FOUR, FOURTEEN
from tests.benchmarks.storm import PLANTS
from tests.cases.test_diesel_generators import TABLE_7, TABLE_8, TABLE_9, at_the_ends
from tests.cases.test_operations import CASES as OPERATIONS
from tests.cases.test_operations import ESTIMATED
from tests.engines.test_ride_through import HALL, TWO_FEEDS
from tests.support import MODELS, ROOT, system
from tests.support.manual import is_shown
from tests.support.supplies import ieee_test_system


def table(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def large_chains():
    def row(plant, storms):
        ours = getattr(system(plant.text), plant.metric)
        assert ours == pytest.approx(storms, rel=1e-6)
        return [f"{plant.need} of {len(plant.units)}", f"`{plant.metric}`", storms, f"{ours:.7g}"]

    return table(["Plant", "Metric", "Storm", "Computed"], map(row, PLANTS, [1684.636, 4.122501e-4]))


def operations():
    cases = {
        "2N hall with standby sets and a battery a side": (HALL % "99.9 %", 3.11589045e-7),
        "The same, with a perfect switch": (HALL % "100 %", 2.18062951e-8),
        "Two backups that share a utility": (TWO_FEEDS, 8.39154428e-8),
        **OPERATIONS,
    }

    def row(case):
        text, reference = cases[case]
        ours = rbd.loads(text).with_estimation(exact=True)["s"].unavailability
        assert ours == pytest.approx(reference, rel=1e-8)
        return [case, f"{reference:.7g} / {ours:.7g}"]

    return table(["Case", "Unavailability"], map(row, cases))


def other_figures():
    def risk(fields, structure, time):
        return system(f"type x {{ {fields} }}\nsystem s = {structure}").outage_risk(time)

    def allocated(text, axis, values, budget):
        study = rbd.loads(text).optimize(
            {axis: values}, maximize="availability", require=f"s.cost <= {budget}", metrics="cost"
        )
        return study["rows"][0]["availability"]

    pair = risk("mtbf = 40_000 h, mttr = 6 h", "parallel(2 * x)", "5 yr")
    fleet = risk("rate = 0.405 % / yr, mttr = 6.5 d", "kofn(17, 20 * x)", "1 yr")
    feeder = rbd.load(MODELS / "feeder.rbd").results
    rows = [
        ("`outage_risk` of a pair in 5 yr", 3.28253410e-4, pair, 7),
        ("`outage_risk` of 17 of 20 in 1 yr", 2.84328966e-11, fleet, 7),
        ("SAIFI of `feeder`, to first order", 1.1533, 8760 * feeder["saifi"], 5),
        ("Its SAIDI, h", 2.5767, feeder["saidi"], 5),
        ("Best availability of 4 stages in a budget", 0.991690789380, allocated(FOUR, "n[1..4]", "1:10", 47), 9),
        ("Of 14 stages", 0.953647346566, allocated(FOURTEEN, "n[1..14]", "1:6", 100), 9),
    ]
    return table(["Case", "Figure"], [[case, f"{a:.{n}g} / {b:.{n}g}"] for case, a, b, n in rows])


def ups_configurations():
    model = rbd.load(MODELS / "ups_configurations.rbd")
    published = {
        "one_line": (31, 183, 261),
        "both_needed": (15.5, 112, 177),
        "one_of_two": (250, 411, 450),
        "two_of_three": (166, 380, 430),
        "one_battery": (185, 387, 433),
    }

    def cell(name, thousands):
        return f"{1000 * thousands:,.0f} / {model[name].mttff:,.0f}"

    rows = [
        [model[name].label, *map(cell, (name, f"{name}_medium", f"{name}_high"), figures)]
        for name, figures in published.items()
    ]
    rows += [
        [model[name].label, "", cell(name, k), ""] for name, k in [("isolated_redundant", 500), ("matrix_switch", 183)]
    ]
    return table(["Configuration", "No bypass", "Medium utility", "High utility"], rows)


def long_series():
    def computed(chance, count):
        chain = system(f"type x {{ reliability = {chance} }}\nsystem s = series({count} * x)")
        return f"{100 * chain.availability:.2f}"

    cases = [
        ("99.99 %", 10, "99.99 (misprint)"),
        ("99.999 %", 10_000, "99.48 (misprint)"),
        ("99.999 %", 100_000, 36.79),
    ]
    return table(
        ["Each", "In series", "Published, %", "Computed, %"], [[p, f"{n:,}", x, computed(p, n)] for p, n, x in cases]
    )


def storage_subsystems():
    model = rbd.load(MODELS / "battery_storage.rbd")
    published = {"switching": 169_820, "conversion": 9548, "thermal": 25_842, "running": 6972}
    rows = [[model[name].label, f"{mtbf:,}", f"{model[name].mttf:,.1f}"] for name, mtbf in published.items()]
    return table(["Subsystem", "Published MTBF, h", "Computed `mttf`, h"], rows)


def storage_run_times():
    cases = [
        ("8 MWh, 2 MW", "battery_storage", {0: 98.20, 1: 98.19, 2: 98.17, 3: 98.16, 4: 98.14, 10: 98.06}),
        ("10 h store in the market", "storage_market", {1: 97.74, 2: 97.73, 4: 97.70, 8: 97.65, 10: 94.28}),
    ]
    rows = []
    for label, name, published in cases:
        computed = 100 * rbd.load(MODELS / f"{name}.rbd")["storage"].reliability(list(published))
        lists = (
            [f"{hours}" for hours in published],
            [f"{x:.2f}" for x in published.values()],
            [f"{x:.3f}" for x in computed],
        )
        rows.append([label, *map(", ".join, lists)])
    return table(["Store", "At hours", "Published, %", "Computed, %"], rows)


def _ranges(published, low, high):
    return [f"{a}\N{EN DASH}{b} / {x:.1f}\N{EN DASH}{y:.1f}" for (a, b), x, y in zip(published, low, high, strict=True)]


def one_set_a_building():
    ends = at_the_ends("four_bases")
    rows = [
        [
            base.replace("_", " "),
            *_ranges(figures, *(100 * m[f"{base}_one"].reliability([24, 72, 168, 336]) for m in ends)),
        ]
        for base, figures in TABLE_7.items()
    ]
    return table(["Base", "1 day", "3 days", "7 days", "14 days"], rows)


def buildings_without_power():
    high, low = (model["good_set"].unreliability([168, 336]) for model in at_the_ends("building_generators"))
    rows = [[count, *_ranges(figures, count * low, count * high)] for count, figures in TABLE_8.items()]
    rows.append(["share, %", *_ranges([(7, 13), (13, 25)], 100 * low, 100 * high)])
    return table(["Buildings", "7 days", "14 days"], rows)


def two_sets_a_building():
    ends = at_the_ends("building_generators")
    rows = [
        [
            n,
            *_ranges(
                figures, *(100 * m.with_values({"buildings": n})["two_each"].reliability([168, 336]) for m in ends)
            ),
        ]
        for n, figures in TABLE_9
    ]
    return table(["Priority buildings", "7 days", "14 days"], rows)


def four_hour_cases():
    text = """
        type gen {{ capacity = 1 kW, rate = -log(0.8) / 1 h }}
        type battery {{ capacity = 1 kW, energy = 2 kWh, charge = 50 % }}
        system s = supply({}, load = profile([1 kW, 2 kW, 2 kW, 1 kW]))"""
    cases = [("2 * gen", "0.8, 0.576, 0.36864"), ("2 * gen, battery", "0.98, 0.8352, 0.677888")]
    rows = [
        [f"`{members}`", published, ", ".join(f"{x:.9g}" for x in system(text.format(members)).reliability([1, 2, 3]))]
        for members, published in cases
    ]
    return table(["Supply", "Documented R at 1, 2, 3 h", "Computed"], rows)


def storage_sizes():
    outages = ["exponential(mean = 1 h)", "weibull(mean = 1 h, shape = 0.5)", "lognormal(mean = 1 h, sigma = 1)"]
    sized = [rbd.size(1, outage, alpha=0.1)["criteria"] for outage in outages]
    rows = [[f"`{criterion}`", *(f"{each[criterion]['hold']:.6f}" for each in sized)] for criterion in sized[0]]
    return table(["Criterion", "Exponential", "Weibull, shape 0.5", "Lognormal, sigma 1"], rows)


def microgrid():
    model = rbd.load(MODELS / "microgrid.rbd")
    cases = [
        ("25 % of the trend", model["proportional_margin"], 328_695, 65),
        ("20 kW", model["fixed_margin"], 176_918, 65),
        ("25 kW", model.with_values({"margin": "25 kW"})["fixed_margin"], 216_020, 8),
    ]
    rows = []
    for margin, plant, surplus, failures in cases:
        exact = plant.simulate(runs=2)["exact"]
        rows.append([margin, f"{surplus:,} / {exact['surplus_energy']:,.0f}", f"{failures} / {exact['failures']:.1f}"])
    return table(["Margin", "Surplus, kWh", "Failures"], rows)


def hospital_microgrid(shared):
    plant = system(f"""
        import "std:generators"
        type edg : well_maintained {{ capacity = 750 kW }}
        system s = supply(15 * edg, load = profile("{shared}/data/loads/Baltimore_Hospital.csv", peak = 10 MW))""")
    figures = [*(f"{x:.4f}" for x in plant.reliability([168, 336])), f"{plant.shed(336):.5f}"]
    return table(
        ["", "R(168 h)", "R(336 h)", "shed(336 h)"],
        [["Separate calculation", 0.9415, 0.7062, "0.00640"], ["Computed", *figures]],
    )


def reliability_test_system(shared):
    plant = system(ieee_test_system(shared / "cases/files/rts79-load.csv"))
    rows = [
        ["hours short", "9.3941755", f"{plant.unavailability * 8736:.7f}"],
        ["MWh not served", "1,176.2985", f"{plant.unserved_energy * 8736 / 8760e3:,.4f}"],
    ]
    assert all(reference == ours for _, reference, ours in rows)
    return table(["In 8,736 h", "Separate calculation", "Computed"], rows)


def storage_market(shared):
    model = rbd.load(MODELS / "storage_market.rbd")
    gaps = []
    for row in csv.reader((shared / "cases" / "storage-market.csv").read_text().splitlines()[1:]):
        design = model.with_values(
            {"market_days": row[0], "market_hours": f"{row[1]} h", "extra": row[2], "soc": row[3]}
        )
        gaps.append(abs(100 * design["storage"].reliability(float(row[4])) - float(row[5])))
    return f"the {len(gaps)} values of its Tables 9 to 12 are all within {max(gaps):.3f} points of ours"


TABLES = [
    large_chains,
    operations,
    other_figures,
    ups_configurations,
    long_series,
    storage_subsystems,
    storage_run_times,
    one_set_a_building,
    buildings_without_power,
    two_sets_a_building,
    four_hour_cases,
    storage_sizes,
    microgrid,
]


def assert_on_the_page(text):
    page = (ROOT / "docs/reference/validation.md").read_text(encoding="utf-8")
    assert text in page, f"docs/reference/validation.md should hold:\n{text}"


@pytest.mark.parametrize("make", TABLES)
def test_table(make):
    assert_on_the_page(make())


@pytest.mark.parametrize("make", [hospital_microgrid, reliability_test_system, storage_market])
def test_figures_from_reference_data(make, shared):
    assert_on_the_page(make(shared))


WEIBULL_OUTAGES = (HALL % "100 %").replace("battery, hold", "hold")
ESTIMATES = {
    **ESTIMATED,
    "The hall with Weibull outages and ideal batteries": (
        WEIBULL_OUTAGES.replace("mttr = 1.5 h", "repair = weibull(mean = 1.5 h, shape = 0.5)"),
        4.8460e-8,
    ),
}


@pytest.mark.parametrize("case", ESTIMATES)
def test_estimate(case, cli):
    text, reference = ESTIMATES[case]
    page = (ROOT / "docs/reference/validation.md").read_text(encoding="utf-8")
    stated = page.partition(f"| {case} | {reference:.4g} / ")[2].partition(" |")[0]
    output = cli("eval", "model.rbd", "--metric", "unavailability", "--precision", "10%", model=text).output
    assert "±" in stated
    assert is_shown(f"... {stated} ...", output), output
