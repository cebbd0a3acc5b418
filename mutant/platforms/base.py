"""What a platform provides, and where platforms are found."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from ipaddress import IPv4Address
from pathlib import Path
from typing import Protocol

from mutant.errors import InputError
from mutant.model.access import Access
from mutant.model.node import Node
from mutant.model.text import suggestion
from mutant.model.tunnel import Hop, Tunnel, TunnelState
from mutant.platforms.config import Config, Edit, Statement
from mutant.platforms.dialect import Dialect
from mutant.platforms.found import Found
from mutant.platforms.record import Record


@dataclass(frozen=True)
class ConfiguredTunnel:
    """A tunnel as a configuration describes it. `statements` are all of it but its steering.

    `size` is the statement of its bandwidth.
    """

    name: str
    bandwidth: int
    hops: tuple[Hop, ...]
    destination: IPv4Address | None
    statements: frozenset[Statement]
    steering: frozenset[Statement]
    size: Statement
    backup: tuple[Hop, ...] = ()


@dataclass(frozen=True)
class Management:
    """The interface that MuTANT comes in by, and the address that it comes from."""

    interface: str = ""
    client: IPv4Address | None = None


@dataclass(frozen=True)
class Running:
    config: Config
    record: Record
    management: Management = field(default_factory=Management)


class Session(Protocol):
    """A connection to one router. After an error, the next call connects again."""

    def read(self) -> Running: ...

    def check(self, wanted: Config) -> None:
        """Raise if the router last read could not carry out this configuration."""

    def push(self, edits: Sequence[Edit]) -> None:
        """Carry out the edits, or raise `RejectedError` for the first line refused."""

    def arm(self, seconds: float) -> None:
        """Have the router undo what follows by itself unless it is confirmed, if it can."""

    def confirm(self) -> None: ...

    def save(self) -> None:
        """Make the running configuration the one that the router starts with."""

    def remember(self, record: Record) -> None: ...

    def obstacles(self, tunnels: Iterable[ConfiguredTunnel]) -> dict[str, str]:
        """Why each of these tunnels could not take its path yet; empty when all could."""

    def mend(self, tunnels: Iterable[ConfiguredTunnel]) -> bool:
        """Whether a known fault of the router keeps these down. It is mended as soon as is safe."""

    def tunnels(self) -> dict[str, TunnelState]: ...

    def close(self) -> None: ...


class Platform(Protocol):
    name: str
    loopback_name: str

    @property
    def dialect(self) -> Dialect: ...

    def problems(self, node: Node) -> Iterable[str]:
        """What this platform cannot do of the node's configuration."""

    def interface_name(self, name: str) -> str:
        """The router's own spelling of an interface's name."""

    def check_tunnel(self, tunnel: Tunnel) -> None:
        """Raise if this platform cannot carry a tunnel on the path that it was given."""

    def parse(self, text: str) -> Config: ...

    def tunnels(self, config: Config) -> dict[str, ConfiguredTunnel]: ...

    def adapt(
        self, wanted: Config, running: Config, keep: Set[str]
    ) -> tuple[Config, set[Statement]]:
        """`wanted` in the router's own names and numbers, and what must go to make way for it.

        The tunnels in `keep` keep the paths that they have.
        """

    def describe(self, config: Config) -> Found: ...

    def open(self, router: str, network: str, access: Access, folder: Path) -> Session:
        """`folder` is where to keep the record, if the router cannot."""


@cache
def find_platform(name: str) -> Platform:
    installed = entry_points(group="mutant.platforms")
    if name not in installed.names:
        hint = suggestion(name, installed.names) or f" Use {' or '.join(sorted(installed.names))}."
        raise InputError(f'"{name}" is not a platform.{hint}')
    platform: Platform = installed[name].load()()
    return platform
