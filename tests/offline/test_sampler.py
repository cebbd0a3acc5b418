import time
from dataclasses import replace

import pytest

from mutant.device.sampler import Reading, Sampler, rate_between
from mutant.platforms import mibs as oids
from tests.support.agent import Agent

BEFORE = Reading(clock=1000, uptime=50, counter="c.7", octets=2**40, discontinuity=0)
AFTER = Reading(clock=1300.9, uptime=350, counter="c.7", octets=2**40 + 3000, discontinuity=0)


@pytest.mark.parametrize(
    ("change", "result"),
    [
        ({}, 80),
        ({"uptime": None, "clock": 1100}, 240),
        ({"octets": 2**40}, 0),
        ({"octets": 5}, "wrapped or was reset"),
        ({"discontinuity": 9}, "was reset"),
        ({"uptime": 20}, "restarted"),
        ({"uptime": 200}, "restarted"),
        ({"uptime": 9000}, "disagree"),
        ({"counter": "c.8"}, "new ifIndex"),
        ({"clock": 1000.1, "uptime": 50.1}, "too soon"),
    ],
)
def test_a_rate_or_the_reason_for_a_gap(change, result):
    rate = rate_between(BEFORE, replace(AFTER, **change))
    assert result in rate if isinstance(result, str) else rate == result


def table(*rows, counter=(oids.IF_HC_OUT_OCTETS, 70)):
    values = {}
    for index, name, kind, octets in rows:
        values[f"{oids.IF_NAME}.{index}"] = (4, name)
        values[f"{oids.IF_TYPE}.{index}"] = (2, kind)
        values[f"{counter[0]}.{index}"] = (counter[1], octets)
    return values


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    agent = Agent(tmp_path_factory.mktemp("walks"))
    agent.write("router", table((1, "lo", 24, 0)))
    with agent.running():
        yield agent


@pytest.fixture
def poll(agent):
    client = agent.client("router")
    sampler = Sampler(lambda: client)

    def poll(*rows, **options):
        agent.write("router", table(*rows, **options))
        time.sleep(0.6)
        return sampler.poll(["Tunnel1"])["Tunnel1"]

    return poll


def test_a_tunnel_is_followed_when_another_interface_takes_its_row(poll):
    assert poll((5, "Tunnel1", 150, 100), (6, "Tunnel2", 150, 10**12)).gap == "the first reading"
    moved = poll((5, "Tunnel2", 150, 10**12), (6, "Tunnel1", 150, 200))
    assert (moved.rate, moved.gap) == (None, "the interface has a new ifIndex")
    assert 0 < poll((5, "Tunnel2", 150, 10**13), (6, "Tunnel1", 150, 1200)).rate <= 8000 / 0.6
    assert poll((5, "Tunnel2", 150, 10**13)).gap == "the router has no such interface"


def test_the_mpls_layer_twin_is_passed_over(poll):
    poll((5, "Tunnel1", 150, 100), (9, "Tunnel1", 166, 100))
    assert poll((5, "Tunnel1", 150, 100), (9, "Tunnel1", 166, 9999)).rate == 0


def test_a_narrow_counter_serves_and_its_wrap_is_a_gap(poll):
    narrow = {"counter": (oids.IF_OUT_OCTETS, 65)}
    poll((5, "Tunnel1", 150, 2**32 - 10), **narrow)
    assert poll((5, "Tunnel1", 150, 10), **narrow).gap == "the counter wrapped or was reset"
    assert 0 < poll((5, "Tunnel1", 150, 1010), **narrow).rate <= 8000 / 0.6


def test_many_tunnels_each_get_their_own_counter(agent):
    agent.write("router", table(*((n, f"Tunnel{n}", 150, 7 * n) for n in range(1, 121))))
    client = agent.client("router")
    readings = Sampler(lambda: client).read([f"Tunnel{n}" for n in range(1, 121)])
    assert [reading.octets for reading in readings.values()] == [7 * n for n in range(1, 121)]
