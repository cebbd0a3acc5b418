"""The daemon's cycle of sample, decide and store, at 1,000 and 10,000 tunnels.

Each head-end has 100 tunnels and its own agent. Nothing is pushed: the controller is a dry run,
and its samplers are driven back to back rather than five minutes apart.
"""

import logging
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from _agents import COMMUNITY, FIRST_PORT, agents, enter_namespace

from mutant import Controller, Network
from mutant.control.warden import Warden
from mutant.device import sampler

EACH = 100
PERIOD = 300


def inventory(heads: int) -> str:
    """A ring with chords, so that paths are a few hops long."""
    lines = ["name: bench", "defaults: {platform: ios, host: 127.0.0.1}", "routers:"]
    for n in range(heads):
        snmp = f"{{community: {COMMUNITY}, port: {FIRST_PORT + n}, timeout: 5}}"
        lines.append(f"  r{n}: {{loopback: 10.255.0.{n + 1}, snmp: {snmp}}}")
    lines.append("links:")
    for n in range(heads):
        for port, reach in ((0, 1), (2, 3 if heads < 20 else 13)):
            ends = f"r{n}:Gi0/{port}", f"r{(n + reach) % heads}:Gi0/{port + 1}"
            lines.append(f"  - {{ends: {list(ends)}, capacity: 100G}}")
    lines.append("tunnels:")
    for n in range(heads):
        for t in range(EACH):
            ends_of = f"from: r{n}, to: r{(n + 1 + t % (heads - 1)) % heads}"
            lines.append(
                f"  - {{name: Tunnel{t}, {ends_of}, bandwidth: 5M, max: 10M, mechanism: trend}}"
            )
    return "\n".join(lines)


def memory(kind: str) -> int:
    found = re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) // 1024


def sample(warden: Warden) -> None:
    for gauge in warden.sizer.gauges.values():
        gauge.beat.due = 0
    warden.sizer.run(lambda: None)


def measure(heads: int, cycles: int) -> None:
    logging.disable(logging.WARNING)
    sampler.MIN_SECONDS = 0.001
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(heads) as pool:
        Path(folder, "bench.yml").write_text(inventory(heads))
        controller = Controller(Network.load(Path(folder, "bench.yml")), state=folder, dry_run=True)
        controller._open()
        controller._assemble()
        planner, seconds, resident = controller._shared.planner, [], []
        planner.problems.update(dict.fromkeys(planner.tunnels, ""))
        for _ in range(cycles):
            controller._clock.now = partial(float, controller._clock.now() + PERIOD)  # type: ignore[method-assign]
            began = time.perf_counter()
            list(pool.map(sample, controller._wardens.values()))
            controller._tell()
            seconds.append(time.perf_counter() - began)
            resident.append(memory("VmRSS"))
        gaps = sum(warden.sizer.gaps for warden in controller._wardens.values())
        resizes = sum(planner.outcomes.values())
        controller.stop()
    later = sorted(seconds[1:])
    print(
        f"{heads * EACH:,} tunnels, {cycles} cycles, {resizes:,} resizes, {gaps} gaps: first "
        f"{seconds[0]:.2f} s, median {later[len(later) // 2]:.2f} s, slowest {later[-1]:.2f} s; "
        f"{resident[cycles // 10]} MB after a tenth, {resident[-1]} MB at the end, "
        f"{memory('VmHWM')} MB at most"
    )


def main() -> None:
    if sys.argv[1:]:
        measure(*map(int, sys.argv[1:]))
        return
    enter_namespace()
    with agents(100, EACH):
        for heads, cycles in ((10, 1000), (100, 16)):
            subprocess.run([sys.executable, __file__, str(heads), str(cycles)], check=True)


if __name__ == "__main__":
    main()
