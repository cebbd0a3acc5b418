"""A connection that is made when needed, and dropped when in doubt."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, Protocol, TypeVar

from mutant.errors import RouterError


class _Closable(Protocol):
    def close(self) -> None: ...


Connection = TypeVar("Connection", bound=_Closable)
Result = TypeVar("Result")


class Reconnecting(Generic[Connection]):
    def __init__(self, connect: Callable[[], Connection]) -> None:
        self._connect = connect
        self._connection: Connection | None = None

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        """After any failure the dialogue is in doubt, so the connection is dropped."""
        try:
            self._connection = self._connection or self._connect()
            yield self._connection
        except BaseException:
            self.close()
            raise

    def reading(self, read: Callable[[Connection], Result]) -> Result:
        """A connection that has lain idle may have gone stale: a read gets one fresh try."""
        if self._connection is not None:
            with suppress(RouterError), self.connected() as connection:
                return read(connection)
        with self.connected() as connection:
            return read(connection)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()
