"""The keys and values of an inventory file."""

import re
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from mutant.model import text
from mutant.model.access import Host, Transport
from mutant.model.fields import AnyCase, Duration, Named, OneOrMany, Rate, Strict
from mutant.model.igp import parse_area
from mutant.model.node import SID_COUNT

FORMAT_VERSION = 1


def _end(value: Any) -> tuple[str, str]:
    router, colon, interface = str(value).partition(":")
    if not isinstance(value, str) or not colon:
        raise ValueError(f'"{value}" is not a link end like "pe1:eth1"')
    return router.strip(), text.check_interface_name(interface.strip())


def _two(items: list[Any]) -> list[Any]:
    if len(items) != 2:
        raise ValueError(f"a link has two, not {len(items)}")
    return items


def _bits(value: Any) -> int:
    try:
        return int(str(value), 16 if str(value).lower().startswith("0x") else 10)
    except ValueError:
        raise ValueError(f'"{value}" is not a number like 5 or 0xF0') from None


def _oid(oid: str) -> str:
    if not re.fullmatch(r"\.?[01]\.[1-3]?\d(\.\d{1,10}){1,126}", oid, re.ASCII):
        raise ValueError(f'"{oid}" is not a numeric OID like 1.3.6.1.2.1.1.3.0')
    return oid.removeprefix(".")


def _each_way(value: Any) -> list[Any]:
    """One value for both directions, or two: away from the first end, then from the second."""
    return _two(value) if isinstance(value, list) else [value, value]


_EachWay = BeforeValidator(_each_way)
Address = Annotated[IPv4Address, BeforeValidator(text.parse_address)]
Prefix = Annotated[IPv4Network, BeforeValidator(text.parse_prefix)]
Bits = Annotated[int, BeforeValidator(_bits), Field(ge=0, lt=2**32)]
Area = Annotated[int, BeforeValidator(parse_area)]
End = Annotated[tuple[str, str], BeforeValidator(_end)]
Description = Annotated[str, AfterValidator(text.check_description)]
RouterName = Annotated[str, AfterValidator(lambda name: text.check_name(name, "router"))]
LabKind = Literal["auto", "vm", "namespaces", "containerlab", "emulated"]


class IgpEntry(Strict):
    name: Annotated[Literal["ospf", "isis", "is-is"], AnyCase]
    process: str | None = None
    area: str | None = None
    level: int | None = None
    hello: Duration | None = None
    dead: Duration | None = None


class Defaults(Strict):
    platform: Annotated[str, AnyCase] = "frr"
    igp: Annotated[IgpEntry, Named] = IgpEntry(name="ospf")
    ldp: bool = True
    host: Host | None = None
    manage: Annotated[Literal["all", "tunnels"], AnyCase] = "all"
    loopback_interface: Annotated[str, AfterValidator(text.check_interface_name)] = ""
    transport: Transport = "ssh"
    ssh: dict[str, Any] = Field(default_factory=dict)
    telnet: dict[str, Any] = Field(default_factory=dict)
    tftp: dict[str, Any] = Field(default_factory=dict)
    snmp: dict[str, Any] = Field(default_factory=dict)


class RouterEntry(Defaults):
    loopback: Address
    networks: Annotated[list[Prefix], OneOrMany] = Field(default_factory=list)
    sid: Annotated[int, Field(ge=0, lt=SID_COUNT)] | None = None


class LinkEntry(Strict):
    ends: Annotated[list[End], AfterValidator(_two)]
    capacity: Annotated[list[Annotated[Rate, Field(gt=0)]], _EachWay]
    reservable: Annotated[list[Rate], _EachWay] | None = None
    metric: Annotated[list[Annotated[int, Field(ge=1, le=65535)]], _EachWay] = Field([10, 10])
    attributes: Annotated[list[Bits], _EachWay] = Field([0, 0])
    length: Annotated[float, Field(ge=0)] | None = None
    subnet: Prefix | None = None
    addresses: Annotated[list[Address], AfterValidator(_two)] | None = None
    area: Area | None = None
    description: Description = ""


class TunnelEntry(Strict):
    name: str
    head: str = Field(alias="from")
    tail: str = Field(alias="to")
    bandwidth: Rate = 0
    min: Rate = 0
    max: Rate | None = None
    path: Annotated[list[str], OneOrMany] | None = None
    backup: Annotated[list[str], OneOrMany] | None = None
    affinity: Annotated[list[Bits], Field(min_length=2, max_length=2)] = Field([0, 0xFFFF])
    autoroute: bool = False
    steer: Annotated[list[Prefix], OneOrMany] = Field(default_factory=list)
    priority: Annotated[list[int], OneOrMany, Field(min_length=1, max_length=2)] = Field([7])
    algorithm: Annotated[dict[str, Any], Named] | None = None
    protection: Annotated[dict[str, Any], Named] | None = None
    max_hops: int | None = None
    exclude: Annotated[list[str], OneOrMany] = Field(default_factory=list)
    mechanism: Annotated[dict[str, Any], Named] | None = None
    description: Description = ""


class Observation(Strict):
    router: str
    name: Annotated[str, AfterValidator(lambda name: text.check_name(name, "value"))]
    oid: Annotated[str, AfterValidator(_oid)]
    kind: Annotated[Literal["gauge", "counter"], AnyCase] = "gauge"


class DaemonEntry(Strict):
    poll: Duration = Field(default=10, ge=0.5)
    audit: Duration = Field(default=60, ge=1)
    record: Duration = Field(default=300, ge=1)
    hold_down: Duration = Field(default=30, ge=0)
    max_changes: int = Field(default=1000, ge=0)
    change_window: Duration = Field(default=300, gt=0)
    keep: Duration = Field(default=35 * 86400, gt=0)
    traps: Annotated[tuple[str, int], BeforeValidator(text.parse_endpoint)] | None = None
    observe: list[Observation] = Field(default_factory=list)


class InventoryFile(Strict):
    version: int = FORMAT_VERSION
    name: Annotated[str, AfterValidator(lambda name: text.check_name(name, "network"))] = ""
    lab: Annotated[LabKind, AnyCase] = "auto"
    templates: Path | None = None
    defaults: Defaults = Defaults()
    daemon: DaemonEntry = DaemonEntry()
    routers: Annotated[dict[RouterName, RouterEntry], Field(min_length=1)]
    links: list[LinkEntry] = Field(default_factory=list)
    tunnels: list[TunnelEntry] = Field(default_factory=list)

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ValueError(f"this release reads format {FORMAT_VERSION}, not {version}")
        return version
