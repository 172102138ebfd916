"""An agent that has missed an order does not make the fleet forget it."""

import pytest

from distopt_ros import load_scenario
from distopt_ros.robots.orders.book import OrderBook
from support import robots


def informed_and_restarted(**keys):
    fleet = load_scenario(robots([[0, 0, 0], [1, 0, 0]], [[0, 0], [1, 0]], **keys)).fleet
    informed, restarted = OrderBook(fleet), OrderBook(fleet)
    informed.give({"shape": "grid"}, "first", 1.0)
    return informed, restarted


def exchange(one, other):
    for speaker, hearer in [(one, other), (other, one)] * 2:
        hearer.merge(0, speaker.to_plain())
    assert one.order == other.order
    return one.order.shape, one.order.goto, one.order.number


@pytest.mark.parametrize("turn", [1, -1])
def test_when_it_comes_first_to_an_order_of_the_scenario(turn):
    books = informed_and_restarted(events=[{"at": 2, "order": {"goto": [3, 0]}}])
    books[1].follow(2.0)
    assert exchange(*books[::turn]) == ("grid", [3, 0], 2)


@pytest.mark.parametrize("turn", [1, -1])
def test_when_it_comes_last_to_an_order_of_the_operator(turn):
    books = informed_and_restarted()
    for book, time in zip(books, (2.0, 2.01), strict=True):
        book.give({"goto": [3, 0]}, "second", time)
    assert exchange(*books[::turn]) == ("grid", [3, 0], 2)
