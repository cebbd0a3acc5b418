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
        database.book(key, held[key].bandwidth, held[key].path)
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
            if not tunnel.path and held.path and held.path[-1].target == tail:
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
        if tunnel.destination not in topology.by_loopback:
            return _leave_to_router(topology, database, head, tunnel, bandwidth)
        path = find_path(topology, database, head, tunnel, bandwidth)
        database.admit(key, bandwidth, path)
    except InputError as error:
        raise type(error)(f"tunnel {tunnel.name}: {error}") from None
    return tunnel.placed(bandwidth, hops_of(path))


def find_path(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Path:
    key, tail = (head, tunnel.name), topology.by_loopback[tunnel.destination]
    if tunnel.path:
        return _pinned(topology, database, key, tunnel.path, tail, bandwidth)
    if (path := cspf(database, head, tail, bandwidth, key)) is not None:
        return path
    if (width := widest(database, head, tail, key)) is None:
        raise InputError(f"no links lead from {head} to {tail}")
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
    """The tail is not described, so only the head's own interfaces can be checked."""
    hops = given_hops(tunnel)
    node = topology.nodes[head]
    limits = [node.mpls.reservable(interface) for interface in node.labelled() if node.mpls]
    if limits and all(limit is not None and limit < bandwidth for limit in limits):
        raise AdmissionError(f"no interface of {head} can reserve {format_rate(bandwidth)}")
    database.book((head, tunnel.name), bandwidth, ())
    return tunnel.placed(bandwidth, hops)


def given_hops(tunnel: Tunnel) -> list[Hop]:
    """The hops of a tunnel whose tail is not described: its path, taken as addresses."""
    hops = []
    for step in tunnel.path or ():
        if (address := _as_address(step)) is None:
            raise InputError(
                f'no router here has the loopback {tunnel.destination}, so "{step}" in the '
                "path must be an address"
            )
        hops.append(Hop(address))
    return hops


def _as_address(word: str) -> IPv4Address | None:
    try:
        return IPv4Address(word)
    except ValueError:
        return None
