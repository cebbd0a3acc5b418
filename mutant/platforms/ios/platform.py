"""The `ios` platform. It renders configuration, and reaches no router."""

import re
from collections.abc import Iterator
from typing import NoReturn

from mutant.errors import InputError
from mutant.model.access import Access
from mutant.model.node import Node
from mutant.model.text import located
from mutant.model.tunnel import Tunnel
from mutant.platforms.config import Config
from mutant.platforms.ios.names import full_name

MAX_TUNNEL_NUMBER = 2**31 - 1
MAX_BANDWIDTH = 1000 * (2**32 - 1)

_RENDER_ONLY = "MuTANT renders ios configuration but does not push it; use `mutant render`"


class IOS:
    name = "ios"
    loopback_name = "Loopback0"

    @property
    def dialect(self) -> NoReturn:
        raise InputError(_RENDER_ONLY)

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

    def parse(self, text: str) -> NoReturn:
        raise InputError(_RENDER_ONLY)

    def tunnels(self, config: Config) -> NoReturn:
        raise InputError(_RENDER_ONLY)

    def open(self, router: str, network: str, access: Access) -> NoReturn:
        raise InputError(f"{router}: {_RENDER_ONLY}")
