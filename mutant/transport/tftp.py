"""A TFTP server that does one announced transfer with one router, and nothing else.

tftpy speaks the protocol. Its own server loop is not used: it binds transfers to every address,
and a datagram that is not TFTP ends it.
"""

import errno
import io
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from tftpy.TftpContexts import TftpContextServer
from tftpy.TftpPacketFactory import TftpPacketFactory
from tftpy.TftpPacketTypes import TftpPacketERR, TftpPacketRRQ, TftpPacketWRQ
from tftpy.TftpShared import TftpErrors, TftpTimeout, TftpTimeoutExpectACK

from mutant.errors import RouterError
from mutant.transport.datagrams import Listener

MAX_UPLOAD = 30 * 2**20
RESEND_SECONDS, RESENDS = 1, 8
BIND_SECONDS = 30
# tftpy looks under its root before it asks us; nothing can be under this one.
_NO_ROOT = "/dev/null/tftp"

logging.getLogger("tftpy").addHandler(logging.NullHandler())


@dataclass
class Transfer:
    """`content` is served; without it an upload is taken, and is in `received` once whole."""

    name: str
    peer: str
    content: bytes | None = None
    received: bytes | None = None
    asked: bool = False
    done: threading.Event = field(default_factory=threading.Event)
    _client: tuple[str, int] | None = None


class _Upload(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + len(data) > MAX_UPLOAD:
            raise OSError("the upload is too large")
        return super().write(data)


class _Server:
    def __init__(self, address: str, port: int) -> None:
        self.address, self.transfers = address, dict[str, Transfer]()
        self._listener = Listener("tftp", (address, port), self._consider)

    def close(self) -> None:
        self._listener.close()

    def _consider(self, datagram: bytes, client: tuple[str, int]) -> None:
        request = TftpPacketFactory().parse(datagram)
        if not isinstance(request, TftpPacketRRQ | TftpPacketWRQ):
            return
        transfer = self.transfers.get(request.filename.lstrip("/"))
        if transfer and transfer._client == client and not transfer.done.is_set():
            return
        reads = isinstance(request, TftpPacketRRQ)
        if transfer and (transfer.peer, transfer.content is not None, transfer.asked) == (
            client[0],
            reads,
            False,
        ):
            transfer.asked, transfer._client = True, client
            threading.Thread(target=self._carry, args=(transfer, datagram), daemon=True).start()
        else:
            refusal = TftpPacketERR()
            refusal.errorcode = TftpErrors.AccessViolation
            self._listener.send(refusal.encode().buffer, client)

    def _carry(self, transfer: Transfer, request: bytes) -> None:
        assert transfer._client
        file = _Upload(transfer.content or b"")
        context = TftpContextServer(
            *transfer._client,
            RESEND_SECONDS,
            _NO_ROOT,
            lambda *_, **__: file,
            lambda *_: file,
            flock=False,
        )
        try:
            with suppress(Exception):  # The router's own report tells how the copy ended.
                context.sock.bind((self.address, 0))
                context.sock.connect(transfer._client)
                context.start(request)
                _finish(context)
                transfer.received = file.getvalue()
        finally:
            context.sock.close()
            transfer.done.set()


def _finish(context: Any) -> None:
    silences = 0
    while context.state:
        try:
            context.cycle()
            silences = 0
        except (TftpTimeout, TftpTimeoutExpectACK):
            if (silences := silences + 1) > RESENDS:
                raise
            context.state.resendLast()


_servers: dict[tuple[str, int], _Server] = {}
_lock = threading.Lock()


@contextmanager
def serving(router: str, address: str, port: int, transfer: Transfer) -> Iterator[Transfer]:
    """Listen only while some transfer is expected. Routers share the port; processes take turns."""
    with _lock:
        if (address, port) not in _servers:
            _servers[address, port] = _bind(router, address, port)
        server = _servers[address, port]
        server.transfers[transfer.name] = transfer
    try:
        yield transfer
    finally:
        with _lock:
            del server.transfers[transfer.name]
            if not server.transfers:
                _servers.pop((address, port)).close()


def _bind(router: str, address: str, port: int) -> _Server:
    deadline = time.monotonic() + BIND_SECONDS
    while True:
        try:
            return _Server(address, port)
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
                hint = "; that needs root or CAP_NET_BIND_SERVICE" * (error.errno == errno.EACCES)
                problem = f"cannot serve TFTP on {address} port {port}: {error.strerror}{hint}"
                raise RouterError(router, problem) from None
            time.sleep(0.1)
