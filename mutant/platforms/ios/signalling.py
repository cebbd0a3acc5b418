"""What RSVP has signalled, and whether that is what the configuration asks."""

import re
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Interface

from mutant.model.tunnel import Hop, TunnelState
from mutant.model.units import format_rate
from mutant.platforms.base import ConfiguredTunnel
from mutant.platforms.config import Config
from mutant.platforms.mibs import Lsp

_ADDRESS = r"\d+\.\d+\.\d+\.\d+"


def parse_show_tunnels(text: str) -> list[Lsp]:
    """Read `show mpls traffic-eng tunnels`. Only tunnels that the router heads have a name line."""
    lsps = []
    for part in re.split(r"^(?=Name: |LSP Tunnel )", text, flags=re.MULTILINE):
        if not (name := re.match(r"Name: .*\((Tunnel\d+)\) +Destination", part)):
            continue
        live = re.split(r"Shortest Unconstrained|History:", part)[0]
        rate = re.search(r"Tspec: ave rate=(\d+) kbits", live)
        route = re.search(rf"Explicit Route:((?:\s+{_ADDRESS}\*?)+)", live)
        instance = re.search(r"Tun_Instance (\d+)", live)
        error = re.search(r"Last Error: (.*)", part)
        lsps.append(
            Lsp(
                name[1],
                int(instance[1]) if instance else 0,
                bool(re.search(r"Oper: up\b", live)),
                1000 * int(rate[1]) if rate else 0,
                re.findall(_ADDRESS, route[1]) if route else [],
                error=error[1].strip() if error else "",
            )
        )
    return lsps


def judge(tunnel: ConfiguredTunnel, lsps: Sequence[Lsp], config: Config) -> TunnelState:
    """A refused resize or move leaves the old LSP up, with no error at the command line."""
    mine = sorted((lsp for lsp in lsps if lsp.tunnel == tunnel.name), key=lambda lsp: -lsp.instance)
    said = next((f" ({lsp.error})" for lsp in mine if lsp.error), "")
    live = [lsp for lsp in mine if lsp.up and lsp.instance]
    if not live:
        shut = (f"interface {tunnel.name}", "shutdown") in config
        problem = "it is shut down" if shut else f"RSVP has not signalled it{said}"
        return TunnelState(tunnel.name, False, tunnel.bandwidth, tunnel.hops, problem)
    lsp = next((one for one in live if _follows(one, tunnel.hops, config)), None)
    problem = "" if lsp else f"RSVP keeps it on another path{said}"
    lsp = lsp or live[0]
    if lsp.bandwidth != tunnel.bandwidth:
        sizes = f"{format_rate(lsp.bandwidth)}, not {format_rate(tunnel.bandwidth)}"
        problem = f"RSVP has granted {sizes}{said}"
    hops = tuple(Hop(IPv4Address(address)) for address in lsp.route) or tunnel.hops
    return TunnelState(tunnel.name, True, lsp.bandwidth, hops, problem)


def _follows(lsp: Lsp, hops: tuple[Hop, ...], config: Config) -> bool:
    """A signalled route lists link addresses, so a path of router ids cannot be held against it."""
    if not lsp.route or not hops:
        return True
    if not any(hops[0].remote in address.network for address in addresses(config).values()):
        return True
    route = iter(lsp.route)
    return all(str(hop.remote) in route for hop in hops)


def addresses(config: Config) -> dict[str, IPv4Interface]:
    """The primary address of each interface that has one."""
    pattern = re.compile(rf"ip address ({_ADDRESS}) ({_ADDRESS})")
    return {
        block.removeprefix("interface "): IPv4Interface(f"{match[1]}/{match[2]}")
        for block in config.lines()
        if block.startswith("interface ")
        for match in map(pattern.fullmatch, config.lines(block))
        if match
    }
