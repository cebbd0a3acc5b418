"""The commands that a stand-in knows. It refuses all others."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address

# Words before `=` say which line a command sets; a new one with the same words replaces it.
_COMMANDS = {
    "exec": """
        show (running-config|startup-config|version|archive)
        show ip (interface brief|ospf neighbor|rsvp interface)
        show isis neighbors
        show mpls interfaces
        show mpls traffic-eng tunnels [PORT]
        terminal (length|width) 0-512
        configure terminal [revert timer 1-120]
        configure (confirm|revert now)
        mpls traffic-eng reoptimize [PORT]
        write [memory]
        (enable|disable|exit|logout)
    """,
    "global": """
        hostname = WORD
        ip cef
        mpls traffic-eng tunnels
        mpls ldp router-id = PORT [force]
        interface PORT
        router ospf 1-65535
        router isis WORD
        route-map WORD (permit|deny) 0-65535
        ip explicit-path name WORD = enable
        ip prefix-list WORD seq 1-4294967294 = (permit|deny) PREFIX
        ip route IP IP (PORT|IP) = [1-255]
        archive
        snmp-server enable traps [snmp linkdown linkup|mpls [rfc] traffic-eng|ospf]
        snmp-server host IP = version 2c WORD [udp-port 1-65535]
        snmp-server ifindex persist
    """,
    "interface": """
        description = TEXT
        shutdown
        bandwidth = 1-200000000
        ip address = IP IP
        ip unnumbered = PORT
        duplex = (auto|full|half)
        encapsulation = (hdlc|ppp)
        clock rate = 300-8000000
        pos framing = (sonet|sdh)
        ip ospf (cost|hello-interval|dead-interval) = 1-65535
        ip ospf priority = 0-255
        ip ospf network = (point-to-point|broadcast)
        ip ospf authentication-key = WORD
        ip router isis = WORD
        isis network = point-to-point
        isis metric = 1-16777214
        isis hello-interval = 1-65535
        isis hello-multiplier = 3-1000
        mpls ip
        mpls traffic-eng tunnels
        mpls traffic-eng attribute-flags = HEX
        ip rsvp bandwidth = [0-10000000|percent 1-1000]
        tunnel mode = mpls traffic-eng
        tunnel destination = IP
        tunnel mpls traffic-eng (autoroute announce|record-route)
        tunnel mpls traffic-eng bandwidth = 0-4294967295
        tunnel mpls traffic-eng priority = 0-7 0-7
        tunnel mpls traffic-eng affinity = HEX mask HEX
        tunnel mpls traffic-eng path-option 1-1000 = dynamic [bandwidth 0-4294967295]
        tunnel mpls traffic-eng path-option 1-1000 = explicit name WORD [bandwidth 0-4294967295]
        tunnel mpls traffic-eng path-option protect 1-1000 = explicit name WORD
    """,
    "router ospf": """
        router-id = IP
        network IP IP = area 0-4294967295
        mpls traffic-eng router-id = PORT
        mpls traffic-eng area 0-4294967295
    """,
    "router isis": """
        net WORD
        is-type = (level-1|level-1-2|level-2-only)
        metric-style = (narrow|wide)
        redistribute connected = [route-map WORD] [level-1]
        mpls traffic-eng router-id = PORT
        mpls traffic-eng (level-1|level-2)
    """,
    "route-map": "match ip address prefix-list WORD",
    "ip explicit-path": """
        index 1-65535 = next-address IP
        next-address IP
    """,
    "archive": "path = WORD",
}
MODES = [mode for mode in _COMMANDS if mode not in ("exec", "global")]
PORT_KINDS = ["Ethernet", "FastEthernet", "GigabitEthernet", "TenGigabitEthernet"]
PORT_KINDS += ["Serial", "POS", "Loopback", "Tunnel", "Null"]


class Refusal(Exception):
    """What the router says to a line that it does not take."""


@dataclass(frozen=True)
class Command:
    key: str
    value: str

    def __str__(self) -> str:
        return f"{self.key} {self.value}".strip()


def _spelled_out(rule: str) -> Iterator[list[str]]:
    choice = re.search(r"\(([^()\[\]]*)\)|\[([^()\[\]]*)\]", rule)
    if choice is None:
        yield rule.split()
        return
    for option in choice[1].split("|") if choice[1] else ["", *choice[2].split("|")]:
        yield from _spelled_out(rule[: choice.start()] + option + rule[choice.end() :])


def _forms(text: str) -> list[tuple[list[str], int]]:
    rules = (words for rule in text.strip().split("\n") for words in _spelled_out(rule))
    return [([w for w in words if w != "="], [*words, "="].index("=")) for words in rules]


_FORMS = {mode: _forms(text) for mode, text in _COMMANDS.items()}


def port_name(word: str) -> str | None:
    name = re.fullmatch(r"([A-Za-z]+)(\d[\d/]{0,20})", word)
    kinds = [kind for kind in PORT_KINDS if name and kind.lower().startswith(name[1].lower())]
    return f"{kinds[0]}{name[2]}" if name and len(kinds) == 1 else None


def _read(token: str, word: str) -> str | None:
    """The word in full, if it can stand for the token."""
    if limits := re.fullmatch(r"(\d+)-(\d+)", token):
        fits = word.isascii() and word.isdecimal() and len(word) < 12
        return str(int(word)) if fits and int(limits[1]) <= int(word) <= int(limits[2]) else None
    if token in ("IP", "PREFIX"):
        with suppress(ValueError):
            IPv4Address(re.sub(r"/\d\d?$", "", word) if token == "PREFIX" else word)
            return word
        return None
    if token == "HEX":
        return f"0x{int(word, 16):X}" if re.fullmatch(r"0x[0-9A-Fa-f]{1,8}", word) else None
    if token == "PORT":
        return port_name(word)
    return word if token in ("WORD", "TEXT") else token if token.startswith(word.lower()) else None


def recognise(mode: str, line: str, negated: bool = False) -> Command:
    """A negated command needs only the words that say which line it is."""
    words, full = line.split(), []
    forms = _FORMS[mode]
    for place, word in enumerate(words):
        if text := [form for form in forms if form[0][place : place + 1] == ["TEXT"]]:
            full.append(line.split(None, place)[place].rstrip())
            forms = text
            break
        readings = [(_read(form[0][place], word), form) for form in forms if place < len(form[0])]
        meanings = {meaning for meaning, _ in readings if meaning}
        meanings = meanings & {word, word.lower()} or meanings
        if not meanings:
            raise Refusal("% Invalid input detected at '^' marker.")
        if len(meanings) > 1:
            raise Refusal(f'% Ambiguous command:  "{line}"')
        full.append(meanings.pop())
        forms = [form for meaning, form in readings if meaning == full[-1]]
    for tokens, key_length in forms:
        if len(tokens) == len(full) or (negated and len(full) >= key_length):
            return Command(" ".join(full[:key_length]), " ".join(full[key_length:]))
    raise Refusal("% Incomplete command.")
