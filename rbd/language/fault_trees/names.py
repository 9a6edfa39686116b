"""Open-PSA names, which may hold hyphens and dots or be our keywords, as names in a model."""

import unicodedata
from collections.abc import Iterable

from rbd.formats.open_psa.definitions import EVENTS, Defined, Definitions
from rbd.language.scopes import BUILT_IN_VALUES
from rbd.language.syntax import Name
from rbd.model.dimensions import MEASURES

LOCAL_NAMES = ("on_demand", "unit")
"""The blocks inside a basic event that takes two: see `block_of`."""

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


class Names:
    """Each definition keeps its name, but for a parameter that shares it with an event, a unit of measure or `t`.

    If `spelt`, they are also names that a model file can spell.
    """

    def __init__(self, definitions: Definitions, *, spelt: bool) -> None:
        listed = definitions.of_kind(*EVENTS, "parameter")
        events = {defined.name for defined in listed if defined.kind != "parameter"}
        self._taken = {*(defined.name for defined in listed), *_RESERVED}
        self._spelt = spelt
        names = {}
        for defined in listed:
            name = defined.name
            if defined.kind == "parameter" and (name in events or name in _RESERVED):
                name = _unused(name, self._taken)
            names[defined] = name
        spelling = spellings(names.values()) if spelt else {}
        self._names = {defined: spelling.get(name, name) for defined, name in names.items()}
        self._taken.update(spelling.values(), _KEYWORDS)

    def __getitem__(self, defined: Defined) -> str:
        return self._names[defined]

    def heading(self, defined: Defined) -> tuple[Name, str]:
        """A declaration's name and label. A name that had to change stays as the label, where there is no other."""
        label = defined.element.label or ("" if self[defined] == defined.name else defined.name)
        return Name(defined.element.span, self[defined]), label

    def fresh(self, wanted: str) -> str:
        """For something that has no name in the file."""
        return _unused(_identifier(wanted) if self._spelt else wanted, self._taken)


def spellings(names: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name that is none, or is a keyword: `pump-1` becomes `pump_1`."""
    listed = list(names)
    taken = {*listed, *_KEYWORDS, *_RESERVED}
    spelt = {}
    for name in listed:
        if name in _KEYWORDS or not name.isidentifier() or not unicodedata.is_normalized("NFC", name):
            spelt[name] = _unused(_identifier(name), taken)
    return spelt


def _identifier(name: str) -> str:
    plain = "".join(each if f"_{each}".isidentifier() else "_" for each in unicodedata.normalize("NFC", name))
    return plain if plain.isidentifier() else f"_{plain}"


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name
