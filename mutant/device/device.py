"""One router's model together with the connections to it."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from filelock import FileLock, Timeout

from mutant.errors import InputError, MutantError, RouterError
from mutant.model.access import Access
from mutant.model.files import state_folder
from mutant.model.labstate import lab_access, lab_folder
from mutant.model.node import Node
from mutant.platforms.base import Running, Session, find_platform

if TYPE_CHECKING:
    from mutant.transport.snmp import SnmpClient

MAX_PARALLEL = 32
LOCK_SECONDS = 180

Item = TypeVar("Item")
Result = TypeVar("Result")


class Device:
    """A device without `access` but with a `lab_transport` is looked for in its network's lab."""

    def __init__(
        self, node: Node, access: Access | None, network: str, lab_transport: str = ""
    ) -> None:
        self.node, self.network = node, network
        self.name = node.name
        self.platform = find_platform(node.platform)
        self.in_lab = access is None and bool(lab_transport)
        self._lab_transport = lab_transport
        self._access = access
        self._lock = threading.RLock()
        self._session: tuple[Access, Session] | None = None
        self._snmp: tuple[Access, SnmpClient] | None = None

    @property
    def access(self) -> Access:
        if self._access:
            return self._access
        if self.in_lab:
            return lab_access(self.network, self.name, self._lab_transport)
        raise InputError(f"{self.name} has no host, so it can be rendered but not reached")

    @contextmanager
    def session(self) -> Iterator[Session]:
        with self._lock:
            access = self.access
            if self._session is None or self._session[0] != access:
                if self._session:
                    self._session[1].close()
                home = lab_folder(self.network) if self.in_lab else state_folder()
                session = self.platform.open(self.name, self.network, access, home / "records")
                self._session = access, session
            yield self._session[1]

    def read(self) -> Running:
        with self.session() as session:
            return session.read()

    def snmp(self) -> "SnmpClient":
        from mutant.transport.snmp import SnmpClient

        access = self.access
        if access.snmp is None:
            raise InputError(f"{self.name} has no snmp settings, so it cannot be sampled")
        if self._snmp is None or self._snmp[0] != access:
            self._snmp = access, SnmpClient(self.name, access.host, access.snmp)
        return self._snmp[1]

    @contextmanager
    def changing(self, announce: bool = True) -> Iterator[None]:
        """Keep this user's other MuTANT processes and threads from changing the router.

        To `announce` is to move the `stamp`, by which a daemon knows to read the router again.
        """
        path = self._lock_path()
        lock = FileLock(path, timeout=LOCK_SECONDS)
        try:
            lock.acquire()
        except Timeout:
            raise RouterError(self.name, "another MuTANT process is still changing it") from None
        try:
            yield
        finally:
            if announce:
                with suppress(OSError):
                    path.with_suffix(".stamp").touch()
            lock.release()

    def stamp(self) -> int:
        try:
            return self._lock_path().with_suffix(".stamp").stat().st_mtime_ns
        except OSError:
            return 0

    def _lock_path(self) -> Path:
        access = self.access
        ports = [settings and settings.port for settings in (access.ssh, access.snmp)]
        digest = hashlib.sha256(f"{access.host} {ports}".encode()).hexdigest()[:16]
        return state_folder() / "locks" / digest

    def close(self) -> None:
        with self._lock:
            if self._session:
                self._session[1].close()
            if self._snmp:
                self._snmp[1].close()
            self._session = self._snmp = None


def attempt_all(
    work: Callable[[Item], Result], items: Iterable[Item], stop: threading.Event | None = None
) -> tuple[list[Result], list[Exception]]:
    """Work on all items at once. A failure or an interrupt sets `stop`; all are waited for."""
    stop = stop or threading.Event()

    def guarded(item: Item) -> Result:
        try:
            return work(item)
        except BaseException:
            stop.set()
            raise

    with ThreadPoolExecutor(MAX_PARALLEL) as pool:
        try:
            futures = [pool.submit(guarded, item) for item in items]
            wait(futures)
        except BaseException:
            stop.set()
            raise
    errors = [error for future in futures if isinstance(error := future.exception(), Exception)]
    return [future.result() for future in futures if future.exception() is None], errors


def on_all(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results in order, or an error that tells of every router that failed."""
    results, errors = attempt_all(work, items)
    if not errors:
        return results
    for error in errors:
        if not isinstance(error, MutantError):
            raise error
    first = errors[0]
    if isinstance(first, RouterError):
        first.args = ("\n".join(dict.fromkeys(map(str, errors))),)
    raise first
