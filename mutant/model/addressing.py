"""Subnets and segment-routing indexes for what the inventory leaves open."""

import zlib
from collections.abc import Iterable
from ipaddress import IPv4Network

from mutant.errors import InputError

_POOLS = [IPv4Network(pool) for pool in ("10.254.0.0/16", "172.31.0.0/16", "100.127.0.0/16")]
_SLOTS = 2**14


class SubnetPool:
    """Hands out /30s by a hash of the link's ends.

    Numbering links in order would readdress live ones whenever another is added before them.
    """

    def __init__(self, in_use: Iterable[IPv4Network]) -> None:
        self._in_use = [net for net in in_use if any(net.overlaps(pool) for pool in _POOLS)]
        self._given: set[IPv4Network] = set()

    def take(self, ends: Iterable[tuple[str, str]]) -> IPv4Network:
        start = zlib.crc32(" ".join(sorted(":".join(end) for end in ends)).encode())
        for pool in _POOLS:
            if any(pool.subnet_of(net) for net in self._in_use):
                continue
            for slot in range(start, start + _SLOTS):
                subnet = IPv4Network((int(pool.network_address) + 4 * (slot % _SLOTS), 30))
                if subnet not in self._given and not any(map(subnet.overlaps, self._in_use)):
                    self._given.add(subnet)
                    return subnet
        raise InputError("no subnet is left to assign; give the link one")


def next_free(wanted: int, taken: set[int], count: int) -> int:
    """Claim `wanted`, or the first free number after it."""
    for step in range(count):
        if (number := (wanted + step) % count) not in taken:
            taken.add(number)
            return number
    raise InputError(f"a network may have {count} routers")
