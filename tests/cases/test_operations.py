"""Change-overs and maintenance, against figures from closed forms, quadratures and chains written apart."""

import pytest

import rbd

_SET = "type x { mtbf = 1000 h, mttr = 50 h }\nblock swing = reserve(x)\n"
_RELAY = "type p { rate = 1e-4 / h, test_interval = 730 h }\n"
_AGEING = "life = weibull(scale = 1000 h, shape = 2.5)"
_STOCKED = "type x {{ mtbf = 50 yr, mttr = 168 h, lead_time = exponential(mean = 1 yr), spares = {} }}\n"
_DELAYED = "block u { rate = 2 / yr, mttr = 2 h }\nblock g { availability = 100 % }\n"
_HIDDEN = """
    block u { rate = 2 / yr, mttr = 4 h }
    type g { mttf = 1662 h, mttr = 24 h, idle_rate = 0.5 / yr, test_interval = 730 h }
"""
_SERVICED = "type x { mtbf = 2e5 h, mttr = 6 h }\ntype ups = serviced(x, every = 4380 h, takes = 8 h)\n"

CASES = {
    "A unit tested monthly": (_RELAY + "system s = p", 0.0356278086),
    "Two, tested together": (_RELAY + "system s = parallel(2 * p)", 1.68230766e-3),
    "Two, staggered": (_RELAY + "block b : p { test_offset = 365 h }\nsystem s = parallel(p, b)", 1.06287104e-3),
    "Age replacement": (f"system s {{ {_AGEING}, mttr = 48 h, replace_at = 500 h, replace_time = 4 h }}", 0.0228472131),
    "A swing set for two loads": (_SET + "system s = series(2 * standby(x, swing))", 4.59995475e-3),
    "A pair with no spare part": (_STOCKED.format(0) + "system s = parallel(2 * x)", 3.99055440e-4),
    "A pair with one": (_STOCKED.format(1) + "system s = parallel(2 * x)", 5.64244608e-6),
}
ESTIMATED = {
    "A change-over of 15 s": (_DELAYED + "system s = standby(u, g, delay = 15 s)", 9.49869786e-7),
    "Standby sets tested monthly": (_HIDDEN + "system s = standby(u, 2 * g)", 4.469454e-7),
    "A pair that is serviced": (_SERVICED + "system s = parallel(2 * ups)", 4.996e-8),
}


def unavailability(text):
    return rbd.loads(text).with_estimation(precision="5%")["s"].evaluate("unavailability")


@pytest.mark.parametrize("case", ESTIMATED)
def test_an_estimate_holds_the_reference(case):
    text, reference = ESTIMATED[case]
    ends = unavailability(text)["intervals"]["unavailability"]
    slack = (ends["high"] - ends["low"]) / 4  # Three standard errors in all.
    assert ends["low"] - slack <= reference <= ends["high"] + slack < 1.2 * reference


def test_a_system_does_not_pay_for_its_rival_for_a_reserve():
    model = rbd.loads("""
        type x { mtbf = 1000 h, mttr = 50 h, repair_cost = 10 }
        type dear : x { repair_cost = 1e4, test_interval = 100 h, test_cost = 1e4 }
        block free { mtbf = 1000 h, mttr = 50 h }
        block swing = reserve(free)
        system s = standby(x, swing)
        system rival = serviced(standby(dear, swing), every = 500 h, takes = 1 h, cost = 1e4)
    """)
    repairs = 10 * 8760 / 1050
    found = model.with_estimation(precision="10%")["s"].evaluate("running_cost")
    assert found["running_cost"] == pytest.approx(repairs, rel=0.1)
    assert model["s"].simulate(horizon="1 yr", runs=50, metrics="cost")["cost"]["mean"] == pytest.approx(
        repairs, rel=0.2
    )


def test_a_simulated_repair_time_leaves_planned_work_out():
    plant = rbd.loads("type x { mtbf = 500 h, repair = fixed(2 h) }\nsystem s = serviced(x, every = 50 h, takes = 5 h)")
    assert 1.5 < plant["s"].simulate(horizon=2000, runs=20, metrics="mttr")["mttr"]["mean"] < 2.5
