"""Hears SNMP traps. One only prompts a poll of its sender, so its content is never read."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress

from mutant.errors import MutantError

_BER_SEQUENCE = b"\x30"


class TrapListener:
    def __init__(self, address: tuple[str, int], heard: Callable[[str], None]) -> None:
        self._heard = heard
        self._socket = socket.socket(
            socket.AF_INET6 if ":" in address[0] else socket.AF_INET, socket.SOCK_DGRAM
        )
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise MutantError(
                f"cannot hear traps on {address[0]}:{address[1]}: {error.strerror}"
            ) from None
        self._socket.settimeout(0.1)
        self._open = True
        self._thread = threading.Thread(target=self._listen, name="traps", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._open = False
        self._thread.join()
        self._socket.close()

    def _listen(self) -> None:
        while self._open:
            with suppress(OSError):
                datagram, sender = self._socket.recvfrom(2048)
                if datagram.startswith(_BER_SEQUENCE):
                    self._heard(sender[0])
