"""The `frr` platform."""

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
from mutant.platforms.frr import dialect, tunnels
from mutant.platforms.frr.describe import describe

MAX_HOPS = 16
MAX_TUNNEL_NUMBER = 65535


class FRR:
    name = "frr"
    loopback_name = "lo"
    dialect = dialect.DIALECT

    def problems(self, node: Node) -> Iterator[str]:
        for name, interface in node.interfaces.items():
            if name == self.loopback_name:
                yield located(interface.origin, f"lo is set by the loopback of {node.name}")
            elif not re.fullmatch(r"[^/:]{1,15}", name):
                problem = f'"{name}" is not a Linux interface name, as {node.name} (frr) needs'
                yield located(interface.origin, problem)
        for name, tunnel in node.tunnels.items():
            if not re.fullmatch(r"[A-Za-z][\w-]{0,13}", name) or name in ("lo", "all", "default"):
                problem = "on frr a name has up to 14 characters, a letter first and no dot"
                yield located(tunnel.origin, f"tunnel {name}: {problem}")
            if tunnel.autoroute or tunnel.routing == "keep":
                problem = "autoroute and `path: keep` are for ios"
                yield located(tunnel.origin, f"tunnel {name}: {problem}")
            if f"{name}x" in node.tunnels or f"{name}x" in node.interfaces:
                yield located(tunnel.origin, f"tunnel {name} needs the name {name}x for itself")
            if tunnel.number > MAX_TUNNEL_NUMBER:
                problem = f"on frr tunnels are numbered up to {MAX_TUNNEL_NUMBER}"
                yield located(tunnel.origin, f"tunnel {name}: {problem}")

    def interface_name(self, name: str) -> str:
        return name

    def check_tunnel(self, tunnel: Tunnel) -> None:
        if (hops := max(len(tunnel.hops), len(tunnel.backup_hops))) > MAX_HOPS:
            problem = f"its path has {hops} hops, and FRR takes {MAX_HOPS}"
            raise InputError(located(tunnel.origin, f"tunnel {tunnel.name}: {problem}"))

    def parse(self, text: str) -> Config:
        return dialect.parse(text)

    def tunnels(self, config: Config) -> dict[str, ConfiguredTunnel]:
        return tunnels.configured_tunnels(config)

    def adapt(
        self, wanted: Config, running: Config, keep: Set[str]
    ) -> tuple[Config, set[Statement]]:
        return wanted, set()

    def describe(self, config: Config) -> Found:
        return describe(config)

    def open(self, router: str, network: str, access: Access, folder: Path) -> Session:
        from mutant.platforms.frr.session import FrrSession

        if access.transport != "ssh":
            raise InputError(f"{router}: frr is reached by ssh, not {access.transport}")
        return FrrSession(router, network, access)
