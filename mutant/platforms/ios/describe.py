"""An IOS configuration in the inventory's terms."""

import re
from ipaddress import IPv4Interface, IPv4Network
from urllib.parse import unquote

from mutant.errors import InputError
from mutant.model.tunnel import DEFAULT_AFFINITY, Tunnel
from mutant.platforms.base import ConfiguredTunnel
from mutant.platforms.config import Config
from mutant.platforms.found import Found, FoundInterface
from mutant.platforms.ios.dialect import TE
from mutant.platforms.ios.names import usual_speed
from mutant.platforms.ios.signalling import addresses
from mutant.platforms.ios.tunnels import configured_tunnels, options, preferred

_MODELLED = re.compile(
    rf"description .*|ip unnumbered .*|tunnel (mode|destination) .*|"
    rf"{TE} (bandwidth \d+|priority .*|affinity .*|path-option .*|autoroute announce)"
)


def describe(config: Config) -> Found:
    found = Found(config.value("hostname"))
    addressed = addresses(config)
    links = [
        name for name in addressed if (f"interface {name}", "mpls traffic-eng tunnels") in config
    ]
    processes = [line for line in config.lines() if re.fullmatch(r"router (ospf \d+|isis.*)", line)]
    process = max(
        processes, key=lambda one: bool(config.value(one, "mpls traffic-eng")), default=""
    )
    own = config.value(process, "mpls traffic-eng router-id") or "Loopback0"
    if own in addressed:
        found.loopback = addressed[own].ip
        found.loopback_interface = "" if own == "Loopback0" else own
    found.interfaces = [_interface(config, name, addressed[name], process) for name in links]
    found.ldp = any((f"interface {name}", "mpls ip") in config for name in links)
    _igp(config, found, process)
    found.notes += [
        f"{other} is left out: one IGP is described" for other in processes if other != process
    ]
    for name, tunnel in configured_tunnels(config).items():
        try:
            found.tunnels.append(_tunnel(config, tunnel, found.notes))
        except (InputError, ValueError) as error:
            found.notes.append(f"tunnel {name} is left out: {error}")
    return found


def _interface(config: Config, name: str, address: IPv4Interface, process: str) -> FoundInterface:
    block = f"interface {name}"
    kbps = config.value(block, "bandwidth")
    capacity = 1000 * int(kbps) if kbps.isdecimal() else usual_speed(name)
    if process.startswith("router ospf"):
        metric = config.value(block, "ip ospf cost") or str(max(10**8 // (capacity or 10**8), 1))
    else:
        metric = config.value(block, "isis metric") or "10"
    metric = (config.value(block, "mpls traffic-eng administrative-weight") or metric).split()[0]
    return FoundInterface(
        name,
        address,
        min(max(int(metric), 1), 65535) if metric.isdecimal() else 65535,
        capacity,
        _reservable(config, block, capacity),
        int(config.value(block, "mpls traffic-eng attribute-flags") or "0", 16),
        description=unquote(config.value(block, "description")),
    )


def _reservable(config: Config, block: str, capacity: int | None) -> int | None:
    words = config.value(block, "ip rsvp bandwidth").split()
    if words and words[0].isdecimal():
        return 1000 * int(words[0])
    if not words and (block, "ip rsvp bandwidth") not in config:
        return 0
    percent = int(words[1]) if words[:1] == ["percent"] else 75
    return capacity and capacity * percent // 100


def _igp(config: Config, found: Found, process: str) -> None:
    if process.startswith("router ospf"):
        found.igp = {"name": "ospf", "process": int(process.split()[-1])}
        networks = (line.split() for line in config.lines(process) if line.startswith("network "))
        found.take_ospf_networks({_wildcarded(*words[1:3]): int(words[4]) for words in networks})
    elif process:
        attached = [line for line in config.lines() if line.startswith("ip prefix-list mutant-")]
        tag = process.removeprefix("router isis").strip() or "core"
        found.take_isis(
            tag, config.value(process, "net"), config.value(process, "is-type"), attached
        )
    for block in (f"interface {interface.name}" for interface in found.interfaces):
        found.take_timers(config, block)


def _wildcarded(address: str, wildcard: str) -> IPv4Network:
    """Python would take the wildcard 0.0.0.0 for a mask of no bits."""
    bits = sum(int(octet).bit_count() for octet in wildcard.split("."))
    return IPv4Network((address, 32 - bits), strict=False)


def _tunnel(config: Config, tunnel: ConfiguredTunnel, notes: list[str]) -> Tunnel:
    block = f"interface {tunnel.name}"
    if tunnel.destination is None:
        raise InputError("it has no destination")
    every = options(config, tunnel.name)
    first, guard = preferred(every)
    path: list[str] | str = "keep"
    if first is None or first.hops is None:
        notes.append(f"{tunnel.name} has `path: keep`, as its path is no plain list of hops")
    else:
        path = [str(hop.remote) for hop in first.hops] or "dynamic"
    others = [line for line in config.lines(block) if not _MODELLED.fullmatch(line)]
    others += [one.statement[-1] for one in every if one not in (first, guard)]
    notes += [f'{tunnel.name}: "{line}" is left alone' for line in others]
    setup, *hold = map(int, (config.value(block, f"{TE} priority") or "7").split())
    affinity = [int(bits, 16) for bits in config.value(block, f"{TE} affinity").split()[::2]]
    value, mask = (*affinity, *DEFAULT_AFFINITY[len(affinity) :])
    routes = (one[0].split() for one in tunnel.steering if len(one) == 1)
    return Tunnel(
        tunnel.name,
        tunnel.destination,
        tunnel.bandwidth,
        path=path,
        backup=[str(hop.remote) for hop in tunnel.backup] or None
        if isinstance(path, list)
        else None,
        steer=sorted(IPv4Network((words[2], words[3])) for words in routes),
        priority=(setup, hold[0] if hold else setup),
        affinity=(value, mask),
        autoroute=(block, f"{TE} autoroute announce") in config,
        description=unquote(config.value(block, "description")),
    )
