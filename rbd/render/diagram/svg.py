"""Graphviz's SVG, made fit for a web page and for version control."""

from __future__ import annotations

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

from defusedxml.ElementTree import fromstring

from rbd.render.diagram.lettering import FONTS, plain

_NAMESPACE = "http://www.w3.org/2000/svg"


def tidy_svg(rendered: bytes, title: str, tooltips: Mapping[str, str], prefix: str) -> str:
    """Graphviz's comments, ids and tooltips go, and the parts of each box in `tooltips` gather in one group."""
    original = fromstring(rendered)
    for element in original.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.tail = "\n"
        if element.attrib.pop("font-family", "").endswith("Bold"):
            element.set("font-weight", "bold")
    sizes = {name: original.attrib[name] for name in ("width", "height", "viewBox")}
    svg = Element("svg", {"xmlns": _NAMESPACE, **sizes, "role": "img", "font-family": FONTS})
    SubElement(svg, "title").text = plain(title)
    canvas = SubElement(svg, "g", transform=original[0].attrib["transform"])
    boxes: dict[str, Element] = {}
    for group in original[0].findall("g"):
        classes = group.get("class", "").split()
        parent = canvas
        if name := next((name for name in classes if name in tooltips), None):
            if name not in boxes:
                boxes[name] = SubElement(canvas, "g", {"id": element_id(prefix, name), "class": "block"})
                SubElement(boxes[name], "title").text = plain(tooltips[name])
            parent = boxes[name]
        for part in group:
            if part.tag != "title":
                part.attrib.update({"class": "outline"} if "outline" in classes else {})
                parent.append(part)
    return tostring(svg, encoding="unicode") + "\n"


def element_id(prefix: str, box: str) -> str:
    return f"{prefix}-{box}"
