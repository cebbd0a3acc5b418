"""A stand-in's configuration, and the editing of it."""

from collections.abc import Iterator
from ipaddress import IPv4Interface, IPv4Network

from mutant.lab.emulated.grammar import MODES, Command, Refusal, recognise

TE = "tunnel mpls traffic-eng"
Block = dict[str, str]

_DEFAULTS = {
    "encapsulation": "hdlc",
    "pos framing": "sonet",
    "ip ospf hello-interval": "10",
    "isis metric": "10",
    "isis hello-interval": "10",
    "isis hello-multiplier": "3",
    f"{TE} bandwidth": "0",
}
_ORDER = ["hostname", "ip cef", "mpls traffic-eng", "archive", "interface Loopback"]
_ORDER += ["interface Tunnel", "interface", "router", "ip route", "ip ", "route-map", ""]
_INVALID = "% Invalid input detected at '^' marker."


class Store:
    """`lines` maps a global command's key to its value, and `blocks` has the lines under one."""

    def __init__(self) -> None:
        self.lines: Block = {}
        self.blocks: dict[str, Block] = {}

    def add_block(self, key: str, lines: Block) -> None:
        self.lines[key], self.blocks[key] = "", lines

    def interfaces(self) -> dict[str, Block]:
        return {
            k.split()[1]: block for k, block in self.blocks.items() if k.startswith("interface ")
        }

    def address(self, interface: str) -> IPv4Interface | None:
        value = self.blocks.get(f"interface {interface}", {}).get("ip address")
        return IPv4Interface(value.replace(" ", "/")) if value else None

    def hops(self, path: str) -> list[str]:
        entries = self.blocks.get(f"ip explicit-path name {path}", {})
        return [entries[key].split()[1] for key in sorted(entries, key=lambda k: int(k.split()[1]))]

    def text(self) -> str:
        keys = sorted(self.lines, key=lambda key: [*map(key.startswith, _ORDER)].index(True))
        lines = ["!", "version 15.9", "!"]
        for key in keys:
            lines += [
                f"{key} {self.lines[key]}".strip(),
                *(f" {line}" for line in self._shown(key)),
            ]
            lines += ["!"] * (key in self.blocks)
        return "\n".join([*lines, "end", ""])

    def _shown(self, header: str) -> Iterator[str]:
        """With the quirks of real releases: implied indexes, a doubled space, added lines."""
        block = self.blocks.get(header, {})
        if header.startswith("ip explicit-path"):
            last = 0
            for index in sorted(int(key.split()[1]) for key in block):
                yield f"index {index} " * (index != last + 1) + block[f"index {index}"]
                last = index
            return
        if header.startswith("interface") and not block.keys() & {"ip address", "ip unnumbered"}:
            yield "no ip address"
        for key in sorted(block, key=lambda key: (key != "description", key != "tunnel mode", key)):
            yield f"{key} {' ' * (key == f'{TE} bandwidth')}{block[key]}".rstrip()
        if "tunnel mode" in block:
            yield from [f"{TE} priority 7 7"] * (f"{TE} priority" not in block)
            yield "no routing dynamic"


class Editor:
    """Configuration mode. `header` is the block that it is in; `done` is set by `end`."""

    def __init__(self, store: Store) -> None:
        self.store, self.header, self.done = store, "", False

    @property
    def mode(self) -> str:
        return next((mode for mode in MODES if self.header.startswith(mode)), "global")

    def take(self, line: str) -> str:
        """The router's reply, or raises `Refusal`."""
        line = line.strip()
        if line in ("exit", "end"):
            self.done, self.header = line == "end" or not self.header, ""
            return ""
        negated, line = line.startswith("no "), line.removeprefix("no ")
        if self.header in self.store.blocks:
            try:
                command = recognise(self.mode, line, negated)
            except Refusal as refusal:
                # A line that its mode does not know is tried as a global one.
                try:
                    recognise("global", line, negated)
                except Refusal:
                    raise refusal from None
            else:
                return self._in_block(command, negated)
        command = recognise("global", line, negated)
        if negated:
            self._remove(command)
        else:
            self._add(command)
        return ""

    def _add(self, command: Command) -> None:
        store, words = self.store, command.key.split()
        is_block = any(command.key.startswith(mode) for mode in MODES)
        if words[0] == "interface" and command.key not in store.blocks:
            if not words[1].startswith(("Tunnel", "Loopback")):
                raise Refusal(_INVALID)
        elif words[:2] == ["ip", "route"]:
            if words[4][0].isalpha() and words[4] not in (*store.interfaces(), "Null0"):
                raise Refusal(_INVALID)
            try:
                IPv4Network(f"{words[2]}/{words[3]}")
            except ValueError:
                raise Refusal("%Inconsistent address and mask") from None
        store.lines[command.key] = command.value
        self.header = command.key if is_block else ""
        if is_block:
            store.blocks.setdefault(command.key, {})

    def _remove(self, command: Command) -> None:
        store, words = self.store, command.key.split()
        if words[0] == "interface":
            if command.key not in store.blocks:
                raise Refusal(_INVALID)
            if not words[1].startswith(("Tunnel", "Loopback")):
                raise Refusal("% Removal of physical interfaces is not permitted")
            for key in [
                k for k in store.lines if k.startswith("ip route") and k.split()[4] == words[1]
            ]:
                del store.lines[key]
        elif words[:2] == ["ip", "route"] and command.key not in store.lines:
            raise Refusal("%No matching route to delete")
        store.lines.pop(command.key, None)
        store.blocks.pop(command.key, None)
        self.header = ""

    def _in_block(self, command: Command, negated: bool) -> str:
        block, key, value = self.store.blocks[self.header], command.key, command.value
        if key.startswith("tunnel ") and not self.header.startswith("interface Tunnel"):
            raise Refusal(_INVALID)
        if key.startswith(TE) and "tunnel mode" not in block:
            raise Refusal(_INVALID)
        if key.startswith("next-address"):
            if negated:
                raise Refusal(_INVALID)
            key, value = f"index {max((int(k.split()[1]) for k in block), default=0) + 1}", key
        if negated or _DEFAULTS.get(key) == value:
            block.pop(key, None)
            if key == "tunnel mode":
                for dependent in [k for k in block if k.startswith(TE)]:
                    del block[dependent]
            return ""
        if key == "ip address":
            self._check_address(*value.split())
        elif key == f"{TE} priority" and value[0] < value[2]:
            raise Refusal("% Setup priority may not be higher than hold priority.")
        block[key] = value
        if self.mode != "ip explicit-path":
            return ""
        name = self.header.split()[-1]
        hops = (f"    {n}: next-address {hop}" for n, hop in enumerate(self.store.hops(name), 1))
        return "\n".join([f"Explicit Path name {name}:", *hops])

    def _check_address(self, address: str, mask: str) -> None:
        try:
            wanted = IPv4Interface(f"{address}/{mask}")
        except ValueError:
            raise Refusal(f"Bad mask {mask} for address {address}") from None
        subnet, own = wanted.network, self.header.split()[1]
        at_edge = subnet.prefixlen < 31 and wanted.ip in (subnet[0], subnet[-1])
        if at_edge or (subnet.prefixlen == 32 and not own.startswith("Loopback")):
            raise Refusal(f"Bad mask /{subnet.prefixlen} for address {address}")
        for name in self.store.interfaces():
            if (
                name != own
                and (other := self.store.address(name))
                and other.network.overlaps(subnet)
            ):
                raise Refusal(f"% {subnet.network_address} overlaps with {name}")
