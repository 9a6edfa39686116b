"""Results from the likeliest states of a chain that is too large to explore, with a proven bound on their error.

For `mttff` and `outage_risk`, leaving the explored states counts as a failure; for other figures at a time, as neither
up nor down. The bound is the chance of leaving, for `mttff` times the longest mean time that can remain. In the long
run all is repaired at once on leaving, and the bound is the rate of leaving times the longest mean time to repair all.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import Bound, EvaluationContext
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.states.events import TermValues
from rbd.model.metrics import MetricName, Regime
from rbd.model.values import Array, Values

EXACT = 1e-12
"""A relative error below this is no more than rounding."""
WORST = 1e-2
"""A result that may be further off than this is not given."""


def relative_error(errors: npt.ArrayLike, results: Array) -> float:
    """The largest."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return float(np.where(errors, np.divide(errors, results), 0).max(initial=0))


def rounded_up(error: float) -> str:
    """So that the bound as printed still holds."""
    scale = 10.0 ** math.floor(math.log10(error))
    return f"{math.ceil(error / scale) * scale:.0e}".replace("e-0", "e-")


def note_error(
    context: EvaluationContext, about: Regime | MetricName, subject: str, direction: str, error: float
) -> None:
    if error > EXACT:
        text = f"{subject} from its likeliest states only, and {direction} by at most {rounded_up(error)} of it."
        context.note_bound(about, text, Bound(error))


class Recovery(NamedTuple):
    times: Array
    """For each state, a bound on the mean time until all is repaired, counted from just after one more failure."""
    failure_rate: float
    """A bound in any state."""


def recovery(chain: Chain, values: Values) -> Recovery:
    """The lesser of two bounds.

    With no new failure, all is delivered and repaired in a mean time of at most D. Units fail at a rate of at most L,
    so each such attempt succeeds with a chance of at least exp(-L D), by Jensen's inequality. Hence D exp(L D). And a
    backlog of W hours of repairs, which at least one crew works off while failures add at most R < 1 an hour, lasts
    W / (1 - R).
    """
    space, on_demand = chain.space, chain.events.change_overs.on_demand
    figures = TermValues(space, values).figures
    failure_rate = load = failed_starts = 0.0
    repairs, backlog = [], np.zeros(len(chain))
    for number, pool in space.pools.items():
        rate = max((figures[each] for each in (pool.rate, pool.idle_rate) if each is not None), default=0)
        if rate or number in on_demand:
            time = math.inf if pool.repair_rate is None else 1 / figures[pool.repair_rate]
            repairs.append((pool.count, time))
            failure_rate, load = failure_rate + pool.count * rate, load + pool.count * rate * time
            failed_starts += pool.count * time * figures[on_demand[number].bad] if number in on_demand else 0
            backlog += chain.states[pool.failed] * min(time, 1e290)
    work, slowest = sum(count * time for count, time in repairs), max((time for _, time in repairs), default=0)
    longest = slowest * (1 + math.log(sum(count for count, _ in repairs) or 1))
    # At any moment either all that is down is being repaired, or the fewest crews are all busy.
    crews = min((group.crews for group in space.groups.values() if group.crews), default=math.inf)
    drain = min(work, longest + work / crews) if work < math.inf else math.inf
    stocks = space.lumping.stocks
    drain += sum((1 + math.log(stock.spares + stock.units)) / figures[stock.lead_rate] for stock in stocks)
    with np.errstate(over="ignore", invalid="ignore"):
        from_any = float(np.nan_to_num(drain * np.exp(failure_rate * drain), nan=np.inf, posinf=np.inf))
    spare = 1 - load - failure_rate * failed_starts
    by_backlog = (
        (backlog + slowest + failed_starts) / spare if spare > 0 and not stocks else np.full(len(chain), np.inf)
    )
    return Recovery(np.minimum(from_any, by_backlog), failure_rate)


def weighted(amounts: Array, times: Array) -> float:
    """Their product, in which nothing times an endless time is nothing."""
    return float(amounts[amounts > 0] @ times[amounts > 0])
