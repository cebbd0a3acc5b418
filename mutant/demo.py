"""The whole loop in a lab: traffic rises and falls, and a tunnel follows it."""

import logging
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

from mutant.control.controller import Controller
from mutant.control.decision import Decision
from mutant.device.network import Network
from mutant.device.sampler import Sample
from mutant.errors import InputError, LabError
from mutant.lab.lab import Lab
from mutant.lab.runtime import Traffic
from mutant.model.units import format_rate
from mutant.report.page import History, write_report

HEAD, TUNNEL = "pe1", "Tunnel1"

# Flows as (rate, start, end) in resize periods. They overlap, so the total never dips between
# steps, and the first one lives through every change to count any packet lost.
FLOWS = [(2e6, 0, 7.5), (4e6, 0.9, 4.7), (8e6, 1.9, 3.7)]
PERIOD = 15

log = logging.getLogger(__name__)


@dataclass
class Story:
    report: Path
    began: float = 0.0
    history: History = field(default_factory=lambda: History(f"{HEAD}:{TUNNEL}"))
    decisions: list[Decision] = field(default_factory=list)
    packets: int = 0
    lost: int = 0

    def on_sample(self, router: str, tunnel: str, sample: Sample, reserved: int) -> None:
        self.history.samples.append((sample.time, sample.rate, reserved))
        if sample.rate is not None:
            bar = "#" * round(2 * sample.rate / 1e6)
            rates = format_rate(sample.rate), format_rate(reserved)
            log.info(
                "  %3.0f s  traffic %-7s reserved %-7s %s", sample.time - self.began, *rates, bar
            )


def run_demo(out: Path) -> Story:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}") from None
    story = Story(out / "report.html")
    network = _own_network()
    log.info("pe1 reaches pe2 by a short thin path through p1, or a long wide one through p2.")
    with ThreadPoolExecutor(len(FLOWS)) as senders, Lab(network) as lab:
        log.info("Configuring the routers: interfaces, OSPF, LDP, segment routing and tunnels")
        network.apply()
        for tunnel in network.status():
            size, path = format_rate(tunnel.bandwidth), " > ".join(tunnel.path)
            log.info(
                "%s:%s is %s at %s, by %s", tunnel.router, tunnel.name, tunnel.state, size, path
            )
        log.info("Offering traffic that rises past the thin path's 10M, then falls")
        _follow(story, network, lambda *flow: senders.submit(lab.traffic, HEAD, TUNNEL, *flow))
    story.history.decisions = story.decisions
    write_report(
        story.report,
        "MuTANT demo",
        f"Four FRRouting routers. {story.lost} of {story.packets:,} packets were lost.",
        [story.history],
    )
    vias = [one.new_path[0] for one in story.decisions if one.outcome == "done"]
    if "p2" not in vias or vias[-1] != "p1":
        raise LabError(f"{TUNNEL} did not move to the wide path and back; see {story.report}")
    return story


def _own_network() -> Network:
    """The diamond under a name of its own, so that a user's running diamond is not disturbed."""
    network = Network.load(Path(str(files("mutant.inventory"))) / "diamond.yml")
    network.name = f"demo-{os.getpid()}"
    for device in network._fleet.devices.values():
        device.network = network.name
    return network


def _follow(
    story: Story, network: Network, send: Callable[[float, float], Future[Traffic]]
) -> None:
    settled = threading.Event()

    def on_decision(decision: Decision) -> None:
        story.decisions.append(decision)
        vias = {one.new_path[0] for one in story.decisions}
        if len(vias) > 1 and decision.new_bandwidth < 2 * FLOWS[0][0]:
            settled.set()

    story.began = time.time()
    flows = []
    with Controller(network, on_sample=story.on_sample, on_decision=on_decision):
        for rate, start, end in FLOWS:
            time.sleep(max(0, story.began + start * PERIOD - time.time()))
            flows.append(send(rate, (end - start) * PERIOD))
        settled.wait(story.began + FLOWS[0][2] * PERIOD - time.time())
    for flow in flows:
        story.packets += flow.result().packets
        story.lost += flow.result().lost
