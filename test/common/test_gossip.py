"""Copies of shared state converge over links that lose messages, and through restarts."""

import random

import pytest

from distopt_ros.common.gossip import Gossip, Shared


class Highest(Shared):
    def __init__(self):
        self.value = 0

    @property
    def version(self):
        return (self.value,)

    def to_plain(self):
        return self.value

    def merge(self, sender, plain):
        self.value = max(self.value, int(plain))


class Member:
    def __init__(self):
        self.gossip, self.a, self.b = Gossip(), Highest(), Highest()
        self.gossip.add("a", self.a)
        self.gossip.add("b", self.b)


def send(members, sender, hearer, is_lost=False):
    checksums = members[sender].gossip.checksums
    text = members[sender].gossip.text_for(hearer, checksums)
    if not is_lost:
        members[hearer].gossip.hear(sender, checksums, text)
    return text


@pytest.mark.parametrize("seed", range(20))
def test_a_chain_converges_and_then_sends_no_text(seed):
    draw, members = random.Random(seed), [Member() for _ in range(6)]
    links = [pair for k in range(5) for pair in ((k, k + 1), (k + 1, k))]
    for _ in range(300):
        k, what = draw.randrange(6), draw.random()
        if what < 0.03:
            members[k] = Member()
        elif what < 0.1:
            draw.choice([members[k].a, members[k].b]).value += draw.randrange(9)
        send(members, *draw.choice(links), is_lost=draw.random() < 0.4)
    highest = max(m.a.value for m in members), max(m.b.value for m in members)
    for link in links * 7:
        send(members, *link)
    assert {(m.a.value, m.b.value) for m in members} == {highest}
    assert {send(members, *link) for link in links} == {""}


def test_only_the_kind_that_differs_travels():
    members = [Member(), Member()]
    send(members, 1, 0)
    members[0].b.value = 7
    assert send(members, 0, 1) == '{"b": 7}'


def test_a_restarted_member_knows_that_it_is_behind_and_one_that_is_ahead_does_not():
    members = [Member(), Member()]
    members[0].a.value = 3
    for link in [(0, 1), (1, 0), (0, 1)]:
        send(members, *link)
    members[1].a.value = 4
    assert not members[1].gossip.is_behind([0])
    members[1] = Member()
    assert send(members, 0, 1) == ""
    assert members[1].gossip.is_behind([0])
    send(members, 1, 0)
    send(members, 0, 1)
    assert (members[1].a.value, members[1].gossip.is_behind([0])) == (3, False)
