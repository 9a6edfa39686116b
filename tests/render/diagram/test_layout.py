"""Where things stand in series-parallel drawings."""

from itertools import count, pairwise

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.render.diagram import layout
from rbd.render.diagram.shapes import Room
from tests.support import MODELS, system
from tests.support.geometry import Picture

FIGURES = "{ mtbf = 1000 h, mttr = 10 h, capacity = 1 MW }"
LABELS = st.sampled_from(["", "UPS", "Main incoming switchboard of the east wing", "W" * 40, "非常用発電機" * 3])
PLAIN_KINDS = ["series(", "parallel("]
ALL_KINDS = [*PLAIN_KINDS, "kofn(1, ", "standby(", "crews", "supply", "backup"]


def shapes(kinds, counts):
    """A shape is (label, copies, kind, members), and a unit has no members."""
    units = st.tuples(LABELS, counts, st.just(""), st.just([]))
    return st.recursive(
        units,
        lambda inner: st.tuples(
            st.none() | LABELS, counts, st.sampled_from(kinds), st.lists(inner | units, min_size=1, max_size=11)
        ),
        max_leaves=14,
    )


def model_of(shape):
    lines, numbers = [], count()

    def written(label, copies, kind, members):
        inside = [written(*member) for member in members]
        body = {
            "crews": f"parallel({', '.join(inside)}, crews = 1)",
            "supply": f"supply({', '.join(inside)}, load = 1 MW)",
            "backup": f"backup(series({', '.join(inside)}), hold = 1 h)",
        }.get(kind, f"{kind}{', '.join(inside)})")
        if label is not None:
            name = f"t{next(numbers)}"
            lines.append(f'type {name} "{label}" {f"= {body}" if members else FIGURES}')
            body = name
        return f"{copies} * {body}" if copies > 1 else body

    top = written(*shape)
    return "\n".join([*lines, f"system s = series({top})"])


def drawn(text, room=layout.PAGE):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "PAGE", room)
        return Picture(system(text).diagram(depth=99, headline=False))


ROOMS = st.sampled_from([layout.PAGE, Room(700, 300)])


@given(shapes(ALL_KINDS, st.sampled_from([1, 1, 1, 2, 5, 1000])), ROOMS)
@settings(max_examples=2 * settings().max_examples // 3)
def test_nothing_overlaps_or_crosses(shape, room):
    assert drawn(model_of(shape), room).faults() == {}


@given(shapes(PLAIN_KINDS, st.just(1)), ROOMS, st.randoms(use_true_random=True))
@settings(max_examples=settings().max_examples // 3)
def test_the_wires_conduct_just_when_the_system_works(shape, room, random):
    picture = drawn(model_of(shape), room)
    circuit, items = picture.circuit(), [item for _, item in picture.blocks]

    def works(shape, states):
        _, _, kind, members = shape
        results = [works(member, states) for member in members]
        return next(states) if not members else all(results) if kind == "series(" else any(results)

    for chance in (0.3, 0.5, 0.7, 0.8, 0.9, 1):
        up = [random.random() < chance for _ in items]
        failed = [item for item, is_up in zip(items, up, strict=True) if not is_up]
        assert nx.has_path(nx.restricted_view(circuit, failed, []), "in", "out") == works(shape, iter(up))


def blocks(how_many, start=0):
    names = [f"u{number}" for number in range(start, start + how_many)]
    return "".join(f"block {name} {FIGURES}\n" for name in names), ", ".join(names)


def test_the_main_line_is_straight_and_branches_are_in_written_order():
    picture = drawn(blocks(7)[0] + "system s = series(u0, parallel(u3, u1, series(u2, u4)), kofn(1, u5), u6)")
    middles = {name: (area.top + area.bottom) / 2 for name in blocks(7)[1].split(", ") if (area := picture.place(name))}
    assert {middles[name] for name in ("u0", "u1", "u5", "u6")} == {0}
    assert middles["u3"] < 0 < middles["u2"] == middles["u4"]
    assert all(picture.place(a).right < picture.place(b).left for a, b in pairwise(["u0", "u2", "u4", "u5", "u6"]))


@pytest.mark.parametrize("group", ["series(", "parallel(", "kofn(40, "])
def test_a_long_or_tall_group_wraps_in_reading_order(group):
    declarations, names = blocks(60)
    picture = Picture(system(f"{declarations}system s = {group}{names})").diagram(headline=False))
    assert picture.faults() == {}
    assert picture.width <= layout.PAGE.width
    assert picture.height <= layout.PAGE.height
    areas = [picture.place(name) for name in names.split(", ")]
    reading_order = (lambda a: (a.top, a.left)) if group == "series(" else (lambda a: (a.left, a.top))
    assert areas == sorted(areas, key=reading_order)
    circuit, items = picture.circuit(), [item for _, item in picture.blocks]
    for item in items[::7]:
        failed = [item] if group == "series(" else [other for other in items if other is not item]
        assert nx.has_path(nx.restricted_view(circuit, failed, []), "in", "out") == (group != "series(")


def test_500_blocks_in_a_row_fit_a_page_by_their_names():
    declarations, names = blocks(500)
    diagram = system(f"{declarations}system s = series({names})").diagram(headline=False)
    picture = Picture(diagram)
    assert len(picture.blocks) == 500
    assert max(picture.width, picture.height) < 2500
    assert diagram.notes == ["The units' figures are left off, to fit the page."]


def test_deep_nesting_needs_no_recursion():
    text = f"type x {FIGURES}\nsystem s = {'parallel(x, series(x, ' * 260}x{'))' * 260}"
    assert len(Picture(system(text).diagram(headline=False)).blocks) == 521


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.rbd")), ids=lambda path: path.name)
def test_bundled_models(path):
    for each in rbd.load(path).systems.values():
        assert Picture(each.diagram(depth=99, headline=False)).faults() == {}
