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
        self._freed = False

    def start(self, sizes: Floats) -> None:
        self.wanted = sizes.copy()
        for pinned in (True, False):
            for tunnel in self._in_order(
                np.array([bool(one.pinned) == pinned for one in self.network.requests])
            ):
                self._signal(tunnel, "set-up")

    def pass_time(self, now: float) -> None:
        """Fire the timers that have run out since the last call."""
        before, self.now, run = self.now, now, self._run
        if run.flooding.period and now // run.flooding.period > before // run.flooding.period:
            self.network.flood_changes()
        if run.reoptimise and now // run.reoptimise > before // run.reoptimise and not self._daemon:
            tunnels = self.network.tunnels
            astray = (
                ~tunnels.settled & (self.network.cost > self.network.least) & (tunnels.hops > 0)
            )
            for tunnel in self._in_order(astray):
                self._signal(tunnel, "reoptimisation", int(tunnels.size[tunnel]))

    def change_links(self, down: Flags) -> None:
        network = self.network
        mended = (network.down & ~down).any()
        network.set_down(down)
        broken = self._in_order(network.crossing(down))
        for tunnel in broken:
            network.tear_down(tunnel)
        for tunnel in broken:
            self.displaced[tunnel] = self._daemon
            if not self._signal(tunnel, "failure"):
                self.failed[tunnel] = True
                self.counts.update(failed=1, failed_bandwidth=int(self.wanted[tunnel]))
        self.counts["broken"] += len(broken)
        for tunnel in [key for key, backup in network.backups.items() if down[backup].any()]:
            self.displaced[tunnel] = True
            self._signal(tunnel, "failure")
        if mended:
            for tunnel in self._in_order(self.displaced | (network.tunnels.hops == 0)):
                self._signal(tunnel, "repair")
            self.displaced &= down.any()

    def resize(self, sizes: Floats) -> None:
        network, asked = self.network, sizes == sizes
        up = network.tunnels.hops > 0
        self.wanted[asked & (~up | self.displaced)] = sizes[asked & (~up | self.displaced)]
        order = self._order[(asked & up & (sizes != network.tunnels.size))[self._order]]
        place, self._freed = 0, self._freed or len(order) > 0 or bool((asked & ~up).any())
        while place < len(order):
            if not self._run.journal:
                reached = network.resize_settled(order, sizes, place)
                self.counts.update(resized=reached - place, same_path=reached - place)
                place = reached
            if place < len(order):
                self._resize(int(order[place]), int(sizes[order[place]]))
                place += 1
        if len(order):
            whole = (network.tunnels.hops > 0) & ~self.displaced
            self.wanted[whole] = network.tunnels.size[whole]
        # A tunnel that found no path tries again only once some bandwidth may have come free.
        for tunnel in self._in_order(~up) if self._freed else ():
            self._signal(tunnel, "retry")
        self._freed = False

    def _resize(self, tunnel: int, size: int) -> None:
        before = self.network.held(tunnel).route
        if self._signal(tunnel, "resize", size):
            self.counts["resized"] += 1
            self.counts["same_path"] += np.array_equal(before, self.network.held(tunnel).route)
        else:
            self.counts["refused"] += 1

    def _signal(self, tunnel: int, why: str, size: int | None = None) -> bool:
        network, resizing = self.network, why == "resize"
        size = int(self.wanted[tunnel]) if size is None else size
        old = network.held(tunnel) if self._run.journal else None
        least = self._sizing.minimum[tunnel] if self._daemon else size
        bound = self._sizing.cost_bound[tunnel] if resizing else None
        done = network.signal(tunnel, size, least, bound, afresh=not resizing)
        self._freed |= done and why in ("reoptimisation", "failure")
        if old is not None and len(self.journal) < MAX_JOURNAL:
            new = network.held(tunnel)
            paths = [">".join(routers_of(network.layout.path(one.route))) for one in (old, new)]
            if (old.bandwidth, paths[0]) != (new.bandwidth, paths[1]) or (
                not done and why != "retry"
            ):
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
        return done

    def _in_order(self, chosen: Flags) -> list[int]:
        order: list[int] = self._order[chosen[self._order]].tolist()
        return order
