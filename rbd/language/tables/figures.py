"""Which of a row's figures hold, where several say the same thing.

A printed number stands for all that rounds to it, and figures agree where those intervals meet.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

from rbd.language.syntax import Term
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import Diagnostic, Span
from rbd.model.fields import FIELDS

Interval: TypeAlias = tuple[float, float]

_ROLES = ("failure", "repair", "chance")


class Figure(NamedTuple):
    field: str
    term: Term
    span: Span
    printed: Interval | None = None
    """What rounds to it, in base units. None for an expression."""
    is_fallback: bool = False

    @property
    def subject(self) -> str:
        """The same for fields that are alternatives."""
        return "reliability" if self.field == "reliability" else FIELDS[self.field].role or self.field

    @property
    def interval(self) -> Interval | None:
        """As a mean time or an unavailability, where it gives one."""
        if self.printed and self.field == "rate":
            return inverse(self.printed)
        if self.printed and self.field == "availability":
            return 1 - self.printed[1], 1 - self.printed[0]
        return self.printed


def inverse(interval: Interval) -> Interval:
    low, high = (1 / end if end > 0 else math.inf for end in reversed(interval))
    return low, high


def reconcile(figures: list[Figure]) -> tuple[list[Figure], list[Diagnostic]]:
    """The figures that hold, and warnings. Those that contradict each other stay, for the checks of every type."""
    kept: list[Figure] = []
    stated = [figure for figure in figures if not figure.is_fallback]
    for figure in sorted(stated, key=_roughness):
        rival = next((each for each in kept if each.subject == figure.subject), None)
        if not (rival and _meet(rival.interval, figure.interval)) and not _is_a_cycle(figure, stated):
            kept.append(figure)
    kept = [each for each in kept if not (each.subject in ("chance", "reliability") and _follows(each, kept))]
    warnings = []
    fallbacks = (figure for figure in figures if figure.is_fallback)
    for figure in sorted(fallbacks, key=lambda each: each.subject == "chance"):
        rivals = _rivals(figure, kept)
        if not rivals:
            kept.append(figure)
        elif not (_meet(rivals[0].interval, figure.interval) if len(rivals) == 1 else _follows(figure, kept)):
            names = " and ".join(f"`{rival.field}`" for rival in rivals)
            message = f"this `{figure.field}` doesn't agree with the row's {names}, and is not used"
            warnings.append(Diagnostic(message, figure.span, "correct one of them, or remove it", "warning"))
    return sorted(kept, key=lambda figure: figure.span.start), warnings


def _roughness(figure: Figure) -> float:
    low, high = figure.interval or (0, 1)
    return 1 - low / high if 0 < high < math.inf else 1


def _meet(first: Interval | None, second: Interval | None) -> bool:
    return bool(first and second and max(first[0], second[0]) <= min(first[1], second[1]) * (1 + 1e-9))


def _is_a_cycle(figure: Figure, figures: list[Figure]) -> bool:
    """Whether it is an MTBF in the sense of MTTF plus MTTR."""
    up, down = (next((each.printed for each in figures if each.field == name), None) for name in ("mttf", "mttr"))
    return bool(figure.field == "mtbf" and up and down and _meet(figure.printed, (up[0] + down[0], up[1] + down[1])))


def _rivals(figure: Figure, kept: list[Figure]) -> list[Figure]:
    """The figures that leave no room for this one."""
    same = [each for each in kept if each.subject == figure.subject][:1]
    if same or figure.subject not in _ROLES:
        return same
    others = [each for each in kept if each.subject in _ROLES]
    # A time and a chance of 0 or 1 give no other time.
    is_certain = any(
        each.subject == "chance" and getattr(each.term, "value", None) in (0, 1) for each in [figure, *others]
    )
    return [each for each in kept if each.subject == "reliability"] or (others if len(others) > 1 or is_certain else [])


def _follows(figure: Figure, kept: list[Figure]) -> bool:
    """Whether up time, repair time and unavailability fit together; or a reliability is that over a year."""
    known = {each.subject: each.interval for each in [*kept, figure]}
    up, down, chance = map(known.get, _ROLES)
    if figure.subject == "reliability":
        rates = inverse(up) if up else None
        return bool(
            rates
            and _meet(figure.printed, (math.exp(-HOURS_PER_YEAR * rates[1]), math.exp(-HOURS_PER_YEAR * rates[0])))
        )
    if not (up and down and up[0] > 0 and down[1] > 0):
        return False
    # Tables also work it out as MTTR / MTBF, which is a little more.
    exact = tuple(max(0, repair) / (life + max(0, repair)) for life, repair in zip(up[::-1], down, strict=True))
    return _meet(chance, (exact[0], exact[1])) or _meet(chance, (down[0] / up[1], down[1] / up[0]))
