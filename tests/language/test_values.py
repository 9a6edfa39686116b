import math

import pytest

import rbd
from tests.support import close, errors_of, system


def value(text):
    return rbd.loads(f"param x = {text}").inputs["x"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("1--2", 3),
        ("10 - 4 - 3", 3),
        ("100_000 + .5 + 1.2e-5", 100_000.500012),
        ("4 / 1e6 h", 4e-6),
        ("2 / yr", 2 / 8760),
        ("4 h / month", 4 / 730),
        ("90 min", 1.5),
        ("min(90 min, 2h, 1 d)", 1.5),
        ("max([1, 5, 3])", 5),
        ("3600 s + 1 wk + 3_600_000 ms", 170),
        ("8 MWh / 2 MW", 4),
        ("500 W * 2 days", 24),
        ("5 ppm + 1 %", 0.010005),
        ("sqrt(4 h * 9 h)", 6),
        ("if(1.15 * 70 % * 10 h >= 8.05 h, 1, 0)", 1),
        ("if(0.1 + 0.2 == 0.3, 1, 0)", 1),
        ("if(0 > 0, 1 / 0, 7)", 7),
        ("ceil(0.07 * 100) + floor(sqrt(0.01) * 10)", 8),
        ("exp(1) * log(2) + sin(pi / 2) + cos(0)", math.e * math.log(2) + 2),
        ("1 - exp(-1e-20)", 1e-20),
        ("0.9999^100_000", math.exp(100_000 * math.log1p(-1e-4))),
        ("(1 +\n 2)", 3),
        ("observed(failures = 44, starts = 34134)", 44 / 34134),
        ("observed(failures = 0, time = 10 h)", 0.05),
    ],
)
def test_value(text, expected):
    assert value(text) == close(expected, 13)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 h + 1 kW", "must be a time"),
        ("1 h + 1", "`1 h`"),
        ("5 mW", "`MW`"),
        ("5 Hrs", "`hrs`"),
        ("10^6 h", "`1e6 h`"),
        ("2 ** 3", "`^`"),
        ("exp(1 h)", "plain number"),
        ("1 / 0", "divides by zero"),
        ("log(-1)", "logarithm"),
        ("(-8)^0.5", "undefined"),
        ("9^9^9", "RBD_MAX_EXPONENT"),
        ("10^400", "too large"),
        ("1e999", "too large"),
        ("0,5", "`0.5`"),
        ("1 000 h", "`1_000`"),
        ("max(1,000 h, 5 h)", "thousands separator"),
        ("(1 + 2) h", "`* h`"),
        ("sqr(2)", "`sqrt`"),
        ("if(1, 2)", "if(test, a, b)"),
        ('"text" + 1', "not text"),
        ("x + 1", "x -> x"),
        ("weibull(shape = 2)", "either `scale` or `mean`"),
        ("weibull(2, 5 h)", "shape = ..."),
        ("lognormal(mean = 4 h, sigm = 1)", "`sigma`"),
        ("estimate(5 h, low = 6 h, high = 7 h)", "not between"),
        ("observed(failures = 5, starts = 4)", "more failures than starts"),
        ("4 × 3", "`*`"),
        ("$400", "plain number"),
    ],
)
def test_mistake(text, words):
    assert words in "\n".join(map(str, errors_of(f"param x = {text}")))


@pytest.mark.parametrize("name", ["h", "min", "t", "pi", "kW"])
def test_a_param_cannot_take_a_built_in_name_but_a_block_can(name):
    assert "can't be named" in errors_of(f"param {name} = 1")[0].message
    assert system(f"block {name} {{ mtbf = 2 * d }}\nsystem s = {name}").mttf == close(48)


def test_many_nines_keep_their_complement():
    assert system("system s { availability = 99.9999999999999999 % }").unavailability == close(1e-18, 14)


def test_a_long_chain_of_params():
    chain = "".join(f"param p{number} = p{number + 1} + 1\n" for number in range(3000))
    assert rbd.loads(chain + "param p3000 = 0").inputs["p0"] == 3000
