"""Open-PSA text for tests, and SCRAM's opinion of it."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import rbd

TIME = "<system-mission-time/>"

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="scram is not installed")


def tag(name, *content, **attributes):
    """Numbers among the content become `<float>`."""
    inside = "".join(each if isinstance(each, str) else f'<float value="{each!r}"/>' for each in content)
    return f"<{name}{''.join(f' {key}={value!r}' for key, value in attributes.items())}>{inside}</{name}>\n"


def _named(element):
    return lambda name, *content, **attributes: tag(element, *content, **attributes).replace(">", f' name="{name}">', 1)


gate, basic, house, parameter, component = (
    _named(f"define-{kind}") for kind in ("gate", "basic-event", "house-event", "parameter", "component")
)
event, value_of = _named("event"), _named("parameter")


def document(*definitions):
    return f'<?xml version="1.0"?>\n<opsa-mef>\n{_named("define-fault-tree")("ft", *definitions)}</opsa-mef>\n'


def load_xml(content, folder):
    path = Path(folder, "tree.xml")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rbd.load(path)


def scram_report(path, hours, *more):
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "--mission-time", hours, *more, path]
    process = subprocess.run(list(map(str, command)), capture_output=True, check=False)
    assert process.returncode == 0, process.stderr.decode()
    return ElementTree.fromstring(process.stdout)


def by_scram(path, hours, *others):
    """Each top gate's probability, to six digits, and number of minimal cut sets. SCRAM validates the file first."""
    results = scram_report(path, hours, *others).iter("sum-of-products")
    return {each.get("name"): (float(each.get("probability")), int(each.get("products"))) for each in results}
