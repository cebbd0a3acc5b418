"""TE tunnels in an IOS configuration, and path changes that make before they break."""

import re
from collections import defaultdict
from collections.abc import Set
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address

from mutant.model.tunnel import Hop
from mutant.platforms.base import ConfiguredTunnel
from mutant.platforms.config import Config, Statement
from mutant.platforms.ios.dialect import OPTION, TE, UNMEETABLE

LAST_OPTION = 1000

_STEERING = re.compile(r"ip route [\d.]+ [\d.]+ (Tunnel\d+)")
_HOP = re.compile(r"index (\d+) next-address ([\d.]+)")


@dataclass(frozen=True)
class Option:
    """`hops` is empty for a dynamic option, and None for a path that is no plain list of hops."""

    number: int
    protects: bool
    route: str
    hops: tuple[Hop, ...] | None
    statement: Statement
    path: tuple[Statement, ...]

    @property
    def statements(self) -> tuple[Statement, ...]:
        return (*self.path, self.statement)

    def numbered(self, number: int) -> tuple[Statement, ...]:
        line = f"{TE} path-option {'protect ' * self.protects}{number} {self.route}"
        return (*self.path, (self.statement[0], line))


def options(config: Config, name: str) -> list[Option]:
    """A tunnel's path options, the preferred first."""
    found = []
    for statement in config.children((f"interface {name}",)):
        if option := OPTION.fullmatch(statement[-1]):
            block = (f"ip explicit-path {option[3].removeprefix('explicit ')} enable",)
            path = (block, *config.under(block)) if block in config else ()
            hops = () if option[3] == "dynamic" else _hops(config.lines(*block))
            found.append(Option(int(option[2]), bool(option[1]), option[3], hops, statement, path))
    return sorted(found, key=lambda one: (one.protects, one.number))


def preferred(every: list[Option]) -> tuple[Option | None, Option | None]:
    """The option that the router tries first, and the one that protects it."""
    usable = (one for one in every if not one.protects and UNMEETABLE not in one.statement[-1])
    first = next(usable, None)
    guards = (one for one in every if one.protects and first and one.number == first.number)
    return first, next(guards, None)


def _hops(lines: list[str]) -> tuple[Hop, ...] | None:
    entries = [entry for entry in map(_HOP.fullmatch, lines) if entry]
    if not entries or len(entries) < len(lines):
        return None
    return tuple(Hop(IPv4Address(one[2])) for one in sorted(entries, key=lambda one: int(one[1])))


def configured_tunnels(config: Config) -> dict[str, ConfiguredTunnel]:
    steering: dict[str, set[Statement]] = defaultdict(set)
    for statement in config.children():
        if route := _STEERING.fullmatch(statement[0]):
            steering[route[1]].add(statement)
    tunnels = {}
    for block in config.children():
        if (*block, "tunnel mode mpls traffic-eng") not in config:
            continue
        name, every = block[0].removeprefix("interface "), options(config, block[0].split()[-1])
        first, guard = preferred(every)
        autoroute = {one for one in config.children(block) if one[-1] == f"{TE} autoroute announce"}
        size = config.value(*block, f"{TE} bandwidth") or "0"
        destination = None
        with suppress(ValueError):
            destination = IPv4Address(config.value(*block, "tunnel destination"))
        # Another tunnel may use a path that MuTANT did not name for this one.
        own = (one for option in every for one in option.path if f" mutant-{name}-" in one[0])
        tunnels[name] = ConfiguredTunnel(
            name,
            1000 * int(next(iter(re.findall(r"\d+", size)), 0)),
            (first and first.hops) or (),
            destination,
            frozenset({block, *config.under(block), *own} - autoroute),
            frozenset(steering[name] | autoroute),
            (*block, f"{TE} bandwidth {size}"),
            (guard and guard.hops) or (),
        )
    return tunnels


def adapt(wanted: Config, running: Config, keep: Set[str]) -> tuple[Config, set[Statement]]:
    """A path that stays keeps its name and number. A new one gets a number before the old."""
    swaps: dict[Statement, tuple[Statement, ...]] = {}
    doomed: set[Statement] = set()
    for name in configured_tunnels(wanted):
        asked, present = options(wanted, name), options(running, name)
        (first, guard), (old_first, old_guard) = preferred(asked), preferred(present)
        if first is None or not present:
            continue
        swaps |= dict.fromkeys((one for option in asked for one in option.statements), ())
        if name in keep:
            swaps[first.statement] = tuple(one for option in present for one in option.statements)
            continue
        if old_first and old_first.hops == first.hops:
            number, swaps[first.statement] = old_first.number, old_first.statements
        else:
            number = min(option.number for option in present) - 1 or LAST_OPTION
            swaps[first.statement] = first.numbered(number)
            passed = present if number == LAST_OPTION else filter(None, (old_first, old_guard))
            doomed |= {option.statement for option in passed}
        if guard:
            stays = old_guard and (old_guard.number, old_guard.hops) == (number, guard.hops)
            swaps[guard.statement] = (
                old_guard.statements if old_guard and stays else guard.numbered(number)
            )
    adapted = Config(new for one in wanted for new in swaps.get(one, (one,)))
    return adapted, {one for one in doomed if one not in adapted}
