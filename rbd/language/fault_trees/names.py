"""Open-PSA names, which may hold hyphens and dots or be our keywords, as names in a model."""

import unicodedata
from collections.abc import Iterable, Sequence

from rbd.formats.open_psa.definitions import Defined
from rbd.language.scopes import BUILT_IN_VALUES
from rbd.language.syntax import Name
from rbd.model.dimensions import MEASURES

LOCAL_NAMES = ("on_demand", "unit")
"""The blocks inside a basic event that fails on demand and is repaired."""

_RESERVED = {*MEASURES, *BUILT_IN_VALUES, *LOCAL_NAMES}
_KEYWORDS = {
    "model",
    "import",
    "param",
    "type",
    "block",
    "system",
    "require",
    "with",
    "network",
    "junction",
    "in",
    "out",
}


def model_names(definitions: Sequence[Defined], *, spelt: bool) -> dict[Defined, str]:
    """Each keeps its name, but for a parameter that shares it with an event, a unit of measure or `t`.

    If `spelt`, they are also names that a model file can spell.
    """
    events = {defined.name for defined in definitions if defined.kind != "parameter"}
    taken = {*(defined.name for defined in definitions), *_RESERVED}
    names = {}
    for defined in definitions:
        name = defined.name
        if defined.kind == "parameter" and (name in events or name in _RESERVED):
            name = _unused(name, taken)
        names[defined] = name
    spelling = spellings(names.values()) if spelt else {}
    return {defined: spelling.get(name, name) for defined, name in names.items()}


def heading(defined: Defined, names: dict[Defined, str]) -> tuple[Name, str]:
    """A declaration's name and label. A name that had to change stays as the label, where there is no other."""
    label = defined.element.label or ("" if names[defined] == defined.name else defined.name)
    return Name(defined.element.span, names[defined]), label


def spellings(names: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name that is none, or is a keyword: `pump-1` becomes `pump_1`."""
    listed = list(names)
    taken = {*listed, *_KEYWORDS, *_RESERVED}
    spelt = {}
    for name in listed:
        if name in _KEYWORDS or not name.isidentifier() or not unicodedata.is_normalized("NFC", name):
            plain = "".join(each if f"_{each}".isidentifier() else "_" for each in unicodedata.normalize("NFC", name))
            spelt[name] = _unused(plain if plain.isidentifier() else f"_{plain}", taken)
    return spelt


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name
