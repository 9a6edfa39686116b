import pytest

import rbd
from tests.support import close, errors_of, system

X = "type x { unavailability = 0.1 }\n"


def messages(text):
    return [warning.message for warning in rbd.loads(text).warnings]


def test_units_get_stable_names():
    text = """
        system s = series(ups, bus, x, 1 * rack, 2 * series(y, y))
        block ups = kofn(2, 2 * train, train)
        type train = series(x, y)
        type rack = parallel(series(feed, x), feed) with { block feed : x }
        type y : x
        block bus : x
    """
    assert set(system(X + text).units) == {
        *(f"ups.train[{number}].{part}" for number in (1, 2, 3) for part in "xy"),
        *(f"s.y[{number}]" for number in (1, 2, 3, 4)),
        *("bus", "s.x", "s.rack[1].feed", "s.rack[1].x"),
    }


def test_each_instance_has_its_own_local_blocks():
    rack = "type rack = parallel(series(feed, x), series(feed, x)) with {\n block feed : x\n}\n"
    for racks in ("2 * rack", "rack, rack", "a, b"):
        text = X + rack + f"block a, b : rack\nsystem s = parallel({racks})"
        assert system(text).unavailability == close(0.109**2)


def test_a_local_type_sees_its_own_instances_block():
    text = """
        type rack = parallel(2 * leg) with { block feed : x, type leg = series(feed, x) }
        system s = parallel(2 * rack)"""
    assert system(X + text).unavailability == close(0.109**2)


def test_many_copies_on_a_shared_feed_are_never_written_out():
    text = (
        "block feed { unavailability = 0.1 }\ntype x { availability = 1e-6 }\n"
        "system s = parallel(1_000_000 * series(feed, x))"
    )
    assert system(text).availability == close(0.9 * (1 - (1 - 1e-6) ** 1e6), 9)


def test_no_copies_leave_the_other_members():
    assert system(X + "param spares = 0\nsystem s = parallel(x, spares * x)").unavailability == close(0.1)


def test_a_block_listed_twice_counts_once():
    model = rbd.loads(X + "block a, b : x\nsystem s = kofn(2, a, a, b)")
    assert model["s"].availability == close(0.81)
    assert "twice" in model.warnings[0].message


@pytest.mark.parametrize(
    ("fields", "mtbf", "mttr"),
    [
        ("", 1000, 10),
        ("{ rate = 1 / 500 h }", 500, 10),
        ("{ repair = fixed(4 h) }", 1000, 4),
        ("{ life = weibull(shape = 2, mean = 300 h) }", 300, 10),
    ],
)
def test_a_derived_field_replaces_its_alternatives(fields, mtbf, mttr):
    s = system(f"type base {{ mtbf = 1000 h, mttr = 10 h }}\ntype big : base {fields}\nsystem s = big")
    assert (s.mtbf, s.mttr) == close((mtbf, mttr))


@pytest.mark.parametrize("fields", ["availability = 99 %, mtbf = 990 h", "unavailability = 1 %, mttr = 10 h"])
def test_availability_with_one_time_gives_the_other(fields):
    s = system(f"system s {{ {fields} }}")
    assert (s.mtbf, s.mttr, s.availability) == close((990, 10, 0.99))


def test_a_base_type_may_be_partial():
    assert system("type base { mttr = 1 h }\nsystem s : base { mtbf = 9 h }").availability == close(0.9)


def test_function_and_field_names_are_not_reserved():
    text = "param load = 0.1\nblock supply, series { unavailability = load }\nsystem s = series(supply, series)"
    assert system(text).availability == close(0.81)


def test_unicode_names_and_labels():
    names = "Überwachung, 電源, बिजली"
    model = rbd.loads(f'block {names} {{ mtbf = 3 h }}\nsystem s "a ""b"" \\N" = series({names})')
    assert model["s"].mttf == close(1)
    assert model["s"].label == 'a "b" \\N'


def test_line_breaks():
    text = """
        type x
        {
          mtbf = 10 h,   # a comment
          mttr =
            1 h

        }
        system s = series(
          x,
          network { junction p,
                    q
            in -> x
               -> p -> q -> out },
          a,
        )
        with { block a : x }
    """
    assert system(text).mttf == close(10 / 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("block b : x\nsystem s = series(3 * b)", "declare it as a `type`"),
        ("block b : x\nsystem s = series(3 * series(b))", "same blocks"),
        ("param n = 2\nsystem s = series(n + 1 * x)", "`(n + 1) * x`"),
        ("system s = series(x * 3)", "`3 * x`"),
        ("system s = series(2.5 * x)", "whole number"),
        ("system s = 3 * x", "inside a group"),
        ("system s = series()", "no members"),
        ("system s = kofn(0, x)", "1 or more"),
        ("system s = kofn(x, x)", "is a type"),
        ("system s = paralel(x, x)", "`parallel`"),
        ("system s = series(x, x, crews = 1)", "has no `crews`"),
        ("system s = backup(x)", "needs `hold`"),
        ("system s = backup(x, x, x, hold = 1 h)", "at most one store"),
        ("param p = 1\nsystem s = series(p)", "is a param"),
        ("block x : x", "already declared on line 1"),
        ("block b : x\nblock c : b", "is a block"),
        ("type g = series(x)\nblock b : g { mttr = 1 h }", "has no fields"),
        ("system s { mtbf = 1 h, rate = 1 / h }", "contradicts `mtbf`"),
        ("system s { mtbf = 1 h, mtbf = 2 h }", "given twice"),
        ("system s { mtbf = 9 h, mttr = 1 h, availability = 0.5 }", "two of the three"),
        ("system s { mtbf = 9 h, reliability = 0.5 }", "contradicts"),
        ("system s { mtbf = 9 h, availability = 1 }", "no repair time"),
        ("system s { mttr = 9 h }", "no way to fail"),
        ("system s { mtbf = 0 h }", "more than zero"),
        ("system s { mtbf = t }", "can't depend on the time"),
        ("system s { life = 9 h }", "`mtbf = 9 h`"),
        ("system s { mtbf = fixed(9 h) }", "`life = fixed(9 h)`"),
        ("system s { lambda = 1 / h }", "`rate`"),
        ("system s { mtbf = 9 h, source = 3 }", "must be text"),
        ("system s { fts = estimate(0.9, low = 0.5, high = 1.2) }", "interval"),
        ("block b : x { beta = 0.1 }", "belongs on a type"),
        ("block p : x\nsystem s = network { junction p, in -> p -> out }", "already declared"),
        ("system s = x\nrequire s.reliability >= 0.9", "reliability(14 d)"),
        ("system s = x\nrequire s.mtbf(1 h) >= 9 h", "takes no time"),
        ("system s = x\nrequire s.mtbf >= 9", "`9 h`"),
        ("system s = x\nrequire s.availability >= 99.9", "`99.9 %`"),
        ("system s = x\nrequire s.availability == 1", "can't use"),
        ("system s = x\nrequire ss.availability >= 1", "`s`"),
        ('model "a"\nmodel "b"', "already has a title"),
        ('model "a', "never closed"),
        ("system s = series(x, x]", "needs its `)`"),
        ("param out = 3", "keyword"),
        ("// note", "`#`"),
    ],
)
def test_mistake(text, words):
    (error,) = errors_of(X + text)
    assert words in f"{error.message}\n{error.mend}"
    assert error.line == 1 + len(text.split("\n"))


def test_all_errors_come_at_once_and_none_cascades():
    errors = errors_of(
        "type a { mtbf = 100,000 h }\n"
        "block b { mtbf = 1000, mtr = 5 h }\n"
        "blok c { mtbf = 1 h }\n"
        "block e = series(a, b, c\n"
        "system s = kofn(9, a, b, c, e, missing)\n"
    )
    places = [(1, 17), (2, 18), (2, 24), (3, 1), (4, 17), (5, 17), (5, 32)]
    assert [(error.line, error.column) for error in errors] == places


def test_an_error_shows_place_line_caret_and_mend():
    with pytest.raises(rbd.ModelError) as raised:
        rbd.loads("\n\tblock b { mtbf = 10 Hrs }", name="hall.rbd")
    assert str(raised.value).split("\n") == [
        "hall.rbd:2:22: error: `Hrs` is not a unit",
        "   block b { mtbf = 10 Hrs }",
        "                       ^^^",
        "  did you mean `hrs`?",
    ]


def test_slips_are_warnings():
    unused = messages(X + "param p = 1\nblock b : x\nsystem s = x")
    assert unused == ["param `p` is never used", "block `b` is never used"]
    assert "longer than the up time" in messages("system s { mtbf = 6 h, mttr = 1000 h }")[0]
    assert "never fails" in messages("system s { cost = 5 }")[0]
    assert "never fails" in messages(X + "system s = network { in -> out, in -> x -> out }")[0]


def test_a_file_of_parts_has_nothing_unused():
    assert messages(X) == []


def test_deep_structures():
    inline = "series(x, " * 1500 + "x" + ")" * 1500
    assert system(f"type x {{ mtbf = 1501 h }}\nsystem s = {inline}").mttf == close(1)
    chain = "".join(f"block b{number} = series(b{number + 1}, x)\n" for number in range(3000))
    s = system("type x { availability = 0.999 }\nblock b3000 : x\nsystem s = b0\n" + chain)
    assert s.availability == close(0.999**3001)
