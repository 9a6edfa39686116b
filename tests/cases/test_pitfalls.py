"""Small inputs that other reliability tools get wrong."""

import math

import pytest

import rbd
from tests.support import MODELS, close, errors_of, system

UNIT = "type x { mtbf = 1000 h, mttr = 10 h }\n"


@pytest.mark.parametrize(
    ("structure", "unavailability"),
    [("kofn(2, 3 * x)", 0.104), ("kofn(1, 3 * x)", 0.008), ("kofn(3, 3 * x)", 0.488), ("kofn(2, x, x, x)", 0.104)],
)
def test_k_counts_working_units(structure, unavailability):
    assert system(f"type x {{ unavailability = 0.2 }}\nsystem s = {structure}").unavailability == close(unavailability)


@pytest.mark.parametrize(("keyword", "unavailability"), [("block", 0.109), ("type", 0.0361)])
def test_a_shared_feed_counts_once(keyword, unavailability):
    text = f"""
        {keyword} feed {{ unavailability = 0.1 }}
        type x {{ unavailability = 0.1 }}
        system s = parallel(series(feed, x), series(feed, x))"""
    assert system(text).unavailability == close(unavailability)


def test_a_yearly_rate():
    assert system("system s { rate = 0.1 / yr }").unreliability(8760) == close(0.0951626, 6)


@pytest.mark.parametrize("rate", ["4 / 1e6 h", "4000 FIT"])
def test_spellings_of_a_rate(rate):
    assert system(f"system s {{ rate = {rate}, mttr = 1 h }}").mtbf == close(250_000)


def test_eighteen_nines_are_not_100_percent(cli):
    text = "type x { mtbf = 1e6 h, mttr = 1 h }\nsystem s = parallel(3 * x)"
    assert system(text).unavailability == close(9.99997000006e-19, 12)
    table = cli("eval", "model.rbd", "--metric", "availability", model=text).stdout
    assert "18 nines" in table
    assert "100 %" not in table


def test_two_in_series():
    s = system(UNIT + "system s = series(2 * x)")
    assert (s.mtbf, s.mttr) == close((500, 10.05))


def test_each_mtbf_of_a_pair():
    s = system(UNIT + "system s = parallel(2 * x)")
    assert (s.mttf, s.mtbf) == close((1500, 51_000), 12)
    assert s.reliability(1000) == close(0.6004236, 7)


def test_bridge():
    bridge = rbd.load(MODELS / "bridge.rbd")["bridge"]
    assert bridge.availability == close(0.9998020475)
    assert bridge.failure_frequency == close(3.97750716e-5, 8)
    assert bridge.mttf == close(49_000 / 60, 12)


def test_twenty_of_forty():
    exact = sum(math.comb(40, down) * 9 ** (40 - down) for down in range(21, 41)) / 10**40
    assert exact == close(1.95966e-11, 5)
    assert system("type x { unavailability = 0.1 }\nsystem s = kofn(20, 40 * x)").unavailability == close(exact, 12)


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("block z { availability = 1.5 }", "1.5 %"),
        ("block z { rate = -1 / yr }", "zero or more"),
        ("block z = kofn(4, a, b, c)", "at most 3"),
        ("block z { mtfb = 1 h }", "`mtbf`"),
        ("block z = series(a, utilty)", "`utility`"),
        ("block z { mtbf = 1000 }", "`1000 h`"),
        ("block z { mtbf = 100,000 h }", "`100_000`"),
        ("block z { mtbf = 9 h, mttr = 5 kW }", " h`"),
    ],
)
def test_an_error_is_at_its_line_with_the_mend(line, mend):
    (error,) = errors_of(f"{UNIT}block a, b, c, utility : x\n{line}\nsystem s = z")
    assert error.line == 3
    assert mend in error.mend


def test_a_loop_is_named():
    (error,) = errors_of("block a = series(b)\nblock b = series(a)\nsystem s = a")
    assert "a -> b -> a" in error.message


def test_a_network_needs_a_path():
    (error,) = errors_of(UNIT + "block a, b : x\nsystem s = network { in -> a, b -> out }")
    assert "no path" in error.message


@pytest.mark.parametrize("link", ["in -> b", "b -> out", "a -- b"])
def test_a_node_on_no_path_is_a_warning(link):
    model = rbd.loads(UNIT + f"block a, b : x\nsystem s = network {{ in -> a -> out, {link} }}")
    assert [warning.message for warning in model.warnings] == ["`b` is on no path from `in` to `out`"]
    assert model["s"].mtbf == close(1000)
