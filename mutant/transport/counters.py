"""SNMP v2c reads through gufo-snmp, which is many times faster than pysnmp at them."""

import socket
import threading
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from gufo.snmp import SnmpError
from gufo.snmp.sync.client import SnmpSession

from mutant.errors import RouterError
from mutant.model.access import SNMP

ROWS_PER_REQUEST = 25


class QuickReader:
    """Where a reply is anything but plain, it returns None, and pysnmp is left to explain it."""

    def __init__(self, router: str, host: str, settings: SNMP) -> None:
        self._router, self._host, self._settings = router, host, settings
        self._session: SnmpSession | None = None
        self._lock = threading.Lock()

    def get(self, oids: Sequence[str]) -> dict[str, Any] | None:
        return self._ask(lambda session: session.get_many(oids))

    def walk(self, root: str, most: int) -> dict[str, Any] | None:
        rows = self._ask(
            lambda session: dict(islice(session.getbulk(root, ROWS_PER_REQUEST), most))
        )
        return rows and {oid.removeprefix(f"{root}."): value for oid, value in rows.items()}

    def _ask(self, request: Callable[[SnmpSession], dict[str, Any]]) -> dict[str, Any] | None:
        with self._lock:
            for _ in range(self._settings.retries + 1):
                try:
                    return request(self._open()) or None
                except (TimeoutError, BlockingIOError, ConnectionError):
                    continue
                except (SnmpError, OSError, ValueError, RuntimeError):
                    return None
            self._session = None
        where = f"SNMP to {self._host} port {self._settings.port}"
        raise RouterError(self._router, f"{where}: no reply (down, or wrong credentials)")

    def _open(self) -> SnmpSession:
        settings = self._settings
        if self._session is None:
            assert settings.community is not None
            address = socket.getaddrinfo(self._host, settings.port, type=socket.SOCK_DGRAM)[0][4][0]
            community = settings.community.get_secret_value()
            self._session = SnmpSession(
                str(address), settings.port, community, timeout=settings.timeout
            )
        return self._session
