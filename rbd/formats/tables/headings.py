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
    "s": "secs sek sekunden secondes segundos",
    "min": "mins minuten minutos minuti мин",
    "h": "std stunde stunden heure heures hora horas ora ore uur uren timmar godzina ч час",
    "d": "tage jours días dias giorni dagen",
    "wk": "wks",
    "month": "mo",
    "yr": "y a yrs annum jahr jahre an ans año años anno anni jaar год",
    "FIT": "fits",
    "W": "watt watts вт",
    "kW": "kwe kilowatt kilowatts квт 千瓦",
    "MW": "mwe megawatt megawatts мвт",
    "Wh": "watth втч",
    "kWh": "kilowatth kwhe kwhs kwu квтч 千瓦时",
    "MWh": "megawatth mwhe мвтч",
    "%": "percent pct",
}
_JOULES = {
    f"{prefix}j": Measure(Fraction(1000**power, 3_600_000), ENERGY) for power, prefix in enumerate(("", "k", "m", "g"))
}
_ONE = Measure(Fraction(1), NUMBER)
_MEASURES = {
    **_JOULES,
    "joules": _JOULES["j"],
    "万kw": Measure(Fraction(10_000), POWER),
    "万kwh": Measure(Fraction(10_000), ENERGY),
    **{spelling.lower(): Measure(*measure) for spelling, measure in MEASURES.items()},
    **{other: Measure(*MEASURES[usual]) for usual, others in _OTHER_SPELLINGS.items() for other in others.split()},
    "‰": Measure(Fraction(1, 1000), NUMBER),
    "fpmh": Measure(Fraction(1, 10**6), RATE),
    **dict.fromkeys(("", "-", "fraction", "pu", "p.u", "demand", "start", "repair", "repairs", "outage"), _ONE),
    **dict.fromkeys(("failures", "failure", "f", "fail", "faults", "occ", "occurrences", "outages", "events"), _ONE),
}
_MULTIPLES = {"k": 10**3, "thousand": 10**3, "million": 10**6, "mio": 10**6, "billion": 10**9}
# A superscript that is pasted as text falls to the line: `106` and `10-6` are powers of ten. `10e6` may be either.
_FACTOR = re.compile(
    r"(?:[x×*·] ?)?(?:(?:10(?:\^|\*\*|(?=-[0-9]|(?:[1-9]|1[0-2])(?![0-9])))|e(?=[-+]?[0-9]))(?P<power>[-+]?[0-9]{1,2})|"
    r"(?!10e)(?P<number>[0-9]{1,12}(?:e[-+]?[0-9]{1,2})?)|(?P<word>thousand|million|mio|billion)\.?)? ?(?P<unit>.*)"
)
_OF_ONE_UNIT = re.compile(r"\b(?:unit|component|item|device|operating|calendar)(?:[ -]|/| per )(?!per\b)(?=\w)")
_THOUSANDS = re.compile(r"(?<=[0-9])[,. '](?=000(?![0-9]))")
_MONEY = re.compile(r"(k?) ?(?:[$€£¥]|us\$|usd|eur|gbp|chf|cad|aud|jpy|cny|inr|dollars|euros?)")
_PREFIX_APART = re.compile(r"(?<![a-z])([kmg]|kilo|mega)[ _-](?=wh?(?![a-z])|watt)", re.IGNORECASE)
_WATT_HOURS = re.compile(
    r"(?<![a-z])([kmg]?w|(?:kilo|mega)?watt|[км]?вт)s? ?[_·⋅∙•*×x.‐–(-]? ?"
    r"(?:h|hrs?|hours?|std|stunden?|heures?|horas?|ora|uur|timer|timmar|(ч|час))(?![^\W\d_])",
    re.IGNORECASE,
)
_SCALED = re.compile(
    r"(?:[x×*] ?|[(\[])10+\b(?! ?-?min)|\b10+ ?[kmg]?w|'000|\b000s?\b|10\^|[%$€£¥]|"
    r"[(\[][0-9][0-9.,e+-]* ?[kmg]?wh?[)\]]|"
    r"wh? ?[x×*] ?[0-9]|\b[x×] ?[0-9]|\b(?:tens|hundreds?|thousands?|millions?|tausend|tsd|mio|milliers|miles de|тыс)\b"
)
_INTERVAL = re.compile(
    r"(?<![0-9.,:])(?P<minutes>[0-9]{1,3})[ _-]?(?:min(?:s|ut[a-z]*)?(?![a-z])|分)|"
    r"(?P<half>half[ _-]?hour|halbstünd|demi-heure)|(?P<quarter>quarter[ _-]?hour|viertelst|quart d.heure|kwartier)|"
    r"hourly|stündlich"
)
_PER_STEP = re.compile(r"(?:[0-9]+ ?)?(?:interval|step|period|min|minutes)\b")


def measure_of(text: str) -> Measure | None:
    """A unit on its own: `Hrs`, `kWh`, `%`, `1/yr`, `failures per million hours`, `k$`. None where it is none."""
    text = _OF_ONE_UNIT.sub("", _THOUSANDS.sub("", " ".join(_joined(text).lower().strip("()[]{}. ").split())))
    text = re.sub(r"(?<=[a-z])-1$", "^-1", text)
    above, *below = re.split(r"/|\b(?:per|pro|par|por)\b", text.removesuffix("^-1"))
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
    """`k Wh`, `kW·h`, `kW-hr` and `kilowatt-hours` as one word."""
    apart = _PREFIX_APART.sub(r"\1", normalized(text[:200]))
    return _WATT_HOURS.sub(lambda found: found[1] + ("ч" if found[2] else "h"), apart)


def words_of(heading: str) -> list[str]:
    """`Electric Load (kW)`, `load_kw` and `LoadKW` as words in lower case."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|k[W])(?<!k)", " ", _joined(heading))
    return re.findall(r"[^\W\d_]+", parted.lower())


def load_measure(heading: str) -> Measure | None:
    """The one unit of power or energy that a heading names. None also for `$/kWh`, `W/m2` or `x1000 kW`."""
    text = _joined(heading).lower()
    words = words_of(heading)
    named = {word for word in words if word in _MEASURES and _MEASURES[word].dimension in (POWER, ENERGY)}
    for short in (*_JOULES, "w"):  # As in `Wing W load`.
        if short in named and (len(named) > 1 or not re.search(rf"[(\[]{short}[)\]]|(^|[ _]){short}$", text)):
            named.remove(short)
    if len(named) != 1 or _SCALED.search(text):
        return None
    word = named.pop()
    before, _, after = text.rpartition(word)
    if re.search(r"(\bper[ _]|_per_|[(\[][^()\[\]]*/ ?)$", before):
        return None
    times = re.match(r" ?([·⋅∙•*×]|[-.]) ?([^\W\d_]+)", after)
    if times and (times[1] not in "-." or _MEASURES.get(times[2], _ONE).dimension == TIME or "energ" in text):
        return None  # `kW-min` is an energy, or a minimum.
    per = re.match(r"[ _]?(?:/|per(?![a-z]))[ _]?([^()\[\]]*)", after)
    if not per or _PER_STEP.match(per[1]):
        return _MEASURES[word]
    rate = measure_of(f"{word}/{per[1]}")
    return rate if rate and rate.dimension == POWER else None


def is_in_joules(measure: Measure | None) -> bool:
    return measure in _JOULES.values()


def unit_name(measure: Measure) -> str:
    """Empty for an amount such as 0.9 kW."""
    joules = {name.upper().replace("K", "k"): known for name, known in _JOULES.items()}
    return next((name for name, known in {**MEASURES, **joules}.items() if known == measure), "")


def names_other_unit(heading: str) -> bool:
    """Whether a heading has a unit, or a scaled one, that `load_measure` doesn't take: `(°C)`, `kVA`, `x1000 kW`."""
    words = set(words_of(heading))
    if load_measure(heading):
        return False
    if re.search(r"[%°$€£¥]|[(\[](?:[VACFK]|k[VA]|Hz|m\^?3|[^()\[\]]+/[^()\[\]]+)[)\]]", normalized(heading[:200])):
        return True
    return any(
        re.fullmatch(r"[kmg]?va(rh?|h)?|[kmg]wh?|wh|(k|mm)?btu|therms?|ccf|amps?|volts?", word) for word in words
    )


def named_interval(text: str) -> int | None:
    """The seconds in `kWh/15min`, `half-hourly` or `[J](Hourly)`."""
    found = _INTERVAL.search(normalized(text[:200]).lower())
    return 60 * int(found["minutes"] or (30 if found["half"] else 15 if found["quarter"] else 60)) if found else None


def time_measure(heading: str) -> Fraction | None:
    """The hours in the unit of time that a heading names, as `Hour` and `Time (min)` do."""
    units = [_MEASURES.get("h" if word in ("he", "hb", "時") else word) for word in words_of(heading)]
    return next((unit.size for unit in units if unit and unit.dimension == TIME and unit.size <= 1), None)
