"""How large a chain may grow, and how much work may go into it."""

from rbd.model.errors import MetricError
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Node

CHAIN_STATES = Limit("RBD_MAX_CHAIN_STATES", 600_000, "states in a Markov chain, or the work that they usually take")

STEPS_FOR_A_STATE = 10
_FRUGAL_STEPS = 200_000


class Budget:
    """Work is counted in steps of about a microsecond, and not timed, so that one model always gives one result."""

    def __init__(self, subject: Node, *, frugal: bool = False) -> None:
        self.subject = subject
        self.frugal = frugal
        self.states = CHAIN_STATES.value
        self.left: float = _FRUGAL_STEPS if frugal else max(self.states, CHAIN_STATES.default) * STEPS_FOR_A_STATE

    def spend(self, steps: float) -> None:
        self.left -= steps
        if self.left < 0:
            raise self.refusal()

    def refusal(self) -> MetricError:
        name, span = self.subject.name, self.subject.span
        if self.frugal:
            return LimitError(f"the chain of `{name}` takes more than a moment", span, "ask for it with `--metric`")
        return CHAIN_STATES.refusal(f"`{name}`", span)
