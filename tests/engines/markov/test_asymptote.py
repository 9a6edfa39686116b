"""A chain long after its start, against its squared matrix."""

import numpy as np
import pytest

from rbd.engines.markov import Budget, chain_of
from rbd.engines.markov.numerics.asymptote import Asymptote
from rbd.engines.markov.numerics.transients import Squaring
from rbd.model.values import Values
from tests.support import close, system

TYPES = """
    type a { mtbf = %g h, mttr = 0.1 h }
    type b { mtbf = %g h, mttr = 30 h, fts = 2 %% }
    type once { mtbf = 1e5 h }
    system s = """


def late_and_squared(text, until_failure, times):
    root = system(text)._root
    chain = chain_of(root, Budget(root), Values(), until_failure=until_failure)
    transitions, start = chain.numbers(Values()).with_a_sink()
    late, cases = Asymptote(transitions, start, Budget(root)), np.append(chain.up, 2)
    late.reach_back(times)
    return late, cases, Squaring(transitions.matrix()[None], start[None]).at(times, cases)[0]


@pytest.mark.parametrize("until_failure", [True, False])
@pytest.mark.parametrize("life", [3e3, 1e9])
@pytest.mark.parametrize(
    "structure",
    ["kofn(2, 3 * a, b)", "parallel(3 * series(a, a), crews = 1)", "standby(b, 2 * series(a, b), switch = 0.99)"],
)
def test_it_keeps_the_digits_of_each_outcome(structure, life, until_failure):
    times = np.array([5, 3000, 1e6])
    late, cases, squared = late_and_squared(TYPES % (life, 2 * life) + structure, until_failure, times)
    assert late.after <= 3000
    assert late.at(times[1:], cases) == close(squared[1:])


@pytest.mark.parametrize("structure", ["parallel(a, once)", "parallel(9 * b)"])
def test_it_is_not_used_where_something_else_is_slow_or_home_is_rare(structure):
    assert late_and_squared(TYPES % (100, 60) + structure, True, np.array([3000.0]))[0].after == np.inf
