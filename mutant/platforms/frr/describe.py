"""An FRR configuration in the inventory's terms."""

import re
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from urllib.parse import unquote

from mutant.errors import InputError
from mutant.model.tunnel import Tunnel
from mutant.platforms.base import ConfiguredTunnel
from mutant.platforms.config import Config
from mutant.platforms.found import Found, FoundInterface
from mutant.platforms.frr.dialect import TRAFFIC_ENG
from mutant.platforms.frr.tunnels import configured_tunnels

_ATTRIBUTES = re.compile(r"\{attributes=(0x[0-9a-f]{1,8})\} ?(.*)")
_DESCRIPTION = re.compile(r"description mutant bandwidth=\d+(?: priority=(\d)/(\d))? ?(.*)")


def describe(config: Config) -> Found:
    found = Found(config.value("hostname"), ldp=("mpls ldp",) in config)
    if address := config.value("interface lo", "ip address"):
        found.loopback = IPv4Interface(address.split()[0]).ip
    blocks = [line for line in config.lines() if line.startswith("interface ")]
    links = [
        block for block in blocks if config.value(block, "ip address") and _labelled(config, block)
    ]
    found.interfaces = [_interface(config, block) for block in links]
    _igp(config, found, links)
    tunnels = configured_tunnels(config)
    for name, tunnel in tunnels.items():
        try:
            found.tunnels.append(_tunnel(tunnel))
        except InputError as error:
            found.notes.append(f"tunnel {name} is left out: {error}")
    known = {statement for tunnel in tunnels.values() for statement in tunnel.statements}
    for block in config.children(TRAFFIC_ENG):
        if block[-1].startswith("policy ") and block not in known:
            found.notes.append(f"{block[-1]} is left out: it has no interface or reservation")
    return found


def _labelled(config: Config, block: str) -> bool:
    in_ldp = ("mpls ldp", "address-family ipv4", block) in config
    return in_ldp or (block, "mpls enable") in config or (block, "link-params") in config


def _interface(config: Config, block: str) -> FoundInterface:
    metric = config.value(block, "ip ospf cost") or config.value(block, "isis metric") or "10"
    most, reservable = (config.value(block, "link-params", key) for key in ("max-bw", "max-rsv-bw"))
    noted = _ATTRIBUTES.fullmatch(description := config.value(block, "description"))
    attributes = noted[1] if noted else config.value(block, "link-params", "admin-grp")
    return FoundInterface(
        block.removeprefix("interface "),
        IPv4Interface(config.value(block, "ip address").split()[0]),
        int(metric.split()[-1]),
        capacity=round(8 * float(most)) if most else None,
        reservable=round(8 * float(reservable)) if reservable else None,
        attributes=int(attributes or "0", 16),
        description=unquote(noted[2] if noted else description),
    )


def _igp(config: Config, found: Found, links: list[str]) -> None:
    tag = config.value("router isis")
    block = "router ospf" if ("router ospf",) in config else f"router isis {tag}"
    if own_id := config.value(block, "mpls-te router-address"):
        found.loopback = IPv4Address(own_id)
    if index := re.search(r" index (\d+)", config.value(block, "segment-routing prefix")):
        found.sid = int(index[1])
    if block == "router ospf":
        found.igp = {"name": "ospf"}
        networks = (line.split() for line in config.lines(block) if line.startswith("network "))
        found.take_ospf_networks(
            {IPv4Network(words[1], False): int(words[3]) for words in networks}
        )
    elif tag:
        attached = [line for line in config.lines() if line.startswith("ip prefix-list mutant-")]
        found.take_isis(tag, config.value(block, "net"), config.value(block, "is-type"), attached)
    for link in links:
        found.take_timers(config, link)


def _tunnel(tunnel: ConfiguredTunnel) -> Tunnel:
    described = _DESCRIPTION.fullmatch(tunnel.size[-1])
    if tunnel.destination is None or described is None:
        raise InputError("it has no policy")
    return Tunnel(
        tunnel.name,
        tunnel.destination,
        tunnel.bandwidth,
        path=[str(hop.remote) for hop in tunnel.hops] or "dynamic",
        backup=[str(hop.remote) for hop in tunnel.backup] or None,
        steer=sorted(IPv4Network(line.split()[2]) for (line,) in tunnel.steering),
        priority=(int(described[1] or 7), int(described[2] or 7)),
        description=unquote(described[3]),
    )
