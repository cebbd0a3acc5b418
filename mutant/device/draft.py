"""An inventory being written: one line to each router, link and tunnel."""

import re
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from itertools import islice
from typing import Any

import yaml

from mutant.model.inventory import SECTIONS
from mutant.model.node import default_sid
from mutant.model.tunnel import DEFAULT_AFFINITY, Hop, Tunnel
from mutant.model.units import format_rate, parse_rate
from mutant.platforms.found import Found, FoundInterface
from mutant.routing.topology import Topology

Entry = dict[str, Any]


@dataclass
class Draft:
    name: str
    lab: str
    defaults: Entry = field(default_factory=dict)
    routers: dict[str, Entry] = field(default_factory=dict)
    links: list[Entry] = field(default_factory=list)
    tunnels: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def text(self, with_access: bool = True) -> str:
        return "".join(f"{line}\n" for line, _ in self._lines(with_access))

    def withdraw(self, problem: str) -> bool:
        """Take back what stands on the line that a problem names. False if nothing can be."""
        where = re.match(r"draft:(\d+): (.*)", problem)
        entry = self._lines(False)[int(where[1]) - 1][1] if where else None
        if where is None or entry is None:
            return False
        why = re.sub(r",? (at )?draft:\d+|^tunnel \S+: ", "", where[2])
        if "from" in entry:
            self.withdraw_tunnel(entry["from"], entry["name"], why)
        elif "ends" in entry:
            self.links.remove(entry)
            self.notes.append(f"the link {' to '.join(entry['ends'])} is left out: {why}")
        elif entry.pop("networks", None) or entry.pop("sid", None) is not None:
            self.notes.append(f"a router's networks or sid are left out: {why}")
        else:
            return False
        return True

    def withdraw_tunnel(self, head: str, name: str, why: str) -> None:
        """First give up its path, where the platform can keep one; then the tunnel."""
        entry = next(one for one in self.tunnels if (one["from"], one["name"]) == (head, name))
        if entry.get("path") != "keep" and self.routers[head]["platform"] == "ios":
            entry["path"] = "keep"
            entry.pop("backup", None)
            self.notes.append(f"{head}: {name} has `path: keep`: {why}")
        else:
            self.tunnels.remove(entry)
            self.notes.append(f"{head}: {name} is left out: {why}")

    def _lines(self, with_access: bool) -> list[tuple[str, Entry | None]]:
        def shown(entry: Entry) -> str:
            return _flow({k: v for k, v in entry.items() if with_access or k not in SECTIONS})

        lines: list[tuple[str, Entry | None]] = [(f"name: {_flow([self.name])[1:-1]}", None)]
        lines += [(f"lab: {self.lab}", None)] * (self.lab != "auto")
        lines += [(f"defaults: {shown(self.defaults)}", None)] * bool(self.defaults)
        lines.append(("routers:", None))
        lines += [
            (f"  {_flow([n])[1:-1]}: {shown(entry)}", entry) for n, entry in self.routers.items()
        ]
        for title, entries in (("links:", self.links), ("tunnels:", self.tunnels)):
            lines += [(title, None)] * bool(entries)
            lines += [(f"  - {_flow(entry)}", entry) for entry in entries]
        return lines


class _OneLine(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = None if data.isprintable() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_OneLine.add_representer(str, _OneLine.represent_str)


def _flow(value: Any) -> str:
    return yaml.dump(
        value, Dumper=_OneLine, default_flow_style=True, sort_keys=False, width=2**30
    ).strip()


def _rate(rate: int | None) -> str | int | None:
    return format_rate(rate) if rate and parse_rate(format_rate(rate)) == rate else rate


def _text(description: str) -> str:
    return description.replace("${", "$${")


def _without(entry: Entry, **usual: Any) -> Entry:
    return {key: value for key, value in entry.items() if value != usual.get(key)}


def router_entry(found: Found) -> Entry:
    assert found.loopback
    entry = {
        "loopback": str(found.loopback),
        "loopback_interface": found.loopback_interface or None,
        "networks": [str(network) for network in found.networks] or None,
        "igp": _without(found.igp, process=1),
        "ldp": found.ldp,
        "sid": None if found.sid == default_sid(found.loopback) else found.sid,
    }
    return _without(entry, ldp=True, igp={"name": "ospf"})


def link_entry(ends: list[tuple[str, FoundInterface]]) -> Entry:
    a, b = (interface for _, interface in ends)

    def each_way(first: Any, second: Any) -> Any:
        return first if first == second else [first, second]

    subnet, addresses = a.address.network, [a.address.ip, b.address.ip]
    capacity = each_way(_rate(a.capacity), _rate(b.capacity))
    limits = (_rate(one.capacity if one.reservable is None else one.reservable) for one in (a, b))
    entry = {
        "ends": [f"{name}:{interface.name}" for name, interface in ends],
        "capacity": capacity,
        "reservable": each_way(*limits),
        "metric": each_way(a.metric, b.metric),
        "subnet": str(subnet),
        "addresses": None
        if addresses == list(islice(subnet.hosts(), 2))
        else list(map(str, addresses)),
        "attributes": each_way(hex(a.attributes), hex(b.attributes)),
        "area": a.area,
        "description": _text(a.description) if a.description == b.description else "",
    }
    return _without(entry, reservable=capacity, metric=10, attributes="0x0", area=0, description="")


def tunnel_entry(topology: Topology, head: str, tunnel: Tunnel) -> Entry:
    def spell(steps: tuple[str, ...] | None) -> list[str] | None:
        hops = [Hop(IPv4Address(step)) for step in steps or ()]
        return topology.spell(head, hops) or None

    entry = {
        "name": tunnel.name,
        "from": head,
        "to": topology.by_loopback.get(tunnel.destination, str(tunnel.destination)),
        "bandwidth": _rate(tunnel.bandwidth),
        "path": spell(tunnel.path) or tunnel.routing,
        "backup": spell(tunnel.backup),
        "priority": tunnel.setup if tunnel.setup == tunnel.hold else [tunnel.setup, tunnel.hold],
        "affinity": None
        if tunnel.affinity == DEFAULT_AFFINITY
        else list(map(hex, tunnel.affinity)),
        "steer": [str(prefix) for prefix in tunnel.steer] or None,
        "autoroute": tunnel.autoroute or None,
        "description": _text(tunnel.description) or None,
    }
    return _without(entry, priority=7)
