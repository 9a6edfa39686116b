"""What the tests share."""

from pathlib import Path

import pytest

import rbd

ROOT = Path(__file__).parents[2]
MODELS = ROOT / "models"


def close(expected, digits=10):
    """Equal to so many significant digits, however small the value."""
    return pytest.approx(expected, rel=10.0**-digits, abs=0)


def system(text):
    """The system `s` of a model. It refuses what no exact method covers, so no estimate passes for an exact figure."""
    return rbd.loads(text).with_estimation(exact=True)["s"]


def estimable(text):
    """The same, with estimates."""
    return rbd.loads(text)["s"]


def errors_of(text):
    with pytest.raises(rbd.ModelError) as raised:
        rbd.loads(text)
    return raised.value.diagnostics
