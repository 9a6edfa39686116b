"""Units of measure as tables spell them: in any letter case, in words, and inside headings."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from rbd.formats.tables.numerals import normalized
from rbd.model.dimensions import ENERGY, MEASURES, NUMBER, POWER, RATE, TIME, Dimension


class Measure(NamedTuple):
    size: Fraction
    """In hours and kilowatts."""
    dimension: Dimension


_OTHER_SPELLINGS = {
    "s": "secs",
    "min": "mins",
    "h": "std stunden heures horas",
    "wk": "wks",
    "month": "mo",
    "yr": "y a yrs annum",
    "FIT": "fits",
    "W": "watt watts вт",
    "kW": "kwe kilowatt kilowatts квт",
    "MW": "mwe megawatt megawatts мвт",
    "Wh": "watthours",
    "kWh": "kilowatthour kilowatthours квтч",
    "MWh": "megawatthour megawatthours мвтч",
    "%": "percent pct",
}
_MEASURES = {
    **{spelling.lower(): Measure(*measure) for spelling, measure in MEASURES.items()},
    **{other: Measure(*MEASURES[usual]) for usual, others in _OTHER_SPELLINGS.items() for other in others.split()},
    "fpmh": Measure(Fraction(1, 10**6), RATE),
    **dict.fromkeys(
        ("", "-", "fraction", "pu", "failures", "failure", "f", "demand", "start"), Measure(Fraction(1), NUMBER)
    ),
}
_MULTIPLES = {"k": 10**3, "thousand": 10**3, "million": 10**6, "billion": 10**9}
_FACTOR = re.compile(
    r"(?:[x×*] ?)?(?:10\^(?P<power>-?[0-9]{1,2})|(?P<number>[0-9]{1,12}(?:e[-+]?[0-9]{1,2})?)|"
    r"(?P<word>thousand|million|billion))? ?(?P<unit>.*)"
)
_MONEY = re.compile(r"(k?) ?(?:[$€£¥]|us\$|usd|eur|gbp|chf|cad|aud|jpy|cny|inr|dollars|euros?)")
_PREFIX_APART = re.compile(r"(?<![a-z])([kmg]|kilo|mega)[ _-](?=wh?(?![a-z])|watt)", re.IGNORECASE)
_WATT_HOURS = re.compile(r"(?<![a-z])([kmg]?w|\w*watt|[км]вт)[ _·*.-](h|hours?|ч)(?![a-z])", re.IGNORECASE)
_SCALED = re.compile(r"(?:[x×*] ?|[(\[])10+\b|\b10+ ?[kmg]?w|'000|10\^|thousand|[%$€£¥]", re.IGNORECASE)
_PER_STEP = re.compile(r"(?:[0-9]+ ?)?(?:interval|step|period|min|minutes)\b")


def measure_of(text: str) -> Measure | None:
    """A unit on its own: `Hrs`, `kWh`, `%`, `1/yr`, `failures per million hours`, `k$`. None where it is none."""
    text = " ".join(_joined(text).lower().strip("()[]{}. ").replace(",000", "000").split())
    above, *below = re.split(r"/|\bper\b", text.removesuffix("^-1"))
    if text.endswith("^-1") and not below:
        number, _, unit = above.rpartition(" ")
        above, below = number, [unit]
    factors = [_factor(side.strip()) for side in (above, *below)]
    if len(factors) > 2 or not factors[0] or not factors[-1]:
        return None
    if not below:
        return factors[0]
    return Measure(factors[0].size / factors[-1].size, factors[0].dimension.times(factors[-1].dimension.raised(-1)))


def power_or_energy(unit: str) -> Measure | None:
    measure = measure_of(unit)
    return measure if measure and measure.dimension in (POWER, ENERGY) else None


def _factor(text: str) -> Measure | None:
    found = _FACTOR.fullmatch(text)
    assert found
    size = Fraction(10) ** int(found["power"] or 0) * Fraction(found["number"] or 1) * _MULTIPLES.get(found["word"], 1)
    if money := _MONEY.fullmatch(found["unit"]):
        return Measure(size * _MULTIPLES.get(money[1], 1), NUMBER)
    unit = _MEASURES.get(found["unit"])
    return Measure(size * unit.size, unit.dimension) if unit and size else None


def _joined(text: str) -> str:
    """`k Wh`, `kW·h` and `kilowatt-hours` as one word."""
    return _WATT_HOURS.sub(r"\1\2", _PREFIX_APART.sub(r"\1", normalized(text[:200])))


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


def words_of(heading: str) -> list[str]:
    """`Electric Load (kW)`, `load_kw` and `LoadKW` as words in lower case."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|k[W])(?<!k)", " ", _joined(heading))
    return re.findall(r"[^\W\d_]+", parted.lower())


def load_measure(heading: str) -> Measure | None:
    """The one unit of power or energy that a heading names. None also for `$/kWh`, `W/m2` or `x1000 kW`."""
    text = _joined(heading).lower()
    words = words_of(heading)
    named = {word for word in words if word in _MEASURES and _MEASURES[word].dimension in (POWER, ENERGY)}
    if "w" in named and (len(named) > 1 or not re.search(r"[(\[]w[)\]]|(^|[ _])w$", text)):
        named.remove("w")  # As in `Wing W load`.
    if len(named) != 1 or _SCALED.search(text):
        return None
    word = named.pop()
    before, _, after = text.rpartition(word)
    if re.search(r"(\bper[ _]|_per_|[(\[][^()\[\]]*/ ?)$", before):
        return None
    per = re.match(r"[ _]?(?:/|per(?![a-z]))[ _]?([^()\[\]]*)", after)
    if not per or _PER_STEP.match(per[1]):
        return _MEASURES[word]
    rate = measure_of(f"{word}/{per[1]}")
    return rate if rate and rate.dimension == POWER else None


def time_measure(heading: str) -> Fraction | None:
    """The hours in the unit of time that a heading names, as `Hour` and `Time (min)` do."""
    units = [_MEASURES.get("h" if word in ("he", "stunde", "heure", "hora") else word) for word in words_of(heading)]
    return next((unit.size for unit in units if unit and unit.dimension == TIME and unit.size <= 1), None)
