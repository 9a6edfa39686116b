"""What `--vary` takes."""

import numpy as np
import pytest

import rbd
from tests.support import close

MODEL = rbd.loads("""
    param n = 2
    param share = 50 %
    param base = 4 h
    type pump { mtbf = 1000 h, mttr = base, oa = share }
    type big : pump { fts = 1 % }
    system s = series(parallel(n * pump), big)
""")


def rows(name, values, metric="availability"):
    return MODEL.sweep({name: values}, metrics=metric)["rows"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("share", "0%,15%,30%", [0, 0.15, 0.3]),
        ("share", "60%:80%:10%", [0.6, 0.7, 0.8]),
        ("share", "0.1:0.7:0.2", [0.1, 0.3, 0.5, 0.7]),
        ("share", "0:30%:15%", [0, 0.15, 0.3]),
        ("share", "97%:99%", [0.97, 0.98, 0.99]),
        ("n", "1:4", [1, 2, 3, 4]),
        ("n", "3:1", [3, 2, 1]),
        ("n", "1:10:4", [1, 5, 9, 10]),
        ("n", "1:3, 2, 8", [1, 2, 3, 8]),
        ("n", "2:2", [2]),
        ("n", "1:10:log4", [1, 2, 5, 10]),
        ("base", "2h:8h:2h", [2, 4, 6, 8]),
        ("base", "1 d : 3 d", [24, 48, 72]),
        ("base", "30min:1h:15min", [0.5, 0.75, 1]),
        ("base", "1h:1000h:log4", [1, 10, 100, 1000]),
        ("base", np.array([1.5, 2.5]), [1.5, 2.5]),
        ("base", ["1 d", 3], [24, 3]),
        ("pump.mttr", "base/2:2*base:base", [2, 6, 8]),
        ("pump.rate", "0, 876/yr", [0, 0.1]),
    ],
)
def test_values(name, text, expected):
    assert [row["params"][name] for row in rows(name, text)] == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("bsae", "1h,2h", "did you mean `base`"),
        ("pump.mtfb", "1h,2h", "did you mean `pump.mtbf`"),
        ("base", "1,2", "add its unit"),
        ("base", "1h,5kW", "must be a time"),
        ("base", "1h:5h:2", "must be a time"),
        ("base", "1h:5h:0h", "can't be zero"),
        ("base", "1h:2d", "needs a step"),
        ("share", "0.1:0.5", "needs a step"),
        ("base", "0h:1h:log5", "above zero"),
        ("base", "1h,,2h", "empty place"),
        ("base", "1h:2h:1h:1h", "no range"),
        ("base", "1h:t:1h", "time `t`"),
        ("base", [], "no values"),
        ("base", [float("nan")], "no value"),
        ("n", "1:1e12", "RBD_MAX_DESIGNS"),
        ("n", "1:9:log999999999", "RBD_MAX_DESIGNS"),
        ("share", "2,3", "must be from 0 to 1"),
    ],
)
def test_mistakes(name, text, message):
    with pytest.raises(rbd.ModelError, match=message):
        rows(name, text)


def test_a_field_that_is_inherited_or_not_stated():
    assert [row["cost"] for row in rows("pump.cost", "10,20", "cost")] == [30, 60]
    pump = 0.5 * 1000 / 1004
    for row, mtbf in zip(rows("big.mtbf", "4h,12h"), (4, 12), strict=True):
        assert row["availability"] == close((1 - (1 - pump) ** 2) * 0.5 * 0.99 * mtbf / (mtbf + 4))


def test_distributions_are_values():
    lives = ["weibull(shape = 2, scale = 100 h)", "exponential(mean = 100 h)", "weibull(shape = 0, scale = 1 h)"]
    model = rbd.loads("type a { mtbf = 1 h }\nsystem s = a")
    found = model.sweep({"a.life": ",".join(lives)}, metrics="reliability", at=50)["rows"]
    assert [row["params"]["a.life"] for row in found] == lives
    assert [row["reliability"] for row in found] == [close([np.exp(-0.25)]), close([np.exp(-0.5)]), None]
    assert "`shape` must be" in found[2]["error"]


def test_file_names_need_no_quotes(tmp_path):
    for name, peak in (("low.csv", 1), ("high.csv", 3)):
        (tmp_path / name).write_text(f"load (kW)\n1\n{peak}\n")
    model = rbd.loads(
        'param file = "low.csv"\ntype g { availability = 90 %, capacity = 2 kW }\n'
        "system s = supply(2 * g, load = profile(file, step = 1 h))",
        folder=tmp_path,
    )
    found = model.sweep({"file": 'low.csv,"high.csv",none.csv'}, metrics="reliability", at=2)["rows"]
    assert [row["params"]["file"] for row in found] == ["low.csv", "high.csv", "none.csv"]
    assert [row["reliability"] for row in found] == [close([0.99]), close([0.81]), None]
