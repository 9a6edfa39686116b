"""Each release's results, signatures and options still hold. Edit releases/ only to mend a wrong figure."""

import json
from pathlib import Path

import pytest

from tests.compatibility import recording
from tests.compatibility.promise import option_breaks, result_breaks, signature_breaks

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).with_name("releases").glob("*.json")}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("examples"))
        recording.copy_examples()
        yield


@pytest.mark.parametrize(("version", "line"), [(v, line) for v in sorted(RELEASES) for line in RELEASES[v]["results"]])
def test_a_command_keeps_its_json(version, line, examples):
    old_status, old = RELEASES[version]["results"][line]
    # The figures that these add to the release's are estimates, which would take seconds at the usual precision.
    is_estimated = line.startswith(("importance", "cuts", "draw"))
    status, new = recording.run(line + " --precision 50%" * is_estimated)
    assert status == old_status
    assert list(result_breaks(old, recording.essence(new))) == []


@pytest.mark.parametrize("version", sorted(RELEASES))
def test_signatures_and_options_stay(version):
    assert list(signature_breaks(RELEASES[version]["signatures"], recording.signatures())) == []
    assert list(option_breaks(RELEASES[version]["options"], recording.options())) == []


def simulated(mean, low, high):
    return {"mean": mean, "low": low, "high": high}


def function(positional=("a",), required=("a",), **defaults):
    return {"f": {"positional": list(positional), "required": list(required), "defaults": defaults}}


@pytest.mark.parametrize(
    ("breaks", "old", "allowed", "broken"),
    [
        (result_breaks, {"a": None}, {"a": 1.0, "b": 2.0}, {"b": 2.0}),
        (result_breaks, [1e-12], [1.000000001e-12], [1.000001e-12]),
        (result_breaks, {"a": 1.0}, {"a": 1}, {"a": None}),
        (result_breaks, {"a": {"value": 5.0, "within": 0.1}}, {"a": 5.15}, {"a": 5.3}),
        (result_breaks, simulated(5.0, 4.0, 6.0), simulated(7.0, 6.1, 8.0), simulated(10.0, 9.0, 11.0)),
        (result_breaks, simulated(None, 90.0, "Infinity"), simulated(80.0, 20.0, 900.0), simulated(5.0, 4.0, 6.0)),
        (signature_breaks, function(b="1"), function(b="1", c="2"), function(b="2")),
        (signature_breaks, function(), function("ab", "", a="0", b="0"), function("ba", b="0")),
        (signature_breaks, function(), function() | {"g": "attribute"}, function("ab", "ab")),
        (option_breaks, {"c": {"-a": {}}}, {"c": {"-a": {}, "-b": {}}, "d": {}}, {"c": {"-a": {"flag": True}}}),
        (option_breaks, {"c": {"-a": {}}}, {"c": {"-a": {"repeatable": True}}}, {}),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(breaks, old, allowed, broken):
    assert not list(breaks(old, allowed))
    assert list(breaks(old, broken))
