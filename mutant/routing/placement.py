"""Gives tunnels their paths, within what the links can reserve."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from ipaddress import IPv4Address

from mutant.errors import AdmissionError, InputError
from mutant.model.text import located, suggestion
from mutant.model.tunnel import Hop, Tunnel
from mutant.model.units import format_rate
from mutant.routing.cspf import cspf, widest
from mutant.routing.database import Link, Path, Reservation, TEDatabase
from mutant.routing.topology import Topology, hops_of

TunnelId = tuple[str, str]


def place_all(
    topology: Topology,
    heads: Iterable[str],
    held: Mapping[TunnelId, Reservation] | None = None,
) -> dict[TunnelId, Tunnel]:
    """Place these heads' pinned tunnels, then the rest by set-up priority and in order.

    A tunnel in `held` keeps that size and path while they still fit. Entries of `held` that
    are not among these tunnels are booked before all.
    """
    held = held or {}
    database = topology.database()
    tunnels = {
        (head, name): tunnel
        for head in heads
        for name, tunnel in topology.nodes[head].tunnels.items()
    }
    for key in held.keys() - tunnels.keys():
        database.book(key, held[key].bandwidth, held[key].path, held[key].backup)
    placed: dict[TunnelId, Tunnel] = {}
    errors: list[InputError] = []
    for key in sorted(
        tunnels, key=lambda k: (not tunnels[k].path, k not in held, tunnels[k].setup)
    ):
        tunnel = tunnels[key]
        try:
            placed[key] = _place_held(topology, database, key, tunnel, held.get(key))
        except InputError as error:
            errors.append(type(error)(located(tunnel.origin, str(error))))
    if errors:
        kind = type(errors[0]) if len({type(error) for error in errors}) == 1 else InputError
        raise kind("\n".join(map(str, errors[:20])))
    return {key: placed[key] for key in tunnels}


def _place_held(
    topology: Topology,
    database: TEDatabase,
    key: TunnelId,
    tunnel: Tunnel,
    held: Reservation | None,
) -> Tunnel:
    if held is not None:
        with suppress(InputError):
            tunnel.check_size(held.bandwidth)
            tail = topology.by_loopback.get(tunnel.destination)
            computed = tunnel.routing == "explicit" and not tunnel.path
            suits = all(link.suits(tunnel.affinity) for link in held.path)
            if computed and suits and held.path and held.path[-1].target == tail:
                with suppress(AdmissionError):
                    database.admit(key, held.bandwidth, held.path)
                    return tunnel.placed(held.bandwidth, hops_of(held.path))
            return place(topology, database, key[0], tunnel, held.bandwidth)
    return place(topology, database, key[0], tunnel, tunnel.bandwidth)


def place(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Tunnel:
    """Book the tunnel at this size and return it with its hops."""
    key = (head, tunnel.name)
    try:
        if is_left_to_router(topology, tunnel):
            return _leave_to_router(topology, database, head, tunnel, bandwidth)
        path = find_path(topology, database, head, tunnel, bandwidth)
        backup = find_backup(topology, database, head, tunnel, bandwidth)
        if backup == path:
            raise InputError("its backup is its path")
        database.admit(key, bandwidth, path, backup)
    except InputError as error:
        raise type(error)(f"tunnel {tunnel.name}: {error}") from None
    if tunnel.routing == "dynamic":
        return tunnel.placed(bandwidth, ())
    return tunnel.placed(bandwidth, hops_of(path), hops_of(backup))


def is_left_to_router(topology: Topology, tunnel: Tunnel) -> bool:
    """Whether the tunnel's path, or a part of it, lies beyond what is described here."""
    addresses = filter(None, map(_as_address, (*(tunnel.path or ()), *(tunnel.backup or ()))))
    beyond = not all(map(topology.knows, addresses))
    return beyond or tunnel.routing == "keep" or tunnel.destination not in topology.by_loopback


def find_backup(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Path:
    if not tunnel.backup:
        return ()
    return find_path(topology, database, head, tunnel.pinned(tunnel.backup), bandwidth)


def find_path(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Path:
    key, tail = (head, tunnel.name), topology.by_loopback[tunnel.destination]
    if tunnel.path:
        pinned = _pinned(topology, database, key, tunnel.path, tail, bandwidth)
        for link in pinned:
            if not link.suits(tunnel.affinity):
                raise InputError(
                    f"its affinity rules out {link}, with attributes {link.attributes:#x}"
                )
        return pinned
    if (path := cspf(database, head, tail, bandwidth, key, tunnel.affinity)) is not None:
        return path
    if (width := widest(database, head, tail, key, tunnel.affinity)) is None:
        raise InputError(f"no links that it may use lead from {head} to {tail}")
    raise AdmissionError(
        f"{format_rate(bandwidth)} does not fit on any path from {head} to {tail}; "
        f"the widest has {format_rate(width)} left"
    )


def _pinned(
    topology: Topology,
    database: TEDatabase,
    key: TunnelId,
    steps: tuple[str, ...],
    tail: str,
    bandwidth: int,
) -> Path:
    visited = [key[0]]
    path: list[Link] = []
    for step in steps[1:] if steps[0] == key[0] else steps:
        links = [
            link
            for link in database.links_from(visited[-1])
            if step in (link.target, f"{link.target}:{link.target_port}", str(link.remote))
            or step == str(topology.nodes[link.target].loopback)
        ]
        if not links:
            name = step.partition(":")[0]
            if name in topology.nodes or _as_address(name):
                raise InputError(f"the path goes from {visited[-1]} to {step}, but no link does")
            hint = suggestion(name, topology.nodes)
            raise InputError(f'the path goes through "{name}", which is not a router.{hint}')
        link = min(links, key=lambda one: (database.available(one, key) < bandwidth, one.metric))
        if link.target in visited:
            raise InputError(f"the path comes to {link.target} twice")
        visited.append(link.target)
        path.append(link)
    if visited[-1] != tail:
        raise InputError(f"the path ends at {visited[-1]}, but the tunnel goes to {tail}")
    return tuple(path)


def _leave_to_router(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Tunnel:
    """Only the head's own interfaces can be checked."""
    node = topology.nodes[head]
    # Of a router described only in part, not all interfaces are known.
    limits = [node.mpls.reservable(interface) for interface in node.labelled() if node.mpls]
    if (
        node.manage == "all"
        and limits
        and all(limit is not None and limit < bandwidth for limit in limits)
    ):
        raise AdmissionError(f"no interface of {head} can reserve {format_rate(bandwidth)}")
    database.book((head, tunnel.name), bandwidth, ())
    return as_given(tunnel, bandwidth)


def as_given(tunnel: Tunnel, bandwidth: int) -> Tunnel:
    """A tunnel that is left to its router, with its paths taken as addresses."""

    def hop(step: str) -> Hop:
        if (address := _as_address(step)) is None:
            raise InputError(f'it leaves the routers described, so "{step}" must be an address')
        return Hop(address)

    return tunnel.placed(bandwidth, map(hop, tunnel.path or ()), map(hop, tunnel.backup or ()))


def _as_address(word: str) -> IPv4Address | None:
    try:
        return IPv4Address(word)
    except ValueError:
        return None
