"""Writes an inventory of what routers have, such that planning it gives no changes."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Any

from mutant.device.draft import Draft, Entry, link_entry, router_entry, tunnel_entry
from mutant.device.network import Network
from mutant.errors import InputError
from mutant.model.files import read_text
from mutant.model.inventory import SECTIONS, read_inventory
from mutant.model.yamlfile import YamlFile
from mutant.platforms.base import Running, find_platform
from mutant.platforms.config import Config, Layer
from mutant.platforms.found import Found, FoundInterface
from mutant.platforms.record import Record

MAX_CONFIG_BYTES = 32 * 2**20
ASSUMED_CAPACITY = 10**9

_SECRETS = ("password", "passphrase", "enable", "community")


@dataclass(frozen=True)
class Discovery:
    """`notes` tell of what was assumed, and of what could not be described and is left alone."""

    inventory: str
    notes: list[str]


def discover(inventory: str | Path) -> Discovery:
    """Read the routers that an inventory says how to reach. They need no loopback in it."""
    file, raw = YamlFile(Path(inventory)), YamlFile(Path(inventory), expand=False)
    routers = _entries(file.data, "routers")
    for number, name in enumerate(routers):
        routers[name] = routers[name] or {}
        if isinstance(routers[name], dict) and not _entries(routers[name], "loopback"):
            routers[name]["loopback"] = str(IPv4Address("169.254.128.1") + number)
    with Network._of(read_inventory(file)) as network:
        devices = network._fleet.devices
        running = network._fleet.read(list(devices))
    draft = Draft(network.name, network._lab)
    found = {name: devices[name].platform.describe(running[name].config) for name in devices}
    for name, one in found.items():
        node = devices[name].node
        known = {devices[name].platform.interface_name(key): key for key in node.interfaces}
        for interface in one.interfaces:
            if interface.capacity is None and node.mpls and interface.name in known:
                described = node.interfaces[known[interface.name]]
                interface.capacity = described.capacity
                interface.reservable = node.mpls.reservable(described)
    draft.defaults = _access(_entries(raw.data, "defaults"), "default", draft.notes)
    for name in devices:
        own = _access(_entries(raw.data, "routers")[name] or {}, name, draft.notes)
        draft.routers[name] = {"platform": devices[name].node.platform, **own}
    return _finish(draft, found, running)


def discover_configs(paths: Sequence[str | Path]) -> Discovery:
    """Read saved configurations, one router to a file."""
    draft, found, running = Draft("discovered", "auto"), {}, {}
    for path in map(Path, paths):
        text = read_text(path, MAX_CONFIG_BYTES)
        is_frr = re.search(
            r"^(frr version|!kernel|segment-routing$| ip address \S+/\d)", text, re.MULTILINE
        )
        platform = find_platform("frr" if is_frr else "ios")
        try:
            config = platform.parse(text)
            one = platform.describe(config)
        except (ValueError, IndexError) as error:
            raise InputError(f"{path}: not a configuration that can be read: {error}") from None
        if not any(line.startswith("interface ") for line in config.lines()):
            raise InputError(f"{path}:1: not an IOS or FRR configuration: it has no interface")
        name = re.sub(r"[^\w.-]", "-", one.hostname or path.stem, flags=re.ASCII)
        if name in found:
            raise InputError(f"{path}: a second router named {name}")
        # A saved file cannot show the Linux devices behind FRR's tunnels.
        for tunnel in one.tunnels if is_frr else ():
            config.add((f"!kernel veth {tunnel.name}",))
        draft.routers[name] = {"platform": platform.name}
        found[name], running[name] = one, Running(config, Record())
    return _finish(draft, found, running)


def _entries(mapping: Any, key: str) -> Any:
    items = mapping.items() if isinstance(mapping, dict) else ()
    value = next((value for name, value in items if name.lower() == key), None)
    return value if isinstance(value, dict) or key == "loopback" else {}


def _access(entry: Mapping[str, Any], owner: str, notes: list[str]) -> Entry:
    """How the router is reached, with each secret as a reference to the environment."""
    access = {key.lower(): value for key, value in entry.items()}
    access = {key: access[key] for key in ("host", "transport", *SECTIONS) if access.get(key)}
    for section in SECTIONS.keys() & access.keys():
        access[section] = dict(access[section])
        for key, value in access[section].items():
            if key.lower().endswith(_SECRETS) and not re.fullmatch(r"\$\{\w+\}", str(value)):
                variable = re.sub(r"\W", "_", f"{owner}_{section}_{key}").upper()
                access[section][key] = f"${{{variable}}}"
                notes.append(f"{owner}: the {section} {key} is not printed; set {variable}")
    return access


def _finish(draft: Draft, found: dict[str, Found], running: Mapping[str, Running]) -> Discovery:
    for name, one in list(found.items()):
        draft.notes += [f"{name}: {note}" for note in one.notes]
        if one.loopback is None or not one.igp:
            draft.notes.append(
                f"{name} is left out: it has no {'IGP' if one.loopback else 'loopback'}"
            )
            del draft.routers[name], found[name]
        else:
            draft.routers[name] = router_entry(one) | draft.routers[name]
    if not found:
        raise InputError("\n".join([*draft.notes, "No router could be described."]))
    _add_links(draft, found)
    _narrow(draft, running)
    topology = _load(draft)._fleet.topology()
    draft.tunnels = [
        tunnel_entry(topology, name, t) for name, one in found.items() for t in one.tunnels
    ]
    while _narrow(draft, running):
        pass
    return Discovery(draft.text(), draft.notes)


def _add_links(draft: Draft, found: Mapping[str, Found]) -> None:
    subnets: dict[IPv4Network, list[tuple[str, FoundInterface]]] = defaultdict(list)
    for name, one in found.items():
        for interface in one.interfaces:
            subnets[interface.address.network].append((name, interface))
    for subnet, ends in subnets.items():
        names = " and ".join(f"{name}:{interface.name}" for name, interface in ends)
        if len(ends) != 2:
            why = "no router here is at its far end" if len(ends) == 1 else "it is no pair"
            draft.notes.append(f"{names} ({subnet}) is left out: {why}")
            continue
        if not all(interface.capacity for _, interface in ends):
            draft.notes.append(f"{names}: no capacity is configured; 1G is assumed")
        for _, interface in ends:
            interface.capacity = interface.capacity or ASSUMED_CAPACITY
        draft.links.append(link_entry(sorted(ends, key=lambda end: end[1].address)))


def _load(draft: Draft) -> Network:
    """Leave out, line by line, whatever the inventory's own checks refuse."""
    while True:
        try:
            text = draft.text(with_access=False)
            network = Network._of(read_inventory(YamlFile(Path("draft"), text=text)))
            network.check()
        except InputError as error:
            if not draft.withdraw(str(error).partition("\n")[0]):
                raise
        else:
            return network


def _narrow(draft: Draft, running: Mapping[str, Running]) -> bool:
    """Claim less wherever a plan would change something. False when none would."""
    fleet, narrowed = _load(draft)._fleet, False
    placed = fleet.place(list(fleet.devices), {name: running[name] for name in fleet.devices})
    for name, device in fleet.devices.items():
        change = fleet.change(name, running[name], placed)
        touched = {edit.statement for edit in change.edits}
        both = Config([*change.wanted, *running[name].config])
        underlay = any(change.dialect.layer(one, both) < Layer.TUNNELS for one in touched)
        if underlay and "manage" not in draft.routers[name]:
            draft.routers[name]["manage"] = "tunnels"
            draft.notes.append(
                f"{name}: its interfaces and routing are not MuTANT's, and are left alone"
            )
            narrowed = True
        for tunnel in device.platform.tunnels(change.wanted).values():
            if differing := touched & (tunnel.statements | tunnel.steering):
                draft.withdraw_tunnel(name, tunnel.name, f'MuTANT would set "{min(differing)[-1]}"')
                narrowed = True
    return narrowed
