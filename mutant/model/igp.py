"""Interior routing protocols."""

import re
from ipaddress import IPv4Address, IPv4Network
from typing import ClassVar

from mutant.errors import InputError
from mutant.model import text


class IGP:
    """What OSPF and IS-IS share: they run on the interfaces inside their networks.

    `hello` and `dead` are in seconds; without them the router's own timers stand.
    """

    protocol: ClassVar[str]

    def __init__(self, *, hello: int | None = None, dead: int | None = None) -> None:
        self.networks: list[IPv4Network] = []
        self.hello = None if hello is None else text.check_number(hello, "hello", 1, 600)
        self.dead = None
        if dead is not None:
            if hello is None:
                raise InputError("dead needs hello beside it")
            self.dead = text.check_number(dead, "dead", 2 * hello, 100 * hello)

    def add_network(self, prefix: str | IPv4Network) -> None:
        network = text.parse_prefix(prefix)
        if network not in self.networks:
            self.networks.append(network)

    def covers(self, address: IPv4Address) -> bool:
        return any(address in network for network in self.networks)


class OSPF(IGP):
    protocol = "ospf"

    def __init__(
        self, process_id: int = 1, *, hello: int | None = None, dead: int | None = None
    ) -> None:
        super().__init__(hello=hello, dead=dead)
        self.process_id = text.check_number(process_id, "an OSPF process id", 1, 65535)
        self.areas: dict[IPv4Network, int] = {}

    def add_network(self, prefix: str | IPv4Network, area: int | str = 0) -> None:
        network, number = text.parse_prefix(prefix), parse_area(area)
        if self.areas.setdefault(network, number) != number:
            raise InputError(f"{network} is already in area {self.areas[network]}")
        super().add_network(network)

    @property
    def home_area(self) -> int:
        """The area of the router's loopback: the lowest that it belongs to."""
        return min(self.areas.values(), default=0)


class ISIS(IGP):
    protocol = "isis"

    def __init__(
        self,
        tag: str = "core",
        *,
        area: str = "49.0001",
        level: int = 2,
        hello: int | None = None,
        dead: int | None = None,
    ) -> None:
        super().__init__(hello=hello, dead=dead)
        self.tag = text.check_name(tag, "routing process")
        self.level = text.check_number(level, "the IS-IS level", 1, 2)
        self.area = str(area).lower()
        if not re.fullmatch(r"[0-9a-f]{2}(\.[0-9a-f]{4}){0,6}", self.area):
            raise InputError(f"{area!r} is not an IS-IS area like 49.0001")

    def net(self, loopback: IPv4Address) -> str:
        """The router's title. Its system id spells the loopback, three digits to an octet."""
        digits = "".join(f"{octet:03}" for octet in loopback.packed)
        return f"{self.area}.{digits[:4]}.{digits[4:8]}.{digits[8:]}.00"


def parse_area(area: int | str) -> int:
    spelled = str(area).strip()
    try:
        return int(IPv4Address(int(spelled) if spelled.isdecimal() else spelled))
    except ValueError:
        raise InputError(f"{area!r} is not an OSPF area like 0 or 0.0.0.1") from None
