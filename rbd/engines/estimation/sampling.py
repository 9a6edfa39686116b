"""One question put to one system: a pilot that sets the steering, and then as many trunks as are wanted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rbd.engines.estimation.branches import Branches
from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.importance_function import Aim, ImportanceFunction
from rbd.engines.estimation.scores import Scores, Survey
from rbd.engines.estimation.splitting import Splitting, Steering
from rbd.engines.estimation.starts import Case, Starts
from rbd.engines.estimation.static_model import StaticModel
from rbd.engines.estimation.time_scales import TimeScales
from rbd.engines.simulation import laws
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import Keys, branch, key_of
from rbd.model.limits import LimitError
from rbd.model.metrics import Regime
from rbd.model.structure import Isolated, Logic, Standby
from rbd.model.values import Array, Indices

_AIMS: dict[Regime, Aim] = {
    "long_run": "long_run",
    "first_failure": "failures",
    "from_new": "moment",
    "mission": "moment",
}
_MARKED_SHARE = 0.5
"""The mean number of marked units that are down, at most; excursions then end soon."""
_MANY_CASES = 12
"""With more, the importance function is coarser, since each case has states of its own."""
_LARGE_CIRCUIT = 100
"""Past it, the importance function is most of the cost, and so is coarser too."""
_FREQUENT = 0.02
"""With so many failures for each event, plain runs are the cheaper."""
_EVENTS_IN_A_PILOT, _INSTANT = 60, 1e-6
_PILOT_TRUNKS, _FIRST_TRUNKS, _FEWEST_TRUNKS = 200, 300, 48


class Plant:
    """What all the questions about one system in one regime share."""

    def __init__(self, system: SimulatedSystem, regime: laws.Regime) -> None:
        self.system, self.simulator = system, Simulator(system, regime)
        self.branches, self.scales = Branches(self.simulator), TimeScales(self.simulator)
        self._model: list[StaticModel | None] = []

    @cached_property
    def can_fail(self) -> bool:
        """False where it works with all that can fail down."""
        own, system = self.simulator.units, self.system
        if (
            system.balances
            or any(isinstance(node, Isolated | Standby | Logic) for node in system.nodes)
            or system.steps
        ):
            return bool(
                system.balances or system.steps or own.lives.any_ends or own.dead.any() or own.idle_lives.any_ends
            )
        up = np.ones((self.simulator.rows("up", 0).start, 1), dtype=bool)
        up[: own.count, 0] = ~own.lives.ends & (own.dead == 0)
        return not self.simulator.works_with(up)[0]

    @property
    def starts_by_chance(self) -> bool:
        return bool(self.simulator.units.dead.any() or self.system.steps or self.system.balances)

    def guide(self, regime: Regime, horizon: float, *, is_coarse: bool = False) -> ImportanceFunction | None:
        """None where the structure is too large for one, and only plain runs are left."""
        if not self._model:
            try:
                self._model.append(StaticModel(self.simulator))
            except LimitError:
                self._model.append(None)
        model = self._model[0]
        if model is None or not self.simulator.units.count:
            return None
        ratio = 9 if is_coarse else 6 if model.circuit.size > _LARGE_CIRCUIT else 3
        return ImportanceFunction(self.simulator, model, _AIMS[regime], horizon, ratio)


class Sampler:
    """Trunks score over `window`: in the long run after a burn-in, and otherwise from new."""

    def __init__(
        self,
        plant: Plant,
        regime: Regime,
        window: float,
        seed: int,
        scores: Scores,
        cases: Sequence[Case] = (Case(),),
        *,
        plain: bool = False,
    ) -> None:
        self.plant, self.regime, self.window, self.scores, self.cases = plant, regime, window, scores, cases
        self._guide = (
            None
            if plain
            else plant.guide(
                regime, math.inf if regime == "long_run" else window or _INSTANT, is_coarse=len(cases) > _MANY_CASES
            )
        )
        self._starts = Starts(plant.simulator, plant.branches, plant.scales, self._guide, regime, cases)
        self.splitting = Splitting(plant.simulator, plant.branches, self._guide, regime, plant.scales.grace)
        self.splitting.stops_at_a_failure &= scores.supply is None
        self._key = key_of(f"estimate {seed}")
        count = len(cases)
        self.trunks = np.zeros(count, dtype=np.intp)
        self.case_of = np.empty(0, dtype=np.intp)
        """For each trunk so far."""
        self._target, self._base_rate, self._least_marked = (
            np.full(count, np.inf),
            np.zeros(count),
            np.full(count, np.inf),
        )
        self._weights = np.ones((2, count)) * [
            [regime != "first_failure"],
            [regime != "from_new" and regime != "mission"],
        ]
        short = _EVENTS_IN_A_PILOT / max(plant.scales.event_rate, 1e-30)
        self._surveyed = min(window, short) if regime == "long_run" else window or _INSTANT
        """In the long run a pilot need see only a part of the window."""
        self.work_of_a_trunk = 0.0
        self.can_fail = float(
            (plant.can_fail or any(case.out for case in cases)) and (window > 0 or plant.starts_by_chance)
        )

    @property
    def events(self) -> float:
        """Roughly those of a trunk that doesn't end early."""
        scales = self.plant.scales
        return scales.event_rate * (self.window + scales.memory * (self.regime == "long_run")) * (self.window < 1e20)

    def _run(self, cases: Indices, keys: Keys, scores: Scores, most_work: float) -> bool:
        state, begin = self._starts.trunks(cases, keys, self.window, self._weights)
        window = self._surveyed if isinstance(scores, Survey) else self.window
        begin = begin if window == self.window else np.minimum(begin, state.now + window / 2)
        steering = Steering(
            begin,
            begin + window,
            self._target[cases],
            self._weights[:, cases],
            self._base_rate[cases],
            self._least_marked[cases],
        )
        scores.open(steering)
        return self.splitting.run(state, steering, scores, most_work)

    def _survey(self, most_work: float) -> Survey | None:
        """Trunks alone, which note what branches they could start."""
        assert self._guide
        count = max(8, _PILOT_TRUNKS // len(self.cases))
        cases = np.repeat(np.arange(len(self.cases)), count)
        survey = Survey(self.plant.simulator, self.plant.branches, self._guide, self.regime, cases)
        steps = self.splitting.trunk_steps
        finished = self._run(cases, branch(key_of("pilot"), np.arange(len(cases))), survey, most_work)
        survey.steps = (self.splitting.trunk_steps - steps) / len(cases)
        return survey if finished else None

    def _steer(self, most_work: float) -> bool:
        """Whether the pilot finished within the work."""
        guide = self._guide
        if guide is None:
            return True
        lookahead, window = guide.lookahead, self.window if self.regime != "long_run" else math.inf
        is_busy = (lookahead.rates + lookahead.idle_rates) @ np.minimum(lookahead.durations, window) > _MARKED_SHARE
        self._least_marked[:] = np.finfo(float).max if is_busy else 0
        if not (survey := self._survey(most_work)):
            return False
        if self.regime == "long_run":
            downtime, failures = survey.means()
            self._weights[1] = np.where(downtime * failures > 0, downtime / np.where(failures > 0, failures, 1), 1)
        is_frequent = (survey.failures_seen() > _FREQUENT * survey.steps) & (self.regime != "long_run")
        if is_busy and not is_frequent.all():
            self._least_marked = survey.least_marked(self._weights, self._surveyed, _MARKED_SHARE)
            if not self._least_marked.any() and survey.is_rare():
                survey.mark_all()
            elif not (survey := self._survey(most_work)):
                return False
        self._least_marked[is_frequent] = np.inf
        offered, scatter, total = survey.offers(self._weights)
        # Where trunks differ little, or cost much, each can carry many branches.
        branches = np.clip(np.sqrt(survey.steps / np.maximum(scatter, 1e-3)), 0.5, max(12, survey.steps / 2))
        with np.errstate(divide="ignore"):
            self._target = np.where(
                offered > 0, 2.0 ** np.round(np.log2(np.maximum(offered, total / 4) / branches)), np.inf
            )
        self._least_marked[self._target == np.inf] = np.inf
        self._base_rate = total / self._surveyed * (_AIMS[self.regime] != "moment")
        return True

    def start(self, most_work: float) -> bool:
        """The pilot and a first few trunks. Whether they fitted within the work."""
        limit = self.splitting.work + most_work
        if not self._steer(most_work):
            return False
        count = max(_FEWEST_TRUNKS, _FIRST_TRUNKS // len(self.cases))
        for _ in range(3):
            if self.extend(np.full(len(self.cases), count), (limit - self.splitting.work) / 2):
                return True
            # Branches multiply where the importance function is too low, and a higher target holds them back.
            self._target, count = self._target * 16, max(_FEWEST_TRUNKS, count // 2)
        return False

    def extend(self, counts: Indices, most_work: float) -> bool:
        """More trunks for each case. They are left out if they don't all finish within the work."""
        cases, work = np.repeat(np.arange(len(counts)), counts), self.splitting.work
        numbers = np.arange(len(cases)) - np.searchsorted(cases, cases) + self.trunks[cases]
        if finished := self._run(cases, branch(self._key, numbers), self.scores, most_work):
            self.scores.close()
            self.trunks, self.case_of = self.trunks + counts, np.append(self.case_of, cases)
            self.work_of_a_trunk = (self.splitting.work - work) / len(cases)
        return finished

    def mean(self, values: Array, unseen: float, case: int = 0) -> Estimate:
        """Of a figure that each trunk has."""
        return Estimate.mean((self, case), values[self.case_of == case] if len(self.cases) > 1 else values, unseen)
