"""When tunnels are set up, resized and rerouted in a network over time."""

from collections import Counter

import numpy as np

from mutant.routing.arcs import Flags, Floats, Ints
from mutant.routing.links import routers_of
from mutant.sim.study.inputs import Job
from mutant.sim.study.signalling import Signalling
from mutant.sim.study.sizing import Sizing

MAX_JOURNAL = 1_000_000


class Operation:
    """Head-ends take a whole size or none, as RSVP does. The daemon takes the most that fits.

    `wanted` is the size at which a tunnel that is down or displaced is set up again.
    """

    def __init__(self, job: Job, network: Signalling, sizing: Sizing) -> None:
        self.network, self._sizing, self._run = network, sizing, job.run
        self._daemon, count = job.run.control == "daemon", len(network.requests)
        # Head-ends act in no set order. The daemon follows the inventory's.
        turns = np.arange(count) if self._daemon else job.random("order").permutation(count)
        self._order: Ints = turns[
            np.argsort([network.requests[n].setup for n in turns], kind="stable")
        ]
        self.wanted, self.now = np.zeros(count), 0.0
        self.displaced, self.failed = np.zeros((2, count), bool)
        self.counts = Counter[str]()
        self.journal: list[dict[str, object]] = []
        network.tunnels.plain[[bound is not None for bound in sizing.cost_bound]] = False
        network.tunnels.plain[:] &= not job.run.journal

    def start(self, sizes: Floats) -> None:
        self.wanted = sizes.copy()
        pinned = np.array([bool(one.pinned) for one in self.network.requests])
        self._signal(pinned, "set-up")
        self._signal(~pinned, "set-up")

    def pass_time(self, now: float) -> None:
        """Fire the timers that have run out since the last call."""
        before, self.now, run, network = self.now, now, self._run, self.network
        if run.flooding.period and now // run.flooding.period > before // run.flooding.period:
            network.flood_changes()
        if run.reoptimise and now // run.reoptimise > before // run.reoptimise and not self._daemon:
            astray = (network.tunnels.cost > network.least) & (network.tunnels.hops > 0)
            if len(self._signal(astray, "reoptimisation", network.tunnels.size.copy())):
                self._signal(network.tunnels.hops == 0, "retry")

    def change_links(self, down: Flags) -> None:
        network = self.network
        mended = (network.down & ~down).any()
        network.set_down(down)
        broken = network.crossing(down)
        network.tear_down(self._in_order(broken))
        self._signal(broken, "failure")
        lost = broken & (network.tunnels.hops == 0)
        self.failed |= lost
        self.counts.update(broken=int(broken.sum()), failed=int(lost.sum()))
        self.counts["failed_bandwidth"] += int(self.wanted[lost].sum())
        exposed = np.zeros(len(broken), bool)
        exposed[[key for key, backup in network.backups.items() if down[backup].any()]] = True
        self._signal(exposed, "failure")
        self.displaced |= exposed | (broken & self._daemon)
        self.displaced[
            [key for key in np.flatnonzero(broken) if network.methods[key].protection]
        ] = True
        if mended:
            self._signal(self.displaced | (network.tunnels.hops == 0), "repair")
            self.displaced &= down.any()

    def resize(self, sizes: Floats) -> None:
        network, asked = self.network, sizes == sizes
        if not asked.any():
            return
        up = network.tunnels.hops > 0
        chosen = asked & up & (sizes != network.tunnels.size)
        resized = self._signal(chosen, "resize", sizes)
        self.counts.update(resized=len(resized), refused=int(chosen.sum()) - len(resized))
        self.counts["same_path"] += int(network.tunnels.stayed[resized].sum())
        self.wanted[asked] = np.where(up & ~self.displaced, network.tunnels.size, sizes)[asked]
        self._signal(~up, "retry")

    def _signal(self, chosen: Flags, why: str, sizes: Floats | None = None) -> Ints:
        """Returns those that succeed."""
        network, order, place = self.network, self._in_order(chosen), 0
        sizes = self.wanted if sizes is None else sizes
        while place < len(order):
            if network.tunnels.plain[order[place]]:
                place = network.signal_plainly(order, sizes, place, afresh=why != "resize")
            if place < len(order):
                self._signal_one(int(order[place]), why, int(sizes[order[place]]))
                place += 1
        return order[network.tunnels.done[order]]

    def _signal_one(self, tunnel: int, why: str, size: int) -> None:
        network, resizing, old = self.network, why == "resize", self.network.held(tunnel)
        least = self._sizing.minimum[tunnel] if self._daemon else size
        bound = self._sizing.cost_bound[tunnel] if resizing else None
        network.signal(tunnel, size, least, bound, afresh=not resizing)
        if not self._run.journal or len(self.journal) >= MAX_JOURNAL:
            return
        new, done = network.held(tunnel), network.tunnels.done[tunnel]
        paths = [">".join(routers_of(network.layout.path(one.route))) for one in (old, new)]
        if (old.bandwidth, paths[0]) != (new.bandwidth, paths[1]) or (not done and why != "retry"):
            self.journal.append(
                {
                    "seconds": round(self.now, 3),
                    "tunnel": network.requests[tunnel].name,
                    "why": why,
                    "outcome": "done" if done else "refused",
                    "old_bandwidth": old.bandwidth,
                    "new_bandwidth": new.bandwidth if done else size,
                    "old_path": paths[0],
                    "new_path": paths[1],
                }
            )

    def _in_order(self, chosen: Flags) -> Ints:
        return self._order[chosen[self._order]]
