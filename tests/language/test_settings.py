import pytest

import rbd
from tests.support import close

MODEL = rbd.loads("""
    param repair = 10 h
    param n = 2
    type pump { rate = 1 / 1000 h, mttr = repair }
    type worn { life = weibull(shape = 1, scale = 100 h) }
    block a, b : pump
    system s = parallel(n * pump)
    system pair = series(a, b)
    system old = worn
""")


@pytest.mark.parametrize(
    ("values", "name", "metric", "expected"),
    [
        ({"repair": "20 h"}, "s", "mttr", 10),
        ({"n": 1}, "s", "mtbf", 1000),
        ({"n": "1 + 2"}, "s", "mttr", 10 / 3),
        ({"pump.mtbf": "2000h"}, "s", "mttf", 3000),
        ({"pump.mttr": "2 * repair"}, "s", "mttr", 10),
        ({"a.mtbf": "250 h"}, "pair", "mtbf", 200),
        ({"pump.cost": 7.5}, "s", "cost", 15),
        ({"worn.life.shape": 0.5}, "old", "mttf", 200),
        ({"worn.life": "fixed(7 h)"}, "old", "mttf", 7),
    ],
)
def test_with_values(values, name, metric, expected):
    assert getattr(MODEL.with_values(values)[name], metric) == close(expected)
    assert MODEL["s"].mtbf == close(51_000)


def test_the_latest_of_two_alternative_fields_holds():
    changed = MODEL.with_values({"pump.mtbf": "10 h"}).with_values({"pump.rate": "1 / 2000 h"})
    assert changed["s"].mttf == close(3000)
    assert changed.with_values({"pump.mtbf": "100 h"})["s"].mttf == close(150)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"repiar": "4 h"}, "did you mean `repair`"),
        ({"pump.mtfb": "4 h"}, "did you mean `pump.mtbf`"),
        ({"s.mtbf": "4 h"}, "no input"),
        ({"repair": 4}, "`4 h`"),
        ({"repair": "-4 h"}, "zero or more"),
        ({"repair": "4 h h"}, "unexpected"),
        ({"repair": ""}, "expected a value"),
        ({"repair": None}, "give a number"),
        ({"n": 1.5}, "whole number"),
        ({"n": float("nan")}, "nan"),
    ],
)
def test_mistake(values, words):
    with pytest.raises(rbd.ModelError, match=words):
        MODEL.with_values(values)
