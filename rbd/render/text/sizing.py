"""The result of sizing storage, as text."""

from collections.abc import Mapping
from typing import Any

from rbd.model.dimensions import ENERGY, POWER
from rbd.render.text import numbers
from rbd.render.text.tables import note_lines, text_table

_MEANINGS = {
    "outages": "share of outages that outlast the store",
    "downtime": "share of down time in those outages",
    "unavailability": "share of down time that is left",
}


def sizing_text(result: Mapping[str, Any]) -> str:
    rows = [
        [
            f"{name} (recommended)" if name == result["recommended"] else name,
            _MEANINGS[name],
            numbers.duration(sized["hold"]),
            numbers.duration(sized["duration"]),
            numbers.quantity(sized["energy"], ENERGY),
        ]
        for name, sized in result["criteria"].items()
    ]
    advice = f"Size by `{result['recommended']}`: only it meets an availability target for every outage distribution."
    return "\n\n".join(
        [
            f"Power {numbers.quantity(result['power'], POWER)}, alpha = {numbers.number(result['alpha'])}",
            text_table(["criterion", "alpha is the", "hold", "duration", "energy"], rows, "<<"),
            note_lines([advice, *result["notes"]]),
        ]
    )
