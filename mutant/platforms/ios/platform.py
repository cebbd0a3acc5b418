"""The `ios` platform."""

import re
from collections.abc import Iterator, Set
from pathlib import Path

from mutant.errors import InputError
from mutant.model.access import Access
from mutant.model.node import Node
from mutant.model.text import located
from mutant.model.tunnel import Tunnel
from mutant.platforms.base import ConfiguredTunnel, Session
from mutant.platforms.config import Config, Statement
from mutant.platforms.found import Found
from mutant.platforms.ios.describe import describe
from mutant.platforms.ios.dialect import DIALECT, parse
from mutant.platforms.ios.names import full_name
from mutant.platforms.ios.tunnels import adapt, configured_tunnels

MAX_TUNNEL_NUMBER = 2**31 - 1
MAX_BANDWIDTH = 1000 * (2**32 - 1)


class IOS:
    name = "ios"
    loopback_name = "Loopback0"
    dialect = DIALECT

    def problems(self, node: Node) -> Iterator[str]:
        seen = {self.loopback_name: f"the loopback of {node.name}"}
        for name, interface in node.interfaces.items():
            if not re.fullmatch(r"[A-Za-z-]+\d[\d/.:]*", name):
                yield located(interface.origin, f'"{name}" is not an IOS interface name')
            elif (other := seen.setdefault(full_name(name), name)) != name:
                yield located(interface.origin, f"{node.name}:{name} is the same as {other}")
        for name, tunnel in node.tunnels.items():
            if name != f"Tunnel{tunnel.number}" or tunnel.number > MAX_TUNNEL_NUMBER:
                yield located(tunnel.origin, f"tunnel {name}: on ios, name it like Tunnel1")

    def interface_name(self, name: str) -> str:
        return full_name(name)

    def check_tunnel(self, tunnel: Tunnel) -> None:
        if tunnel.bandwidth > MAX_BANDWIDTH:
            problem = f"tunnel {tunnel.name} is larger than IOS can signal"
            raise InputError(located(tunnel.origin, problem))

    def parse(self, text: str) -> Config:
        return parse(text)

    def tunnels(self, config: Config) -> dict[str, ConfiguredTunnel]:
        return configured_tunnels(config)

    def adapt(
        self, wanted: Config, running: Config, keep: Set[str]
    ) -> tuple[Config, set[Statement]]:
        return adapt(wanted, running, keep)

    def describe(self, config: Config) -> Found:
        return describe(config)

    def open(self, router: str, network: str, access: Access, folder: Path) -> Session:
        from mutant.platforms.ios.session import IosSession

        return IosSession(router, network, access, folder)
