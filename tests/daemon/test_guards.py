"""Signals, limits, failing routers, a full disk and a clock that jumps."""

import json
import resource
import signal
import sqlite3
import time
from contextlib import closing

import pytest

from mutant import Controller, InputError
from mutant.control.store import StateReader
from tests.support.daemon import FOLLOW, FOLLOWS, Daemon, daemon_settings, journal
from tests.support.testbed import TUNNEL1
from tests.support.tools import edited, eventually, mutant

SECOND = ("bandwidth: 2500k,", f"bandwidth: 2500k, mechanism: {FOLLOW},")


def size(ios, router="pe1", name="Tunnel1"):
    return ios.network.tunnel(router, name).status().bandwidth


def test_a_second_daemon_another_network_and_a_later_format_are_refused(ios, tmp_path):
    inventory = ios.write()
    with Daemon(inventory, tmp_path) as daemon:
        daemon.wait_for("Running")
        assert "another daemon" in mutant("run", inventory, "--state", tmp_path, status=1).stderr
    other = ios.write((f"name: {ios.name}", "name: other"))
    assert (
        "holds the state of the network"
        in mutant("run", other, "--state", tmp_path, status=2).stderr
    )
    with closing(sqlite3.connect(tmp_path / "state.db")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="has format 2; this release reads 1"):
        Controller(ios.network, state=tmp_path).start()


def test_sighup_takes_a_good_inventory_and_refuses_a_bad_one(ios, tmp_path):
    inventory = ios.write()
    text = inventory.read_text()
    with ios.flowing("6M", 10), Daemon(inventory, tmp_path) as daemon:
        daemon.wait_for("Running")
        inventory.write_text(edited(text, FOLLOWS, ("to: pe2", "to: pe3")))
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for("the old one kept")
        daemon.wait_for(r"yml:\d+: .*pe3")
        inventory.write_text(edited(text, FOLLOWS, ("max: 25M", "max: 4M")))
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for("1M -> 4M")
    assert size(ios) == 4_000_000


def test_sigterm_finishes_the_change_in_hand(ios, tmp_path):
    device = ios.network["pe1"]._device
    with ios.flowing("13M", 8), Daemon(ios.write(FOLLOWS), tmp_path) as daemon:
        daemon.wait_for("Running")
        with device.changing(announce=False):
            eventually(lambda: journal(tmp_path))
            time.sleep(0.3)
            daemon.process.send_signal(signal.SIGTERM)
            time.sleep(0.5)
            assert (daemon.process.poll(), journal(tmp_path)[0].outcome) == (None, "pending")
        daemon.wait_for("Stopped")
        daemon.process.wait(30)
    assert [(one.outcome, one.new_bandwidth) for one in journal(tmp_path)] == [("done", size(ios))]


def test_a_head_ends_changes_go_as_one_up_to_the_cap(ios, tmp_path):
    more = "".join(
        f"  - {{name: Tunnel{n}, from: pe1, to: pe2, bandwidth: 1M, priority: {n}, "
        f"mechanism: {FOLLOW}}}\n"
        for n in (5, 3, 4)
    )
    network = ios.load(("tunnels:\n", f"tunnels:\n{more}"), daemon_settings("max_changes: 2"))
    network.apply()
    with Controller(network, state=tmp_path):
        eventually(lambda: sum(one.outcome == "done" for one in journal(tmp_path)) == 2)
    with closing(StateReader(tmp_path)) as reader:
        entries = reader.journal(100)[::-1][:3]
    assert [(one.tunnel, one.outcome) for one, _ in entries] == [
        ("Tunnel3", "done"),
        ("Tunnel4", "done"),
        ("Tunnel5", "refused"),
    ]
    assert "the cap of 2 changes" in entries[2][0].detail
    assert entries[0][1] == entries[1][1]
    assert sum(line.endswith("bandwidth 0") for line in entries[0][1]) == 2


def test_a_dead_router_delays_no_other_is_backed_off_from_and_counted(ios, caplog):
    ios.lab.fault("pe2", "unreachable")
    decisions, times = [], []
    controller = Controller(
        ios.load(FOLLOWS, SECOND),
        on_decision=decisions.append,
        on_sample=lambda router, name, sample, _: times.extend([sample.time] * (router == "pe1")),
    )
    with ios.flowing("5M", 12), controller:
        eventually(lambda: len(times) >= 10)
        dead = controller._wardens["pe2"]
        assert [one.router for one in decisions] == ["pe1"]
        assert times[9] - times[0] < 12
        eventually(lambda: dead.sizer.gauges["Tunnel2"].beat.missed)
        assert "trying again in 2 s" in caplog.text
        assert "trying again in 4 s" in caplog.text
        ios.lab.fault("pe2", "unreachable", 0)
        eventually(lambda: any((one.router, one.outcome) == ("pe2", "done") for one in decisions))


def test_a_change_whose_end_is_unknown_is_finished_when_the_router_returns(ios, tmp_path):
    network = ios.load(FOLLOWS)
    ios.lab.fault("pe1", "drop-session", 6)
    ios.lab.fault("pe1", "then-unreachable")
    controller = Controller(network, state=tmp_path)
    with ios.flowing("13M", 12), controller:
        eventually(lambda: controller._wardens["pe1"].keeper.problem)
        assert [one.outcome for one in journal(tmp_path)] == ["pending"]
        ios.lab.fault("pe1", "unreachable", 0)
        eventually(lambda: journal(tmp_path)[0].outcome == "done")
    assert not network.plan()


def test_a_full_disk_stops_changes_and_loses_nothing(ios, tmp_path):
    with Daemon(ios.write(FOLLOWS, ("bandwidth: 1M", "bandwidth: 0")), tmp_path) as daemon:
        daemon.wait_for("1M -> 0")
        unlimited = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
        daemon.wait_for("No router is changed until")
        with ios.flowing("6M", 9):
            daemon.wait_for(r"\[refused\].*cannot be written")
            time.sleep(2)
            assert size(ios) == 0
            resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
            daemon.wait_for("can be written again")
            eventually(lambda: size(ios) == pytest.approx(6e6, rel=0.05))
    assert "refused" in {one.outcome for one in journal(tmp_path)}
    with closing(StateReader(tmp_path)) as reader:
        times = [row.time for row in reader.samples(router="pe1")]
    assert len(times) >= round(times[-1] - times[0])


@pytest.mark.parametrize("step", [3600, -3600, 10 * 86400])
def test_a_clock_step_loses_no_sample_and_causes_no_resize(ios, tmp_path, monkeypatch, step):
    slow = "{name: dynamic, sample: 1s, resize: 20m, policy: average}"
    network, samples, real = ios.load((TUNNEL1, f"{TUNNEL1}, mechanism: {slow}")), [], time.time

    def on_sample(router, name, sample, reserved):
        samples.extend([sample] * (router == "pe1"))

    with ios.flowing("6M", 9), Controller(network, state=tmp_path, on_sample=on_sample):
        eventually(lambda: len(samples) >= 3)
        monkeypatch.setattr(time, "time", lambda: real() + step)
        eventually(lambda: len(samples) >= 6, 10)
    assert [one.rate for one in samples[1:6]] == pytest.approx([6e6] * 5, rel=0.05)
    assert [one.time for one in samples] == sorted(one.time for one in samples)
    assert journal(tmp_path) == []


def test_a_dry_run_journals_and_sends_nothing(ios, tmp_path):
    before = ios.snapshot()
    with ios.flowing("13M", 5), Daemon(ios.write(FOLLOWS), tmp_path, "--dry-run") as daemon:
        daemon.wait_for(r"moves to p2 > pe2 \[dry-run\]")
    assert ios.snapshot() == before
    with Controller(ios.network, state=tmp_path):
        time.sleep(1)
    assert ios.snapshot() == before


def test_the_daemon_takes_up_what_another_process_changes(ios):
    controller = Controller(ios.load())
    with controller:
        ios.load(("bandwidth: 2500k", "bandwidth: 7M")).apply()
        held = controller._shared.planner.ledger.reservations
        eventually(lambda: held["pe2", "Tunnel2"].bandwidth == 7_000_000, 15)


def test_forecast_runs_in_the_daemon_on_a_profile_and_explains_itself(ios, tmp_path):
    inventory = ios.write((TUNNEL1, f"{TUNNEL1}, mechanism: {{name: forecast, sample: 1s}}"))
    with Daemon(inventory, tmp_path) as daemon:
        daemon.wait_for("Running")
        options = "--profile", "data-long", "--rate", "8M", "--seconds", "8", "--json"
        sent = json.loads(mutant("lab", "traffic", inventory, "pe1:Tunnel1", *options).stdout)
        daemon.wait_for("the budget allows odds")
    assert (sent["lost"], sent["rate"]) == (0, pytest.approx(8e6 * (14 + 10 / 4) / 24, rel=0.05))
    assert [one.outcome for one in journal(tmp_path) if one.new_bandwidth > 2e6][:1] == ["done"]
