"""The thesis's Observer: one router's links, their load, and any OID that the user lists."""

import math
import time

from mutant.control.shared import Beat, Shared
from mutant.device.sampler import Sampler
from mutant.errors import LabError, RouterError
from mutant.platforms import mibs
from mutant.routing.links import Link


class Observer:
    """`down` has the links that the router last said were down. Silence changes nothing."""

    def __init__(self, shared: Shared, router: str) -> None:
        self._shared, self._router = shared, router
        self._device = device = shared.fleet.devices[router]
        links = (link for link in shared.planner.topology.links if link.source == router)
        self._links = {device.platform.interface_name(link.port): link for link in links}
        self._watched = [one for one in shared.settings.observe if one.router == router]
        self._sampler = Sampler(device.snmp)
        self._uptime: int | None = None
        self._once_full: set[Link] = set()
        self.down: set[Link] = set()
        self.load: dict[Link, float] = {}
        self.values: dict[str, float] = {}
        self.polls, self.records = Beat(), Beat()
        self.problem = ""

    def poll(self) -> bool:
        """Read the links' states. Returns whether the router seems to have restarted."""
        self.polls.advance(time.monotonic(), self._shared.settings.poll)
        try:
            indexes = self._sampler.indexes(list(self._links))
            states = {name: f"{mibs.IF_OPER_STATUS}.{index}" for name, index in indexes.items()}
            peers = {
                link: f"{mibs.OSPF_NEIGHBOUR}.6.{link.remote}.0" for link in self._links.values()
            }
            values = self._device.snmp().get(
                [mibs.SYS_UP_TIME, *states.values(), *peers.values()], quick=True
            )
        except (RouterError, LabError) as error:
            self.problem = getattr(error, "problem", str(error))
            return False
        self.problem = ""
        # A neighbour's absence means something only on a router that has been seen to list it.
        full = {link for link, oid in peers.items() if values.get(oid) == mibs.OSPF_FULL}
        self._once_full |= full
        no_carrier = {
            self._links[name] for name, oid in states.items() if values.get(oid, mibs.UP) != mibs.UP
        }
        self.down = no_carrier | self._once_full - full
        before, self._uptime = self._uptime, mibs.number(values.get(mibs.SYS_UP_TIME))
        return before is not None and self._uptime is not None and self._uptime < before

    def record(self) -> None:
        shared, step = self._shared, self._shared.settings.record
        self.records.advance(time.monotonic(), step)
        samples, values = self._sampler.poll(list(self._links)), self._read_watched()
        now = shared.clock.now()
        for name, link in self._links.items():
            self.load[link] = math.nan if (rate := samples[name].rate) is None else rate
            both = {"load": self.load[link], "reserved": shared.planner.ledger.reserved(link)}
            shared.history.record(("links", self._router, name), now, step, both)
        for one in self._watched:
            self.values[one.name] = value = values.get(one.oid, math.nan)
            kind = "DERIVE" if one.kind == "counter" else "GAUGE"
            shared.history.record(
                ("observed", self._router, one.name), now, step, {"value": value}, kind
            )

    def _read_watched(self) -> dict[str, float]:
        try:
            values = self._device.snmp().get([one.oid for one in self._watched])
        except (RouterError, LabError):
            return {}
        return {oid: _numeric(value) for oid, value in values.items()}


def _numeric(value: int | bytes | str) -> float:
    """Some agents give a number as text, as net-snmp does its load averages."""
    try:
        number = value if isinstance(value, int) else float(value)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
