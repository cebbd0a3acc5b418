"""Gives tunnels their paths, within what the links can reserve."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from ipaddress import IPv4Address

from mutant.errors import AdmissionError, InputError
from mutant.model.text import located, suggestion
from mutant.model.tunnel import COMPUTING, Hop, Tunnel
from mutant.model.units import format_rate
from mutant.routing.database import TEDatabase
from mutant.routing.links import Link, Path, Request, Reservation
from mutant.routing.search import Search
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
            if _may_stay(topology, key, tunnel, held):
                backup = held.backup if tunnel.protection else ()
                with suppress(AdmissionError):
                    database.admit(key, held.bandwidth, held.path, backup)
                    return tunnel.placed(held.bandwidth, hops_of(held.path), hops_of(backup))
            return place(topology, database, key[0], tunnel, held.bandwidth)
    return place(topology, database, key[0], tunnel, tunnel.bandwidth)


def _may_stay(topology: Topology, key: TunnelId, tunnel: Tunnel, held: Reservation) -> bool:
    request = topology.requests.get(key)
    if request is None or tunnel.routing != "explicit" or tunnel.path or not held.path:
        return False
    guard = topology.method(request).protection
    if guard and not (guard.guards(held.path, held.backup) and request.accepts(held.backup)):
        return False
    return request.accepts(held.path) and held.path[-1].target == request.target


def place(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Tunnel:
    """Book the tunnel at this size and return it with its hops."""
    key = (head, tunnel.name)
    try:
        if is_left_to_router(topology, tunnel):
            return _leave_to_router(topology, database, head, tunnel, bandwidth)
        request = pinned_request(topology, database, head, tunnel, bandwidth)
        path, backup = _find(topology, database, key, request, bandwidth)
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


def pinned_request(
    topology: Topology, database: TEDatabase, head: str, tunnel: Tunnel, bandwidth: int
) -> Request:
    """The tunnel's request, with the links of any paths that it names."""
    request = topology.request(head, tunnel)
    request.pinned, request.pinned_backup = (
        _pinned(topology, database, (head, tunnel.name), steps, request.target, bandwidth)
        if steps
        else ()
        for steps in (tunnel.path, tunnel.backup)
    )
    if request.pinned and request.pinned == request.pinned_backup:
        raise InputError("its backup is its path")
    for path in (request.pinned, request.pinned_backup):
        for link in path:
            if not link.suits(tunnel.affinity):
                raise InputError(
                    f"its affinity rules out {link}, with attributes {link.attributes:#x}"
                )
        if not request.accepts(path):
            raise InputError("its own max_hops or exclude rules out the path that it names")
    return request


def _find(
    topology: Topology, database: TEDatabase, key: TunnelId, request: Request, bandwidth: int
) -> tuple[Path, Path]:
    method, ends = topology.method(request), f"from {request.source} to {request.target}"
    with database.without(key) as state:
        search = Search.of(state, request, bandwidth)
        if pair := method.find(search):
            return topology.layout.path(pair[0]), topology.layout.path(pair[1])
        width = search.width()
    database.check(key, bandwidth, request.pinned, request.pinned_backup)
    if width < 0:
        within = f" in {request.max_hops} hops" if request.max_hops else ""
        raise InputError(f"no links that it may use lead {ends}{within}")
    size = format_rate(bandwidth)
    if width < bandwidth:
        raise AdmissionError(
            f"{size} does not fit on any path {ends}; the widest has {format_rate(width)} left"
        )
    if method.protection:
        raise AdmissionError(f"{size} fits on a path {ends}, but on no backup apart from it")
    raise AdmissionError(f"its algorithm finds no path {ends} with room for {size}")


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
            for link in topology.layout.links_from(visited[-1])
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
    if tunnel.needs_topology:
        raise InputError(f"it leaves the routers described, so it takes no {COMPUTING}")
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
