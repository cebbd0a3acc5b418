"""Links that fail and routers that restart."""

import re
import socket
import time

import pytest

from mutant import Controller
from mutant.lab.host import free_ports
from tests.support.daemon import FOLLOWS, daemon_settings
from tests.support.testbed import TUNNEL1, StandInBed
from tests.support.tools import eventually

# The thin path holds all three. Of the wide one, cut to 8M, the best priority must get its fill.
THREE = (
    "tunnels:\n",
    "tunnels:\n  - {name: Tunnel5, from: pe1, to: pe2, bandwidth: 4M, priority: 5}\n"
    "  - {name: Tunnel3, from: p1, to: pe2, bandwidth: 5M, priority: 3}\n",
)
NARROW = ('"pe2:eth2"], capacity: 30M', '"pe2:eth2"], capacity: 8M')


def placements(network):
    return {
        one.name: (one.state, one.bandwidth // 10**6, one.path[-2:]) for one in network.status()
    }


@pytest.fixture
def cut(ios):
    yield lambda: ios.lab.fail("p1", "pe2")
    ios.lab.restore("p1", "pe2")


def test_tunnels_leave_a_failed_link_by_priority_and_return_even_after_a_restart(
    ios, cut, tmp_path
):
    network = ios.load(THREE, NARROW, daemon_settings("poll: 0.5s, hold_down: 1s"))
    network.apply()
    before, decisions = placements(network), []
    with Controller(network, state=tmp_path, on_decision=decisions.append):
        cut()
        eventually(lambda: len(decisions) == 3)
    assert {one.tunnel: (one.outcome, one.new_bandwidth) for one in decisions} == {
        "Tunnel3": ("done", 5_000_000),
        "Tunnel5": ("done", 3_000_000),
        "Tunnel1": ("done", 0),
    }
    assert placements(network)["Tunnel5"] == ("up", 3, ["p2", "pe2"])
    assert any("largest size that does" in one.detail for one in decisions)
    assert not network.plan()
    with Controller(network, state=tmp_path):
        time.sleep(2)
        assert placements(network)["Tunnel5"] == ("up", 3, ["p2", "pe2"])
        ios.lab.restore("p1", "pe2")
        eventually(lambda: placements(network) == before, 30)
    assert not network.plan()


def test_a_trap_prompts_a_poll_and_is_not_itself_believed(ios, cut):
    (port,) = free_ports(1)
    traps = ios.with_template(
        f"snmp-server enable traps\nsnmp-server host 127.0.0.1 version 2c c udp-port {port}\n"
    )
    network, decisions = ios.load(traps, daemon_settings(f"poll: 1h, audit: 1h, traps: {port}")), []
    network.apply()
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", port))
        cut()
        link_down = sink.recv(2000)
        ios.lab.restore("p1", "pe2")
    controller = Controller(network, on_decision=decisions.append)
    with controller, socket.socket(type=socket.SOCK_DGRAM) as replayer:
        replayer.sendto(link_down, ("127.0.0.1", port))
        eventually(lambda: controller._wardens["p1"].traps)
        time.sleep(1.5)
        assert decisions == []
        cut()
        eventually(lambda: decisions, 20)
    assert (decisions[0].outcome, decisions[0].new_path) == ("done", ["p2", "pe2"])


def test_a_lost_adjacency_counts_as_a_failed_link(ios):
    decisions = []
    with Controller(ios.load(daemon_settings("poll: 0.5s")), on_decision=decisions.append):
        time.sleep(1)
        ios.by_hand("pe2", "interface Ethernet1", "ip ospf hello-interval 7")
        eventually(lambda: decisions, 20)
    assert decisions[0].new_path == ["p2", "pe2"]


@pytest.mark.parametrize("saved", [False, True])
def test_a_rebooted_head_end_gets_its_tunnel_back_with_no_false_resize(tmp_path, saved):
    bed, decisions = StandInBed(tmp_path, "reboots"), []
    with bed.lab, bed.load(FOLLOWS, daemon_settings("poll: 1h")) as network:
        network.apply()
        if saved:
            network.save()
        with bed.flowing("13M", 14) as flow, Controller(network, on_decision=decisions.append):
            eventually(lambda: decisions)
            bed.lab.fault("pe1", "reboot")
            eventually(lambda: len(decisions) > 1)
            time.sleep(3)
            assert not flow.done()
        assert [one.outcome for one in decisions] == ["done", "done"]
        status = network.tunnel("pe1", "Tunnel1").status()
        assert (status.bandwidth, status.path) == (decisions[0].new_bandwidth, ["p2", "pe2"])
        assert not network.plan()


def test_a_weaker_tunnel_makes_way_for_a_growth(ios):
    weak = ("tunnels:\n", "tunnels:\n  - {name: Tunnel7, from: p1, to: pe2, bandwidth: 8M}\n")
    strong = (FOLLOWS[1], f"{FOLLOWS[1]}, priority: 2, path: [p1, pe2]")
    network, decisions = ios.load(FOLLOWS, strong, weak), []
    network.apply()
    assert placements(network)["Tunnel7"] == ("up", 8, ["pe2"])
    with ios.flowing("6M", 12), Controller(network, on_decision=decisions.append):
        eventually(lambda: any(one.new_bandwidth > 5e6 for one in decisions[1:]), 30)
        first, second = decisions[:2]
        assert (first.tunnel, first.new_path, first.outcome) == (
            "Tunnel7",
            ["pe1", "p2", "pe2"],
            "done",
        )
        assert first.reason == "pe1:Tunnel1 has the better priority"
        assert (second.tunnel, second.outcome, second.detail) == ("Tunnel1", "done", "")
    assert not network.plan()


def test_a_protected_tunnel_is_guarded_anew_after_a_failure(ios, cut):
    guarded = (TUNNEL1, f"{TUNNEL1}, protection: dedicated")
    network, decisions = ios.load(guarded, daemon_settings("poll: 0.5s, hold_down: 1s")), []
    network.apply()

    def paths():
        return sorted(re.findall("explicit name (.*)", ios.cli("pe1", "show running-config")))

    before = paths()
    assert len(before) == 2
    with Controller(network, on_decision=decisions.append):
        cut()
        eventually(lambda: decisions, 30)
        assert (decisions[0].outcome, decisions[0].new_path) == ("done", ["p2", "pe2"])
        assert "unprotected" in decisions[0].detail
        ios.lab.restore("p1", "pe2")
        eventually(lambda: decisions[1:], 30)
    assert (decisions[1].outcome, decisions[1].detail) == ("done", "")
    assert paths() == before
    assert not network.plan()
