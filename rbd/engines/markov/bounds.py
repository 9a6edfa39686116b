"""Results from the likeliest states of a chain that is too large to explore, with a proven bound on their error."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import Bound, EvaluationContext
from rbd.engines.markov.chain import Chain, Search
from rbd.engines.markov.events import Events, TermValues
from rbd.model.limits import LimitError
from rbd.model.metrics import MetricName, Regime
from rbd.model.values import Array, Values

EXACT = 1e-12
"""A relative error below this is no more than rounding."""
WORST = 1e-2
"""A result that may be further off than this is not given."""

_GOOD_ENOUGH = 1e-9
_ROUNDS_OF_HOPE = 4
"""A chain that is out of reach is given up unless so many more rounds like the last would bring it within `WORST`."""
_WORTH_FINISHING = 6000
_FOR_EXPLORING = 0.6

_Result = TypeVar("_Result")


def refine(search: Search, solve: Callable[[Chain], tuple[_Result, float]], share: float = 1) -> tuple[_Result, float]:
    """Explore and solve by turns, until the relative error is small or a `share` of the budget is gone."""
    budget = search.budget
    # Solving comes after exploring, and must be paid for too.
    reserve = budget.left * (1 - _FOR_EXPLORING * share)
    best: tuple[_Result, float] | None = None
    try:
        for is_out_of_reach in search.rounds(reserve):
            chain, before = search.chain(), best[1] if best else math.inf
            _, error = best = solve(chain)
            if error <= (_GOOD_ENOUGH if budget.frugal or len(chain) > _WORTH_FINISHING else EXACT):
                break
            if is_out_of_reach and not error * min(error / before, 1) ** _ROUNDS_OF_HOPE <= WORST:
                break
    except LimitError:
        if best is None:
            raise
    assert best
    return best


def relative_error(errors: npt.ArrayLike, results: Array) -> float:
    """The largest."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return float(np.where(errors, np.divide(errors, results), 0).max(initial=0))


def note_error(
    context: EvaluationContext, about: Regime | MetricName, subject: str, direction: str, error: float
) -> None:
    if error > EXACT:
        # Rounded up, so that the bound as printed still holds.
        scale = 10.0 ** math.floor(math.log10(error))
        bound = f"{math.ceil(error / scale) * scale:.0e}".replace("e-0", "e-")
        context.note_bound(
            about, f"{subject} from its likeliest states only, and {direction} by at most {bound} of it.", Bound(error)
        )


class Recovery(NamedTuple):
    """Bounds that hold from any state."""

    time: float
    """On the mean time until all is repaired."""
    failure_rate: float


def recovery(events: Events, values: Values) -> Recovery:
    """With no new failure, all is repaired in a mean time of at most D.

    Units fail at a rate of at most L, so each such attempt succeeds with a chance of at least exp(-L D), by Jensen's
    inequality. Hence the bound D exp(L D).
    """
    space = events.space
    figures = TermValues(space, values).figures
    failure_rate, repairs = 0.0, []
    for number, pool in space.pools.items():
        rate = max((figures[each] for each in (pool.rate, pool.idle_rate) if each is not None), default=0)
        failure_rate += pool.count * rate
        if rate or number in events.change_overs.on_demand:
            repairs.append((pool.count, math.inf if pool.repair_rate is None else 1 / figures[pool.repair_rate]))
    work = sum(count * time for count, time in repairs)
    longest = max((time for _, time in repairs), default=0) * (1 + math.log(sum(count for count, _ in repairs) or 1))
    # At any moment either all that is down is being repaired, or the fewest crews are all busy.
    crews = min((group.crews for group in space.groups.values() if group.crews), default=math.inf)
    drain = min(work, longest + work / crews) if work < math.inf else math.inf
    with np.errstate(over="ignore", invalid="ignore"):
        return Recovery(
            float(np.nan_to_num(drain * np.exp(failure_rate * drain), nan=np.inf, posinf=np.inf)), failure_rate
        )
