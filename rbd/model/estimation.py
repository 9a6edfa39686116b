"""What is asked of the figures that no exact method gives."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Method: TypeAlias = Literal["exact", "bounded", "estimated"]


@dataclass(frozen=True)
class Estimation:
    precision: float = 0.02
    """The half-width to work toward, relative to the figure or to the smaller of a chance and its complement."""
    seed: int = 0
    exact: bool = False
    """Refuse in place of estimating."""
    looks: int = 1
    """How many times an interval will be looked at as it narrows. The 95 % holds for them all together."""
