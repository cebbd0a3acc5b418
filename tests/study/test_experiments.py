"""An experiment before its lab starts, and its arithmetic. tests/lab has one with real packets."""

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from mutant import InputError, experiment, simulate
from mutant.experiments.plan import plan_runs
from mutant.experiments.prediction import predict
from mutant.experiments.scale import choose_scale
from mutant.lab.counters import Counters
from mutant.lab.lab import Lab
from mutant.lab.linux import PACKET_BITS
from mutant.lab.matrix import LinkChange, whole_packets
from mutant.lab.matrix_result import tally
from mutant.lab.mgen import Arrivals, Schedule
from mutant.simulator.inputs import Files
from mutant.simulator.scenario import load_scenario, ready_scenarios
from mutant.simulator.schema import LabEntry
from tests.support.tools import DIAMOND, edited, mutant

SMALL = {
    "topology": {"generate": {"nodes": 5, "links": {"10G": 7}}},
    "tunnels": {"sizes": {"min": "3G", "max": "8G"}, "count": 6},
    "duration": "4h",
}
# Its hour and its rate are written into its code, as a user's might be.
FIXED_NUMBERS = """
from mutant import TunnelMechanism

class Hourly(TunnelMechanism):
    def decide(self, time, rate, reserved):
        return 1e9 if time % 7200 < 3600 else 2e9
"""


def saved(folder, scenario):
    (folder / "study.yml").write_text(yaml.safe_dump(scenario))
    return folder / "study.yml"


def planned(source, **settings):
    scenario = load_scenario(source, settings)
    return [trials[0] for trials in plan_runs(scenario, Files(scenario.path.parent), "test")]


def predicted_loss(run):
    steps = predict(run).steps
    return 1 - sum(one.delivery.delivered for one in steps) / sum(one.rates.sum() for one in steps)


@pytest.fixture(autouse=True)
def no_lab(monkeypatch):
    monkeypatch.setattr(Lab, "up", lambda *_, **__: pytest.fail("a lab was started"))


def test_the_command_lists_the_ready_experiments():
    listed = [line.split()[0] for line in mutant("experiment").stdout.splitlines()[1:]]
    assert listed == ["abilene-day", "link-cut", "ten-routers", "thesis-deployment"]


@pytest.mark.parametrize("name", sorted(ready_scenarios("experiments").keys() - {"abilene-day"}))
def test_a_ready_experiment_fits_a_lab_and_fifteen_minutes(name):
    for run in planned(name):
        assert run.schedule.seconds <= 15 * 60
        assert len(predict(run).steps) == len(run.schedule.packets)


def test_the_lab_is_expected_to_lose_what_the_scenario_does():
    at_full_size = {
        row["variant"]: row["value"]
        for row in simulate("ten-routers", workers=1).runs
        if row["measure"] == "lost"
    }
    # That is long enough for each of the scenario's steps to be one of the lab's.
    runs = planned("ten-routers", **{"lab.seconds": "24m"})
    in_lab = {run.label: predicted_loss(run) for run in runs}
    assert in_lab == pytest.approx(at_full_size, abs=0.005)
    assert in_lab["ip"] > 0.1 > 0.01 > in_lab["dynamic"]


def test_a_mechanism_sees_the_scenarios_own_times_and_rates(tmp_path):
    (tmp_path / "hourly.py").write_text(FIXED_NUMBERS)
    (run,) = planned(saved(tmp_path, SMALL | {"mechanism": "hourly.py:Hourly"}))
    assert run.scale.speed_up > 50 and run.scale.rates < 1e-3
    sizes = [step.sizes[0] / run.scale.rates for step in predict(run).steps[1:]]
    assert sizes == pytest.approx((([1e9] * 12 + [2e9] * 12) * 2)[:-1])


def test_a_size_that_does_not_fit_takes_what_it_can_after_one_step(tmp_path):
    huge = {"sizes": {"min": "50G", "max": "50G"}, "count": 1}
    (run,) = planned(saved(tmp_path, SMALL | {"tunnels": huge}))
    first, second = (step.sizes[0] / run.scale.rates for step in predict(run).steps[:2])
    assert (first, second) == (0, pytest.approx(10e9, rel=0.01))


def test_an_inventorys_routers_are_copied_into_the_lab_and_never_reached(tmp_path):
    real = edited(DIAMOND.read_text(), ("platform: frr", "platform: ios\n  host: 192.0.2.1"))
    real = real.replace("  igp: ospf", "  igp: ospf\n  ssh: {username: a, password: b}")
    (tmp_path / "real.yml").write_text(real)
    cuts = [{"link": "pe2>p1", "at": "12m", "repair": "10m"}]
    scenario = {"topology": "real.yml", "duration": "1h", "traffic": {"scale": 0.1}, "cuts": cuts}
    (run,) = planned(saved(tmp_path, scenario))
    inventory = run.network.inventory()
    assert (inventory.access, inventory.shape) == ({}, True)
    assert {node.platform for node in inventory.nodes.values()} == {"frr"}
    assert run.changes == [
        LinkChange(3, "p1:eth2", "pe2:eth1", False),
        LinkChange(5, "p1:eth2", "pe2:eth1", True),
    ]
    costs = [step.costs[run.names.index("pe1:Tunnel1")] for step in predict(run).steps]
    assert costs[2:5] == [20, 40, 40]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"control": "head-ends"}, "no RSVP, so control is daemon or ip"),
        ({"topology": {"generate": {"nodes": 129, "links": {"1G": 140}}}}, "up to 128 routers"),
        ({"algorithm": "brpc"}, "brpc needs areas"),
        ({"mechanism": "missing.py:Mine"}, "missing.py does not load"),
        ({"lab": {"scale": 1e-7}}, "raise --scale"),
        ({"lab": {"scale": 1}}, "a lab plays up to 4,000,000 packets"),
        ({"lab": {"kind": "emulated"}}, "study.yml:"),
        ({"duration": "5m"}, "two steps or more"),
        ({"tunnels": SMALL["tunnels"] | {"count": 400}}, "16 tunnels between two routers"),
    ],
)
def test_what_a_lab_cannot_do_is_refused_before_it_starts(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        experiment(saved(tmp_path, SMALL | change), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_stream_of_requests_is_refused():
    assert "carries no packets" in mutant("experiment", "lioa", status=2).stderr


@given(
    st.integers(2, 5000),
    st.sampled_from([1, 5, 300, 3600]),
    st.integers(3, 64),
    st.none() | st.floats(10, 3000),
)
def test_a_run_keeps_to_its_time_and_to_steps_that_the_routers_can_follow(
    rows, row_seconds, least, seconds
):
    scale = choose_scale(LabEntry(seconds=seconds), 1, rows, row_seconds, least)
    steps = len(scale.averaged(np.ones((rows, 1))))
    assert steps >= 1 and rows - scale.rows < steps * scale.rows <= rows
    assert scale.speed_up >= 1 and scale.step >= 1
    assert scale.step * scale.speed_up == pytest.approx(scale.rows * row_seconds)
    assert steps * scale.step <= (seconds or 600) * 1.000001
    assert steps <= 2 or scale.step >= least * 0.999999


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=50))
def test_whole_packets_keep_to_the_rates_over_time(rates):
    rates = np.array([[1e5, *rates]]).T
    packets = whole_packets(rates, 2)
    assert (packets >= 0).all()
    assert np.abs(packets.cumsum() - rates.cumsum() * 2 / PACKET_BITS).max() <= 0.5001


def result_of(lateness, arrived=1000, socket_drops=0):
    """One flow of 1,000 packets in 10 s, of which the first so many arrive."""
    schedule, numbers = Schedule(np.array([[1000]]), 10), np.arange(arrived)
    zeros = np.zeros(arrived, int)
    sent = schedule.due(zeros, zeros, numbers) + lateness(numbers)
    arrivals = Arrivals(zeros, zeros, numbers, sent, sent + 0.02)
    return tally(["a>b"], schedule, arrivals, [Counters(socket_drops, 0, 0, 0)], [[], []])


def test_loss_is_a_result_only_if_the_machine_kept_up():
    def on_time(numbers):
        return 0.003

    def held_up(numbers):
        return np.where(numbers // 100 == 3, 1.0, 0)

    in_a_queue = result_of(on_time, 600)
    assert (in_a_queue.is_valid, in_a_queue.lost.tolist()) == (True, [[400]])
    assert in_a_queue.delay[0, 0] == pytest.approx(0.02)
    assert not result_of(on_time, 950, socket_drops=50).is_valid
    assert result_of(held_up, 600).overload == pytest.approx(0.1)
    assert result_of(held_up).is_valid  # The burst cost nothing.
    assert not result_of(lambda numbers: 4.0).is_valid


def test_a_routers_counters_are_read_from_proc():
    text = """IcmpMsg: InType11 OutType3
IcmpMsg: 4 2
Udp: InDatagrams NoPorts InErrors OutDatagrams RcvbufErrors SndbufErrors
Udp: 90 0 7 80 7 3
UdpLite: InDatagrams NoPorts InErrors OutDatagrams RcvbufErrors SndbufErrors
UdpLite: 0 0 0 0 0 0
Inter-|   Receive                                                |  Transmit
 face |bytes    packets errs drop fifo frame compressed multicast|bytes    packets
  eth0:12345678 10 0 0 0 0 0 0 4321 9
  eth1: 5 1 0 0 0 0 0 0 6 1
00001eea 0000000a 00000059 00000000
0001274f 00000001 00000090 00000000
"""
    assert Counters.read(text) == Counters(7, 11, 12345678, 4321)
