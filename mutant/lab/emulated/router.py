"""One stand-in: its configuration, counters and the faults waiting for it."""

import time
from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from ipaddress import IPv4Address
from typing import Any

from mutant.lab.emulated.store import Block, Store

MANAGEMENT = "FastEthernet99/0"
_SPEEDS = {
    "Ethernet": 10**4,
    "FastEthernet": 10**5,
    "TenGig": 10**7,
    "Serial": 1544,
    "POS": 155_000,
}


class StandIn:
    def __init__(self, name: str, settings: dict[str, Any]) -> None:
        self.name, self.settings = name, settings
        self.startup = Store()
        self.startup.lines |= {"hostname": name, "ip cef": ""}
        self.startup.add_block(f"interface {MANAGEMENT}", {"ip address": "127.0.0.1 255.255.255.0"})
        for port in settings["ports"]:
            self.startup.add_block(f"interface {port}", {"shutdown": ""})
        for number, address in enumerate(settings["networks"], 100):
            self.startup.add_block(f"interface Loopback{number}", {"ip address": address})
        self.faults: Counter[str] = Counter()
        self.hang_ups: set[Callable[[], None]] = set()
        self._next_index = 1
        self.boot()

    def boot(self) -> None:
        self.store = deepcopy(self.startup)
        self.booted = time.monotonic()
        self.octets: dict[str, float] = {}
        self.revert: tuple[float, Store] | None = None
        self.renumber()
        for hang_up in list(self.hang_ups):
            hang_up()

    def renumber(self) -> None:
        self._indexes: dict[str, int] = {}

    def index(self, interface: str) -> int:
        """Each interface has two: the second is for its MPLS layer."""
        if interface not in self._indexes:
            self._indexes[interface] = self._next_index
            self._next_index += 2
        return self._indexes[interface]

    def forget_removed(self) -> None:
        for name in self._indexes.keys() - self.store.interfaces().keys():
            del self._indexes[name]
            self.octets.pop(name, None)

    def spend(self, fault: str) -> bool:
        """Use up one occasion of a fault, if it has any left."""
        if self.faults[fault] <= 0:
            return False
        self.faults[fault] -= 1
        return True

    def port(self, name: str) -> Block:
        return self.store.blocks.get(f"interface {name}", {})

    def kbps(self, port: str) -> int:
        usual = next((speed for kind, speed in _SPEEDS.items() if port.startswith(kind)), 10**6)
        return int(self.port(port).get("bandwidth", usual))

    def reservable(self, port: str) -> int:
        setting = self.port(port).get("ip rsvp bandwidth", "0")
        if setting.isdecimal():
            return int(setting)
        return self.kbps(port) * int(setting.removeprefix("percent ") or 75) // 100

    def igp(self, port: str) -> tuple[str, str] | None:
        """The routing process that runs on an interface, and the OSPF area."""
        address = self.store.address(port)
        if address is None:
            return None
        for header, block in self.store.blocks.items():
            if header == f"router isis {self.port(port).get('ip router isis')}":
                return (header, "") if any(key.startswith("net ") for key in block) else None
            for key in block if header.startswith("router ospf") else ():
                if key.startswith("network "):
                    network, wildcard = (int(IPv4Address(word)) for word in key.split()[1:])
                    if int(address.ip) | wildcard == network | wildcard:
                        return header, block[key].split()[1]
        return None

    def engineers(self, port: str) -> bool:
        """Whether the interface is flooded as a TE link."""
        igp, switch = self.igp(port), "mpls traffic-eng tunnels"
        if igp is None or switch not in self.store.lines or switch not in self.port(port):
            return False
        process = self.store.blocks[igp[0]]
        if igp[1]:
            flooded = f"mpls traffic-eng area {igp[1]}" in process
        else:
            levels = {"mpls traffic-eng level-1", "mpls traffic-eng level-2"}
            flooded = bool(levels & process.keys()) and process.get("metric-style") == "wide"
        return flooded and self.router_id is not None and "ip cef" in self.store.lines

    @property
    def router_id(self) -> str | None:
        for block in self.store.blocks.values():
            if address := self.store.address(block.get("mpls traffic-eng router-id", "")):
                return str(address.ip)
        return None
