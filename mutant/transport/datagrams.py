"""A thread that hands each UDP datagram to a function."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress


class Listener:
    """A datagram that `heard` cannot cope with is dropped."""

    def __init__(
        self, name: str, address: tuple[str, int], heard: Callable[[bytes, tuple[str, int]], None]
    ) -> None:
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._heard, self._socket = heard, socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(address)
        except OSError:
            self._socket.close()
            raise
        self._socket.settimeout(0.05)
        self._open = True
        self._thread = threading.Thread(target=self._listen, name=name, daemon=True)
        self._thread.start()

    def send(self, datagram: bytes, peer: tuple[str, int]) -> None:
        self._socket.sendto(datagram, peer)

    def close(self) -> None:
        self._open = False
        self._thread.join()
        self._socket.close()

    def _listen(self) -> None:
        while self._open:
            with suppress(Exception):
                self._heard(*self._socket.recvfrom(2048))
