"""The packets a second, and the routers, that the vm lab holds without loss of its own.

The routers form a ring of links with room to spare. Each sends to the router two hops on, and the
rate rises until packets are lost or the run is invalid. The peer is iperf3, as `lab traffic` runs
it, with one flow over the same two hops.
"""

import argparse
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from mutant import Lab, Trace
from mutant.experiments.network import OSPF_TIMERS
from mutant.experiments.testbed import PATIENCE
from mutant.lab.linux import PACKET_BITS

RATES = [1000, 2000, *range(4000, 100_000, 4000)]
SECONDS = 8
TAIL = "198.51.100.0/24"


def ring(count: int) -> dict[str, object]:
    routers = {f"r{n}": {"loopback": f"10.255.0.{n + 1}"} for n in range(count)}
    routers["r2"]["networks"] = TAIL
    return {
        "name": f"capacity-{os.getpid()}",
        "lab": "vm",
        "shape": True,
        "defaults": {"ldp": False, "igp": {"name": "ospf", **OSPF_TIMERS}},
        "routers": routers,
        "links": [
            {"ends": [f"r{n}:eth1", f"r{(n + 1) % count}:eth2"], "capacity": "1G"}
            for n in range(count)
        ],
        "tunnels": [{"name": "Tunnel1", "from": "r0", "to": "r2", "steer": TAIL}],
    }


def await_routes(lab: Lab, count: int) -> None:
    """Wait until each router has a route to every other."""
    show = ["ip", "-oneline", "route", "show", "root", "10.255.0.0/24"]
    for n in range(count):
        while len(lab.exec(f"r{n}", show).stdout.splitlines()) < count - 1:
            time.sleep(1)


def measure(lab: Lab, count: int, rates: list[int]) -> None:
    names = [f"r{n}>r{(n + 2) % count}" for n in range(count)]
    for rate in rates:
        matrix = np.full((2, count), rate * PACKET_BITS / count)
        result = lab.play_matrix(Trace(np.array([0.0, 1]), names, matrix), SECONDS)
        lost = result.lost.sum() / result.sent.sum()
        print(
            f"  {rate} packets a second: {lost:.2%} lost, overload {result.overload:.2%}, "
            f"jitter {1000 * result.jitter:.1f} ms",
            flush=True,
        )
        if lost or not result.is_valid:
            return


def measure_iperf(lab: Lab, rates: list[int]) -> None:
    for rate in rates:
        flow = lab.traffic("r0", "Tunnel1", rate * PACKET_BITS, SECONDS)
        sent = flow.packets / flow.seconds
        print(f"  iperf3, {sent:.0f} packets a second: {flow.lost / flow.packets:.2%} lost")
        if flow.lost or sent < 0.95 * rate:
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routers", nargs="+", type=int, default=[5, 32, 64, 128])
    parser.add_argument("--least", type=int, default=0, help="packets a second to begin with")
    parser.add_argument("--iperf", action="store_true", help="measure the peer too")
    options = parser.parse_args()
    rates = [rate for rate in RATES if rate >= options.least]
    for count in options.routers:
        with TemporaryDirectory() as folder:
            path = Path(folder, "ring.yml")
            path.write_text(yaml.safe_dump(ring(count)))
            began = time.monotonic()
            with Lab(path) as lab:
                lab.network.apply(wait=PATIENCE)
                await_routes(lab, count)
                print(
                    f"{count} routers, routing after {time.monotonic() - began:.0f} s", flush=True
                )
                measure(lab, count, rates)
                if options.iperf:
                    measure_iperf(lab, rates)


if __name__ == "__main__":
    main()
