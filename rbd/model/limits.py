"""Stated limits: past one comes a quick refusal that names it and how to raise it."""

import os
from dataclasses import dataclass

from rbd.model.errors import MetricError, ModelError, Span


class LimitError(MetricError):
    """A stated limit was passed."""


@dataclass(frozen=True)
class Limit:
    """A ceiling on `what`, which the environment variable `variable` moves. Declared beside the code it guards."""

    variable: str
    default: int
    what: str

    @property
    def value(self) -> int:
        setting = os.environ.get(self.variable)
        if setting is None:
            return self.default
        try:
            return int(float(setting))
        except (ValueError, OverflowError):
            raise ModelError(
                f"{self.variable} is `{setting}`, which is no number", mend=f"set it like {self.default}"
            ) from None

    def refusal(self, subject: str, span: Span | None = None) -> LimitError:
        return LimitError(
            f"{subject} passes the limit of {self.value:,} {self.what}",
            span,
            f"set the environment variable {self.variable} to raise the limit",
        )

    def check(self, amount: float, subject: str, span: Span | None = None) -> None:
        if amount > self.value:
            raise self.refusal(subject, span)
