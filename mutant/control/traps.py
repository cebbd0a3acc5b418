"""Hears SNMP traps. One only prompts a poll of its sender, so its content is never read."""

from collections.abc import Callable

from mutant.errors import MutantError
from mutant.transport.datagrams import Listener

_BER_SEQUENCE = b"\x30"


def hear_traps(address: tuple[str, int], heard: Callable[[str], None]) -> Listener:
    def consider(datagram: bytes, sender: tuple[str, int]) -> None:
        if datagram.startswith(_BER_SEQUENCE):
            heard(sender[0])

    try:
        return Listener("traps", address, consider)
    except OSError as error:
        raise MutantError(
            f"cannot hear traps on {address[0]}:{address[1]}: {error.strerror}"
        ) from None
