"""What a router's configuration says, in terms that an inventory can hold."""

from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Any

from mutant.model.tunnel import Tunnel
from mutant.platforms.config import Config

_TIMERS = (
    "ip ospf hello-interval",
    "ip ospf dead-interval",
    "isis hello-interval",
    "isis hello-multiplier",
)


@dataclass
class FoundInterface:
    """One that switches labels. Rates are None where the configuration does not tell."""

    name: str
    address: IPv4Interface
    metric: int
    capacity: int | None = None
    reservable: int | None = None
    attributes: int = 0
    area: int = 0
    description: str = ""


@dataclass
class Found:
    """`igp` is an inventory's entry. `notes` tell of what could not be described."""

    hostname: str = ""
    loopback: IPv4Address | None = None
    loopback_interface: str = ""
    sid: int | None = None
    igp: dict[str, Any] = field(default_factory=dict)
    ldp: bool = False
    networks: list[IPv4Network] = field(default_factory=list)
    interfaces: list[FoundInterface] = field(default_factory=list)
    tunnels: list[Tunnel] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take_ospf_networks(self, areas: dict[IPv4Network, int]) -> None:
        """Give each interface its area. A network that is on no link is attached to the router."""
        for interface in self.interfaces:
            covering = [net for net in areas if interface.address.ip in net]
            if covering:
                interface.area = areas[max(covering, key=lambda net: net.prefixlen)]
        own = [self.loopback, *(interface.address.ip for interface in self.interfaces)]
        self.networks = [net for net in areas if not any(address in net for address in own)]

    def take_isis(self, tag: str, net: str, kind: str, attached: list[str]) -> None:
        area = ".".join(net.split(".")[:-4]) or "49.0001"
        self.igp = {"name": "isis", "process": tag, "area": area}
        self.igp |= {"level": 1} if kind == "level-1" else {}
        self.networks = [IPv4Network(line.split()[-1]) for line in attached]

    def take_timers(self, config: Config, interface: str) -> None:
        ospf, dead, isis, multiplier = (config.value(interface, line) for line in _TIMERS)
        hello = ospf or isis
        if hello.isdecimal() and "hello" not in self.igp:
            self.igp["hello"] = int(hello)
            if dead.isdecimal() or multiplier.isdecimal():
                self.igp["dead"] = int(dead) if dead.isdecimal() else int(hello) * int(multiplier)
