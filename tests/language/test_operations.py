"""Bad input about planned work, and the warnings of a model that is probably optimistic."""

import pytest

import rbd
from tests.support import errors_of

UPS = "type ups { mtbf = 2e5 h, mttr = 6 h }\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (UPS + "system s = serviced(ups, every = 8 h, takes = 1 yr)", "no shorter than its interval of 8 h"),
        ("system s { mtbf = 1 yr, replace_at = 4 h, replace_time = 500 h }", "no shorter than its interval of 4 h"),
        (UPS + "system s = parallel(4 * serviced(ups, every = 1 d, takes = 8 h))", "don't fit in the calendar"),
        ("system s { mtbf = 1 yr, test_offset = 4 h }", "means nothing without `test_interval`"),
        ("type p { mtbf = 1 yr, spares = 1 }\nsystem s = p", "means nothing without `lead_time`"),
        ("system s { mtbf = 1 yr, test_interval = 0 h }", "more than zero"),
    ],
)
def test_bad_input(text, words):
    (error,) = errors_of(text)
    assert words in error.message
    assert error.line


def test_a_sweep_keeps_the_jobs_inside_the_calendar():
    model = rbd.loads(UPS + "param gap = 1 yr\nsystem s = series(3 * serviced(ups, every = gap, takes = 8 h))")
    rows = model.sweep({"gap": "4h,20h,30h"}, metrics="planned_downtime")["rows"]
    assert ["interval" in rows[0]["error"], "calendar" in rows[1]["error"]] == [True, True]
    assert rows[2]["planned_downtime"] == pytest.approx(8760 * 24 / 30, rel=1e-3)


PLANT = """
block utility { rate = 2 / yr, mttr = 2 h }
type ups { mtbf = 2e5 h, mttr = 6 h }
type genset { mttf = 1662 h, mttr = 24 h, idle_rate = 0.5 / yr TESTED }
block catcher = CATCHER
block source = backup(standby(utility, 2 * genset DELAY), hold = 10 min)
system s = series(source, 2 * standby(ups, catcher))
"""
MENDS = {"TESTED": ", test_interval = 730 h", "CATCHER": "reserve(ups)", "DELAY": ", delay = 15 s"}
FAULTS = {"TESTED": ("", "test_interval"), "CATCHER": ("ups", "reserve"), "DELAY": ("", "delay")}


def plant(fault=None):
    text = PLANT
    for place, mend in MENDS.items():
        text = text.replace(place, FAULTS[place][0] if place == fault else mend)
    return text


def test_a_hot_spare_needs_no_test():
    assert rbd.loads(plant().replace("mttr = 6 h", "mttr = 6 h, idle_rate = 5e-6 / h, beta = 2 %")).cautions == ()


@pytest.mark.parametrize("fault", FAULTS)
def test_only_check_warns_of_an_optimistic_model(cli, fault):
    assert rbd.loads(plant()).cautions == ()
    (caution,) = rbd.loads(plant(fault)).cautions
    assert FAULTS[fault][1] in caution.mend
    checked = cli("check", "model.rbd", model=plant(fault))
    assert (checked.exit_code, caution.message in checked.output, "1 warning" in checked.output) == (0, True, True)
    assert "warning" not in cli("eval", "model.rbd", "--metric", "cost").output
