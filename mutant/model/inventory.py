"""Turns an inventory file into configured nodes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from ipaddress import IPv4Interface, IPv4Network
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mutant.errors import InputError
from mutant.model.access import Access
from mutant.model.addressing import SubnetPool, next_free
from mutant.model.fields import problems
from mutant.model.igp import IGP, ISIS, OSPF, parse_area
from mutant.model.interface import Interface
from mutant.model.mpls import MPLS
from mutant.model.node import SID_COUNT, Node, default_sid
from mutant.model.schema import (
    DaemonEntry,
    IgpEntry,
    InventoryFile,
    LinkEntry,
    RouterEntry,
    TunnelEntry,
)
from mutant.model.text import check_name, parse_address, suggestion
from mutant.model.tunnel import LEFT_TO_ROUTER, Tunnel
from mutant.model.yamlfile import YamlFile, report

# Quick hellos shorten a lab's start; the long dead time rides out a busy host.
_LAB_TIMERS = {"hello": 1, "dead": 20}
# Each section of access settings, with two keys of which a router's own displaces the other.
SECTIONS = {
    "ssh": ("password", "key"),
    "snmp": ("community", "username"),
    "telnet": ("", ""),
    "tftp": ("", ""),
}


@dataclass
class Inventory:
    """`access` has the routers with a host; the others run in the lab."""

    name: str
    lab: str
    folder: Path
    daemon: DaemonEntry
    nodes: dict[str, Node] = field(default_factory=dict)
    access: dict[str, Access] = field(default_factory=dict)
    transports: dict[str, str] = field(default_factory=dict)


def load_inventory(path: Path) -> Inventory:
    return read_inventory(YamlFile(path))


def read_inventory(file: YamlFile) -> Inventory:
    return _Reader(file).read()


def lab_name(inventory: str) -> str:
    """The name of a lab, given as that or as its inventory, which need not be valid any more."""
    path = Path(inventory)
    if path.name == inventory and not path.is_file() and path.suffix not in (".yml", ".yaml"):
        return check_name(inventory, "lab")
    data = YamlFile(path).data
    name = _lower_keys(data).get("name") if isinstance(data, dict) else None
    return check_name(name, "network") if name else _name_of_file(path)


def _name_of_file(path: Path) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", path.stem).strip("-")[:63] or "network"


class _Reader:
    def __init__(self, file: YamlFile) -> None:
        self.file = file
        self.content = file.validate(InventoryFile)
        name = self.content.name or _name_of_file(file.path)
        self.inventory = Inventory(
            name, self.content.lab, file.path.absolute().parent, self.content.daemon
        )
        self.problems: list[str] = []
        self.areas: dict[str, int] = {}
        routers = self.content.routers.values()
        self.sids = {entry.sid for entry in routers if entry.sid is not None}
        self.subnets = SubnetPool(
            [link.subnet for link in self.content.links if link.subnet]
            + [net for entry in routers for net in (IPv4Network(entry.loopback), *entry.networks)]
        )

    def read(self) -> Inventory:
        for name, entry in self.content.routers.items():
            with self.at("routers", name) as origin:
                self.add_router(name, entry, origin)
        if self.problems:
            raise report(self.problems)
        for index, link in enumerate(self.content.links):
            with self.at("links", index) as origin:
                self.add_link(link, origin)
        for node in self.inventory.nodes.values():
            area = node.igp.home_area if isinstance(node.igp, OSPF) else 0
            with self.at("routers", node.name):
                for network in node.networks:
                    _advertise(node, network, area)
        for index, tunnel in enumerate(self.content.tunnels):
            self.add_tunnel(tunnel, index)
        observed = set()
        for index, one in enumerate(self.content.daemon.observe):
            with self.at("daemon", "observe", index):
                if (self.node(one.router, f"{one.name} is read from").name, one.name) in observed:
                    raise InputError(f"{one.name} is observed twice on {one.router}")
                observed.add((one.router, one.name))
        if self.problems:
            raise report(self.problems)
        return self.inventory

    @contextmanager
    def at(self, *where: str | int) -> Iterator[str]:
        """Note an error as a problem at this place in the file, and read on."""
        origin = self.file.origin(*where)
        try:
            yield origin
        except InputError as error:
            self.problems.append(f"{origin}: {error}")

    def node(self, name: str, subject: str) -> Node:
        nodes = self.inventory.nodes
        if name not in nodes:
            raise InputError(f'{subject} "{name}", which is not a router.{suggestion(name, nodes)}')
        return nodes[name]

    def add_router(self, name: str, own: RouterEntry, origin: str) -> None:
        defaults = self.content.defaults
        inherited = defaults.model_fields_set - own.model_fields_set
        entry = own.model_copy(update={key: getattr(defaults, key) for key in inherited})
        sid = entry.sid
        if sid is None:
            sid = next_free(default_sid(entry.loopback), self.sids, SID_COUNT)
        templates = self.content.templates and self.beside(self.content.templates)
        node = Node(name, entry.platform, entry.loopback, sid, templates, entry.networks)
        node.origin, node.manage = origin, entry.manage
        node.loopback_interface = entry.loopback_interface
        self.inventory.transports[name] = entry.transport
        self.inventory.nodes[name] = node
        with self.at(*(["defaults"] if "igp" in inherited else ["routers", name]), "igp"):
            igp = _igp(entry.igp, in_lab=entry.host is None)
            self.areas[name] = parse_area(entry.igp.area or 0) if isinstance(igp, OSPF) else 0
            node.add(MPLS(igp, ldp=entry.ldp))
        if entry.host:
            self.add_access(name, entry.host, own)

    def add_access(self, name: str, host: str, own: RouterEntry) -> None:
        settings: dict[str, Any] = {"host": host, "transport": self.inventory.transports[name]}
        for section, alternatives in SECTIONS.items():
            mine = _lower_keys(getattr(own, section))
            shared = _lower_keys(getattr(self.content.defaults, section))
            for chosen, displaced in (alternatives, alternatives[::-1]):
                if chosen in mine:
                    shared.pop(displaced, None)
            merged = shared | mine
            for key in {"key", "known_hosts"} & merged.keys():
                if isinstance(merged[key], str):
                    merged[key] = self.beside(Path(merged[key]))
            settings[section] = merged or None
        try:
            self.inventory.access[name] = Access.model_validate(settings)
        except ValidationError as error:
            for where, message in problems(error):
                mine = _lower_keys(getattr(own, str(where[0]), {}))
                is_own = str(where[-1]) in mine if len(where) > 1 else bool(mine)
                has_default = getattr(self.content.defaults, str(where[0]), None)
                base = ("routers", name) if is_own or not has_default else ("defaults",)
                self.problems.append(f"{self.file.origin(*base, *where)}: {message}")

    def add_link(self, link: LinkEntry, origin: str) -> None:
        a, b = (self.node(router, "the link ends at") for router, _ in link.ends)
        if a is b:
            raise InputError(f"the link joins {a.name} to itself")
        if type(a.igp) is not type(b.igp):
            raise InputError(f"{a.name} and {b.name} are linked but run different IGPs")
        if link.area is None and self.areas[a.name] != self.areas[b.name]:
            raise InputError(f"{a.name} and {b.name} are in different areas; give the link one")
        if link.addresses and not (link.subnet and all(a in link.subnet for a in link.addresses)):
            raise InputError("addresses need a subnet that holds them")
        subnet = link.subnet or self.subnets.take(link.ends)
        if subnet.prefixlen > 31:
            raise InputError(f"{subnet} has no room for two addresses")
        addresses = link.addresses or list(islice(subnet.hosts(), 2))
        for end, node in enumerate((a, b)):
            name = link.ends[end][1]
            if name in node.interfaces:
                other = node.interfaces[name].origin
                raise InputError(f"{node.name}:{name} is already used by the link at {other}")
            interface = Interface(
                name,
                IPv4Interface((addresses[end], subnet.prefixlen)),
                capacity=link.capacity[end],
                metric=link.metric[end],
                attributes=link.attributes[end],
                description=link.description,
            )
            interface.origin, interface.length = origin, link.length
            node.add(interface)
            assert node.mpls
            node.mpls.enable(interface, link.reservable[end] if link.reservable else None)
            _advertise(node, subnet, self.areas[node.name] if link.area is None else link.area)

    def add_tunnel(self, entry: TunnelEntry, index: int) -> None:
        head = destination = None
        with self.at("tunnels", index, "from"):
            head = self.node(entry.head, f"tunnel {entry.name} starts at")
        with self.at("tunnels", index, "to"):
            if entry.tail not in self.inventory.nodes and re.fullmatch(
                r"\d+(\.\d+){3}", entry.tail
            ):
                destination = parse_address(entry.tail)
            else:
                destination = self.node(entry.tail, f"tunnel {entry.name} goes to").loopback
        if head is None or destination is None:
            return
        word = entry.path[0] if entry.path and len(entry.path) == 1 else ""
        is_keyword = word.lower() in LEFT_TO_ROUTER and word not in self.inventory.nodes
        with self.at("tunnels", index) as origin:
            if entry.name in head.tunnels:
                other = head.tunnels[entry.name].origin
                raise InputError(f"{head.name} already has a tunnel {entry.name}, at {other}")
            tunnel = Tunnel(
                entry.name,
                destination,
                entry.bandwidth if "bandwidth" in entry.model_fields_set else entry.min,
                path=word.lower() if is_keyword else entry.path,
                backup=entry.backup,
                affinity=(entry.affinity[0], entry.affinity[1]),
                autoroute=entry.autoroute,
                algorithm=entry.algorithm and _lower_keys(entry.algorithm),
                protection=entry.protection and _lower_keys(entry.protection),
                max_hops=entry.max_hops,
                exclude=entry.exclude,
                steer=entry.steer,
                priority=(entry.priority[0], entry.priority[-1]),
                min=entry.min,
                max=entry.max,
                mechanism=None if entry.mechanism is None else _lower_keys(entry.mechanism),
                description=entry.description,
            )
            tunnel.origin = origin
            head.add(tunnel)

    def beside(self, path: Path) -> Path:
        return self.inventory.folder / path.expanduser()


def _igp(entry: IgpEntry, in_lab: bool) -> IGP:
    timers = {"hello": entry.hello, "dead": entry.dead}
    given: dict[str, Any] = {
        name: int(value) if value.is_integer() else value
        for name, value in timers.items()
        if value is not None
    }
    settings: dict[str, Any] = given or (dict(_LAB_TIMERS) if in_lab else {})
    if entry.name != "ospf":
        isis: dict[str, Any] = {"tag": entry.process, "area": entry.area, "level": entry.level}
        return ISIS(**settings, **{key: isis[key] for key in isis if isis[key] is not None})
    if entry.level is not None:
        raise InputError("level is a setting of IS-IS, not of OSPF")
    process = entry.process or "1"
    if not process.isdecimal() or len(process) > 5:
        raise InputError(f'an OSPF process is a number up to 65535, not "{process}"')
    return OSPF(int(process), **settings)


def _advertise(node: Node, prefix: IPv4Network, area: int) -> None:
    if isinstance(node.igp, OSPF):
        node.igp.add_network(prefix, area)
    elif node.igp:
        node.igp.add_network(prefix)


def _lower_keys(mapping: dict[str, Any]) -> dict[str, Any]:
    lowered = {key.lower().replace("-", "_"): value for key, value in mapping.items()}
    if len(lowered) < len(mapping):
        raise InputError("a key is given twice, in different letter case")
    return lowered
