"""A tunnel as it runs on its head-end."""

import time
from collections.abc import Iterable

from mutant.device.fleet import Fleet, TunnelStatus
from mutant.device.retune import retune
from mutant.device.sampler import NO_INTERFACE, Sample, Sampler
from mutant.errors import RouterError
from mutant.model.tunnel import Tunnel
from mutant.model.units import parse_duration, parse_rate
from mutant.routing.placement import place

WAIT = 30.0


class LiveTunnel:
    """Got from `Router.tunnel`. A change made here is not in the model, so `plan` shows it."""

    def __init__(self, fleet: Fleet, router: str, name: str) -> None:
        self._fleet = fleet
        self.router, self.name = router, name

    def __repr__(self) -> str:
        return f"<LiveTunnel {self.router}:{self.name}>"

    def sample(self, seconds: str | float = 5) -> Sample:
        """Measure the traffic over the next `seconds`."""
        duration = parse_duration(seconds)
        sampler = Sampler(self._fleet.devices[self.router].snmp)
        if sampler.read([self.name])[self.name].gap == NO_INTERFACE:
            raise RouterError(self.router, f"its SNMP agent shows no interface {self.name}")
        time.sleep(duration)
        return sampler.poll([self.name])[self.name]

    def status(self) -> TunnelStatus:
        return next(one for one in self._fleet.status([self.router]) if one.name == self.name)

    def resize(self, bandwidth: str | float, *, wait: float = WAIT) -> TunnelStatus:
        """Change the reservation. A tunnel with no pinned path takes the best one that fits."""
        return self._change(self._model(), parse_rate(bandwidth), wait)

    def reroute(self, path: Iterable[str] | None = None, *, wait: float = WAIT) -> TunnelStatus:
        """Move to `path`, or to the best path that fits, at the present size."""
        return self._change(self._model().pinned(path), None, wait)

    def _model(self) -> Tunnel:
        return self._fleet.devices[self.router].node.tunnels[self.name]

    def _change(self, tunnel: Tunnel, bandwidth: int | None, wait: float) -> TunnelStatus:
        if bandwidth is not None:
            tunnel.check_size(bandwidth)
        topology = self._fleet.topology()
        ledger = self._fleet.ledger(topology)
        held = ledger.reservations.get((self.router, self.name))
        if held is None:
            raise RouterError(self.router, f"{self.name} is not configured; apply it first")
        size = held.bandwidth if bandwidth is None else bandwidth
        placed = place(topology, ledger, self.router, tunnel, size)
        retune(self._fleet, {self.router: [placed]}, wait)
        return self.status()
