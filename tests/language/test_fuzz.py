"""Whatever the text, only our own error may come out."""

import contextlib
import re

from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.language.fields import FIELDS
from rbd.language.functions import FUNCTIONS
from rbd.language.groups import GROUPS
from rbd.language.parsing.syntax_errors import KEYWORDS

SEED = """model "Seed"
param n = 3
param life = weibull(shape = 1.5, scale = 900 h)
param rate = observed(failures = 2, time = 3 yr) * if(n > 2, 1, 2 ^ -1)
type x "X" { mtbf = estimate(100 h, low = 50 h, high = 200 h), mttr = 90 min, capacity = 2 kW, beta = 1 % }
type y : x { rate = rate, fts = 0.01, beta = 0 }
type z { life = life, repair = fixed(1 h), cost = max([1, 2]) }
block a, b : y
block c { reliability = exp(-t / 5 d) }
type rack = parallel(series(f, z), f) with { block f : z }
block ring = network { junction p, in -> a -> p -> out, in -> b -- p }
system s = kofn(n - 1, n * rack, ring, c)
system u = series(standby(2 * y, switch = 0.9, crews = 1), backup(a, b, hold = 1 h))
system v = supply(n * x, load = 50 % * profile([1 kW, 2 kW], step = 30 min))
system w = balance(load = process(trend = 1 kW * sin(t / h), sigma = 1 kW, ar = [0.5]), supply = 3 kW)
type cable(m, part = z) = series(part, m * y)
block net = network { junction j[i] for i in 1..n, in -> j[1], j[i] -- cable(i) -- j[mod(i, n) + 1] for i in 1..n }
system l[i] = fed(net, j[i]) for i in 2..n
result r = sum([1, 2][i - 1] * l[i].cost for i in 2..n)
require r > 0
require s.reliability(1 d) >= 9 %
"""
TOKENS = re.findall(r'"[^"]*"|\.\.|\d+(?:\.\d+)?|\w+|->|--|>=|\n|\S', SEED)
NUMBERS = ["0", "1", "2", "0.5", "1e-300", "1e280", "1e9", "007", "(-1)", "(1/0)", "t", "[]", '""']
WORDS = sorted({*TOKENS, *NUMBERS, *KEYWORDS, *FIELDS, *FUNCTIONS, *GROUPS, *"“”\0\u00a0\\#;\ud800é²", ""})


def like(token):
    """Mostly a word that keeps the text parsing, so that the later stages are reached."""
    if token[0].isdigit():
        return st.sampled_from(NUMBERS)
    return st.sampled_from([word for word in WORDS if word.isidentifier()] if token.isidentifier() else WORDS)


@st.composite
def mutants(draw):
    tokens = list(TOKENS)
    for place in draw(st.lists(st.integers(0, len(tokens) - 1), min_size=1, max_size=3)):
        tokens[place] = draw(st.one_of(like(TOKENS[place]), like(TOKENS[place]), st.sampled_from(WORDS)))
    return " ".join(tokens)


def read_and_evaluate(text):
    try:
        model = rbd.loads(text).with_estimation(exact=True)
    except rbd.ModelError as error:
        return error.diagnostics
    for system in model.systems.values():
        with contextlib.suppress(rbd.MetricError):
            assert 0 <= system.reliability(3) <= 1
        with contextlib.suppress(rbd.MetricError):
            assert 0 <= system.unavailability <= 1
    return model.warnings


def test_the_seed_is_sound():
    assert read_and_evaluate(" ".join(TOKENS)) == ()


@given(st.one_of(mutants(), mutants(), st.lists(st.sampled_from(WORDS), max_size=30).map(" ".join), st.text()))
@settings(max_examples=5 * settings().max_examples)
def test_every_complaint_has_its_place(text):
    for diagnostic in read_and_evaluate(text):
        assert re.match(r"<text>:\d+:\d+: ", str(diagnostic))
