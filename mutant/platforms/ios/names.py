"""Interface names as IOS prints them."""

import re

_KINDS = [
    "Ethernet",
    "FastEthernet",
    "GigabitEthernet",
    "TenGigabitEthernet",
    "TwoGigabitEthernet",
    "TwentyFiveGigE",
    "FortyGigabitEthernet",
    "HundredGigE",
    "Loopback",
    "POS",
    "Port-channel",
    "Serial",
    "Tunnel",
    "Vlan",
]


def full_name(name: str) -> str:
    """Spell out an abbreviation.

    >>> full_name("gi0/1"), full_name("eth1"), full_name("Po1"), full_name("ATM1/0")
    ('GigabitEthernet0/1', 'Ethernet1', 'Port-channel1', 'ATM1/0')
    """
    match = re.fullmatch(r"([A-Za-z-]+) ?(\d.*)", name)
    if not match:
        return name
    start = "port" if match[1].lower() == "po" else match[1].lower()
    kinds = [kind for kind in _KINDS if kind.lower().startswith(start)]
    return f"{kinds[0]}{match[2]}" if len(kinds) == 1 else name
