"""The race of variable orders, which only large modules reach unless its budgets are made small."""

from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from rbd.engines.bdd import builder as diagram_builder
from rbd.engines.bdd import variable_orders
from tests.support import close, system
from tests.support.plants import networks, plants


@given(st.one_of(plants(), networks()), st.integers(0, 2), st.sampled_from([0, 10**9]))
@settings(max_examples=settings().max_examples // 2)
def test_each_order_gives_the_same_chances_after_a_restart(plant, winner, allowance):
    orders = variable_orders.Circuit.contending_orders
    with (
        mock.patch.multiple(
            diagram_builder, _QUICK_NODES=0, _RACE_NODES=1, _NODES_PER_CACHE_ENTRY=10**4, _NEAR_THE_END=1e-9
        ),
        mock.patch.multiple(variable_orders, _MOST_CELLS=allowance, _MOST_WEIGHINGS=allowance),
        mock.patch.object(variable_orders.Circuit, "contending_orders", lambda self: [(orders(self) * 3)[winner]]),
    ):
        s = system(plant.text)
        assert (s.availability, s.unavailability) == close(plant.up_and_down(plant.long_run_chances()))


def test_more_room_that_gained_next_to_nothing_earns_no_more():
    steps = [variable_orders.Step("vote", 1, members, None) for members in [(0, 1), tuple(range(2, 101))]]
    rooms = []
    for before in (50, 99):
        attempt = diagram_builder._Attempt(variable_orders.Circuit(100, steps), tuple(range(100)), 1000, before)
        attempt.nodes, attempt.operations = 900, 100
        rooms.append(attempt.next_budget(10**6))
    assert rooms[1] < 1000 < rooms[0]
