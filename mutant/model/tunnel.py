"""Traffic-engineering tunnels."""

import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from typing import Any, Self

from mutant.errors import InputError
from mutant.model import text
from mutant.model.units import format_rate, parse_rate

DEFAULT_AFFINITY = (0, 0xFFFF)
LEFT_TO_ROUTER = ("dynamic", "keep")
COMPUTING = "algorithm, protection, max_hops or exclude"

# A name, a function, or a mapping of `name` and settings.
Choice = str | Callable[..., Any] | Mapping[str, Any]

_NUMBERED = re.compile(r"tunnel(0|[1-9]\d*)", re.IGNORECASE)


@dataclass(frozen=True)
class Hop:
    """One link of a strict path: the address that receives and, if known, the one that sends."""

    remote: IPv4Address
    local: IPv4Address | None = None


class Tunnel:
    """A tunnel from the router that it is configured on to the loopback `destination`.

    `path` lists what follows the head: router names, `router:interface` to pick one of
    several links, or receiving addresses. Without it MuTANT computes the path. With "dynamic"
    the head-end does, and with "keep" the path options on the router are left as they are.
    A link may carry the tunnel if its attributes agree with `affinity`, a (value, mask).
    """

    def __init__(
        self,
        name: str,
        destination: str | IPv4Address,
        bandwidth: str | float = 0,
        *,
        path: Iterable[str] | None = None,
        steer: Iterable[str | IPv4Network] = (),
        priority: int | tuple[int, int] = 7,
        min: str | float = 0,
        max: str | float | None = None,
        mechanism: str | type | Mapping[str, Any] | None = None,
        description: str = "",
        backup: Iterable[str] | None = None,
        affinity: tuple[int, int] = DEFAULT_AFFINITY,
        autoroute: bool = False,
        algorithm: Choice | None = None,
        protection: Choice | None = None,
        max_hops: int | None = None,
        exclude: Iterable[str] = (),
    ) -> None:
        self.name = text.check_name(name, "tunnel")
        self.destination = text.parse_address(destination)
        self.bandwidth = parse_rate(bandwidth)
        self.routing = path if isinstance(path, str) and path in LEFT_TO_ROUTER else "explicit"
        self.path = _steps(path, name) if self.routing == "explicit" else None
        self.backup = _steps(backup, name)
        self.affinity = check_affinity(affinity)
        self.autoroute = autoroute
        self.algorithm, self.protection = algorithm, None if _is_none(protection) else protection
        self.max_hops, self.exclude = check_max_hops(max_hops), tuple(map(str, _listed(exclude)))
        self.steer = tuple(dict.fromkeys(text.parse_prefix(prefix) for prefix in _listed(steer)))
        self.setup, self.hold = check_priorities(priority)
        self.min = parse_rate(min)
        self.max = None if max is None else parse_rate(max)
        self.mechanism = _mechanism(mechanism)
        self.description = text.check_description(description)
        self.hops: tuple[Hop, ...] = ()
        self.backup_hops: tuple[Hop, ...] = ()
        self.origin = ""
        if self.backup and not self.path:
            raise InputError(f"{name} has a backup, so it needs a path for that to differ from")
        if self.backup and self.protection:
            raise InputError(f"{name} has both a backup and a protection, which would compute one")
        if self.routing != "explicit" and self.needs_topology:
            raise InputError(f"{name} leaves its path to the router, so it takes no {COMPUTING}")
        self.check_size(self.bandwidth)

    def __repr__(self) -> str:
        return f"Tunnel({self.name!r}, '{self.destination}', '{format_rate(self.bandwidth)}')"

    @property
    def needs_topology(self) -> bool:
        return bool(self.algorithm or self.protection or self.max_hops or self.exclude)

    @property
    def number(self) -> int:
        """N for `TunnelN`; any other name maps to a fixed number from 32768 to 65535."""
        if numbered := _NUMBERED.fullmatch(self.name):
            return int(numbered[1])
        return 32768 + zlib.crc32(self.name.encode()) % 32768

    @property
    def path_name(self) -> str:
        """Differs between paths, so that a new one is built beside the old, never over it."""
        return self._name_of(self.hops)

    @property
    def backup_name(self) -> str:
        return self._name_of(self.backup_hops)

    def _name_of(self, hops: tuple[Hop, ...]) -> str:
        spelled = " ".join(str(hop.remote) for hop in hops) or str(self.destination)
        return f"mutant-{self.name}-{zlib.crc32(spelled.encode()):08x}"

    def check_size(self, bandwidth: int) -> None:
        size = f"{self.name} cannot reserve {format_rate(bandwidth)}"
        if self.max is not None and bandwidth > self.max:
            raise InputError(f"{size}: its max is {format_rate(self.max)}")
        if bandwidth < self.min:
            raise InputError(f"{size}: its min is {format_rate(self.min)}")

    def placed(self, bandwidth: int, hops: Iterable[Hop], backup: Iterable[Hop] = ()) -> Self:
        """A copy with the size and path that go to the router."""
        tunnel = copy(self)
        tunnel.bandwidth, tunnel.hops, tunnel.backup_hops = bandwidth, tuple(hops), tuple(backup)
        return tunnel

    def pinned(self, path: Iterable[str] | None) -> Self:
        """A copy with another path, or with none so that one is computed."""
        tunnel = copy(self)
        tunnel.routing, tunnel.path = "explicit", _steps(path, self.name)
        return tunnel


@dataclass(frozen=True)
class TunnelState:
    """A tunnel as its head-end reports it. `problem` says why it is down or not as configured."""

    name: str
    up: bool
    bandwidth: int
    hops: tuple[Hop, ...]
    problem: str = ""


def _listed(items: Iterable[Any]) -> Iterable[Any]:
    return [items] if isinstance(items, str | IPv4Network) else items


def _steps(path: Iterable[str] | None, name: str) -> tuple[str, ...] | None:
    steps = None if path is None else tuple(str(step) for step in _listed(path))
    if steps == ():
        raise InputError(f"a path of {name} is empty; leave it out to have one computed")
    return steps


def check_affinity(affinity: tuple[int, int]) -> tuple[int, int]:
    if not isinstance(affinity, tuple | list) or len(affinity) != 2:
        raise InputError("an affinity is a value and a mask")
    value, mask = (text.check_number(bits, "an affinity", 0, 2**32 - 1) for bits in affinity)
    if value & ~mask:
        raise InputError(f"the affinity {value:#x} has bits outside its mask, {mask:#x}")
    return value, mask


def _is_none(choice: Choice | None) -> bool:
    return str(choice.get("name") if isinstance(choice, Mapping) else choice).lower() == "none"


def check_max_hops(hops: int | None) -> int | None:
    return None if hops is None else text.check_number(hops, "max_hops", 1, 255)


def check_priorities(priority: int | tuple[int, int]) -> tuple[int, int]:
    pair = tuple(priority) if isinstance(priority, tuple | list) else (priority, priority)
    if len(pair) != 2:
        raise InputError("a priority is one number, or two: set-up and hold")
    setup, hold = (text.check_number(value, "a priority", 0, 7) for value in pair)
    if setup < hold:
        raise InputError(f"set-up priority {setup} is better than hold priority {hold}")
    return setup, hold


def _mechanism(mechanism: str | type | Mapping[str, Any] | None) -> dict[str, Any] | None:
    if mechanism is None:
        return None
    settings = dict(mechanism) if isinstance(mechanism, Mapping) else {"name": mechanism}
    if "name" not in settings:
        raise InputError("a mechanism needs a name, as in {name: dynamic, sample: 5m}")
    return settings
