"""Interfaces and their kinds."""

from ipaddress import IPv4Interface
from typing import ClassVar, TypedDict, Unpack

from mutant.errors import InputError
from mutant.model import text
from mutant.model.units import parse_rate


class Interface:
    """A routed interface. The subclasses add the settings of one kind of hardware."""

    kind: ClassVar[str] = "generic"

    def __init__(
        self,
        name: str,
        address: str | IPv4Interface,
        *,
        capacity: str | float | None = None,
        metric: int | None = None,
        description: str = "",
        point_to_point: bool = True,
        attributes: int = 0,
    ) -> None:
        self.name = text.check_interface_name(name)
        self.address = text.parse_interface_address(address)
        self.capacity = None if capacity is None else parse_rate(capacity)
        self.metric = None if metric is None else text.check_number(metric, "a metric", 1, 65535)
        self.description = text.check_description(description)
        self.point_to_point = point_to_point
        self.attributes = text.check_number(attributes, "link attributes", 0, 2**32 - 1)
        self.length: float | None = None
        self.origin = ""
        if self.address.network.prefixlen == 32 and self.kind != "loopback":
            raise InputError(f"{name} needs the length of its subnet, as in {self.address.ip}/30")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, '{self.address}')"


class _Common(TypedDict, total=False):
    capacity: str | float | None
    metric: int | None
    description: str
    point_to_point: bool
    attributes: int


class Loopback(Interface):
    kind = "loopback"


class Ethernet(Interface):
    kind = "ethernet"

    def __init__(
        self,
        name: str,
        address: str | IPv4Interface,
        *,
        duplex: str | None = None,
        **common: Unpack[_Common],
    ) -> None:
        super().__init__(name, address, **common)
        self.duplex = duplex and text.check_choice(duplex, "duplex", ["auto", "full", "half"])


class Serial(Interface):
    kind = "serial"

    def __init__(
        self,
        name: str,
        address: str | IPv4Interface,
        *,
        encapsulation: str = "hdlc",
        clock_rate: str | float | None = None,
        **common: Unpack[_Common],
    ) -> None:
        super().__init__(name, address, **common)
        self.encapsulation = text.check_choice(encapsulation, "encapsulation", ["hdlc", "ppp"])
        self.clock_rate = None if clock_rate is None else parse_rate(clock_rate)


class POS(Interface):
    """Packet over SONET."""

    kind = "pos"

    def __init__(
        self,
        name: str,
        address: str | IPv4Interface,
        *,
        encapsulation: str = "hdlc",
        framing: str = "sonet",
        **common: Unpack[_Common],
    ) -> None:
        super().__init__(name, address, **common)
        self.encapsulation = text.check_choice(encapsulation, "encapsulation", ["hdlc", "ppp"])
        self.framing = text.check_choice(framing, "framing", ["sonet", "sdh"])
