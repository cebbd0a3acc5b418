"""Interface names as IOS prints them."""

import re

_KINDS = {
    "Ethernet": 10**7,
    "FastEthernet": 10**8,
    "GigabitEthernet": 10**9,
    "TenGigabitEthernet": 10**10,
    "TwoGigabitEthernet": 25 * 10**8,
    "TwentyFiveGigE": 25 * 10**9,
    "FortyGigabitEthernet": 4 * 10**10,
    "HundredGigE": 10**11,
    "Loopback": None,
    "POS": 155_000_000,
    "Port-channel": None,
    "Serial": 1_544_000,
    "Tunnel": None,
    "Vlan": None,
}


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


def usual_speed(name: str) -> int | None:
    """The bit/s that IOS assumes for an interface with no `bandwidth` line."""
    return _KINDS.get(re.split(r"\d", name)[0])
