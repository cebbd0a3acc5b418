"""A blocking SNMP v2c and v3 client over pysnmp."""

import asyncio
import threading
from collections.abc import Coroutine, Mapping, Sequence
from functools import cache
from ipaddress import IPv4Address
from typing import Any, TypeVar

from pyasn1.type import univ
from pysnmp.error import PySnmpError
from pysnmp.hlapi.v3arch import asyncio as hlapi
from pysnmp.proto import errind

from mutant.errors import RouterError
from mutant.model.access import SNMP
from mutant.transport.counters import QuickReader

Value = int | bytes | str
Result = TypeVar("Result")

OIDS_PER_REQUEST = 50
MAX_ROWS = 1_000_000

_TOO_BIG = 1
_AUTH = {
    "md5": hlapi.USM_AUTH_HMAC96_MD5,
    "sha": hlapi.USM_AUTH_HMAC96_SHA,
    "sha224": hlapi.USM_AUTH_HMAC128_SHA224,
    "sha256": hlapi.USM_AUTH_HMAC192_SHA256,
    "sha384": hlapi.USM_AUTH_HMAC256_SHA384,
    "sha512": hlapi.USM_AUTH_HMAC384_SHA512,
}
_PRIVACY = {
    "des": hlapi.USM_PRIV_CBC56_DES,
    "aes": hlapi.USM_PRIV_CFB128_AES,
    "aes192": hlapi.USM_PRIV_CFB192_AES,
    "aes256": hlapi.USM_PRIV_CFB256_AES,
}
_starting = threading.Lock()


@cache
def _loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="snmp", daemon=True).start()
    return loop


def _wait(work: Coroutine[Any, Any, Result]) -> Result:
    with _starting:
        loop = _loop()
    return asyncio.run_coroutine_threadsafe(work, loop).result()


@cache
def _community_engine() -> Any:
    """An engine is slow to make, so v2c clients share one. v3 users of one name would clash."""
    return hlapi.SnmpEngine()


class SnmpClient:
    def __init__(self, router: str, host: str, settings: SNMP) -> None:
        self.router, self.host, self.settings = router, host, settings
        self._own_engine: Any = None
        self._target: Any = None
        self._quick = QuickReader(router, host, settings) if settings.community else None

    def get(self, oids: Sequence[str], quick: bool = False) -> dict[str, Value]:
        """The values that exist, by OID. `quick` suits numbers and names, asked for often."""
        values: dict[str, Value] = {}
        for start in range(0, len(oids), OIDS_PER_REQUEST):
            some = oids[start : start + OIDS_PER_REQUEST]
            found = self._quick.get(some) if quick and self._quick else None
            values |= _wait(self._get(some)) if found is None else found
        return values

    def walk(self, root: str, quick: bool = False) -> dict[str, Value]:
        """The values under `root`, by what follows it in their OID."""
        found = self._quick.walk(root, MAX_ROWS) if quick and self._quick else None
        return _wait(self._walk(root)) if found is None else found

    def set(self, values: Mapping[str, int | str | IPv4Address]) -> None:
        """Write all the values in one request, which the agent takes or refuses as a whole."""
        bindings = [_query(oid, _typed(value)) for oid, value in values.items()]
        _wait(self._request(hlapi.set_cmd, *bindings))

    def close(self) -> None:
        if self._own_engine is not None:
            _wait(self._forget())

    async def _get(self, oids: Sequence[str]) -> dict[str, Value]:
        rows = await self._request(hlapi.get_cmd, *map(_query, oids))
        if rows is None and len(oids) == 1:
            raise RouterError(self.router, f"the value of {oids[0]} is too big for SNMP")
        if rows is None:
            half = len(oids) // 2
            return await self._get(oids[:half]) | await self._get(oids[half:])
        return {str(oid): _plain(value) for oid, value in rows if not isinstance(value, univ.Null)}

    async def _walk(self, root: str) -> dict[str, Value]:
        values: dict[str, Value] = {}
        last, step = root, OIDS_PER_REQUEST
        while len(values) < MAX_ROWS:
            rows = await self._request(hlapi.bulk_cmd, 0, step, _query(last))
            if not rows:
                if (step := step // 2) == 0:
                    raise RouterError(self.router, f"the value after {last} is too big for SNMP")
                continue
            for oid, value in rows:
                last = str(oid)
                if isinstance(value, univ.Null) or not last.startswith(f"{root}."):
                    return values
                if (index := last[len(root) + 1 :]) in values:
                    raise RouterError(self.router, f"its SNMP agent goes in circles at {last}")
                values[index] = _plain(value)
        raise RouterError(self.router, f"{root} has more than {MAX_ROWS:,} rows")

    async def _request(self, command: Any, *arguments: Any) -> Any:
        """The reply's bindings, or None if it would have been too big."""
        settings = self.settings
        where = f"SNMP to {self.host} port {settings.port}"
        try:
            if self._target is None:
                kind = hlapi.Udp6TransportTarget if ":" in self.host else hlapi.UdpTransportTarget
                address = (self.host, settings.port)
                self._target = await kind.create(address, settings.timeout, settings.retries)
            context = hlapi.ContextData(contextName=settings.context)
            failure, status, _, rows = await command(
                self._engine(),
                self._login(command is hlapi.set_cmd),
                self._target,
                context,
                *arguments,
                lookupMib=False,
            )
        except PySnmpError:  # Its text may quote the credentials.
            raise RouterError(self.router, f"{where} failed: check the host name") from None
        if failure:
            await self._forget()
            if isinstance(failure, errind.RequestTimedOut):
                raise RouterError(self.router, f"{where}: no reply (down, or wrong credentials)")
            raise RouterError(self.router, f"{where}: {failure}")
        if status and int(status) != _TOO_BIG:
            raise RouterError(self.router, f"{where}: {status.prettyPrint()}")
        return None if status else rows

    def _engine(self) -> Any:
        if self.settings.community is not None:
            return _community_engine()
        if self._own_engine is None:
            self._own_engine = hlapi.SnmpEngine()
        return self._own_engine

    async def _forget(self) -> None:
        """A restarted v3 agent may have a new identity and clock, which a new engine learns."""
        engine, self._own_engine, self._target = self._own_engine, None, None
        if engine is not None:
            engine.close_dispatcher()

    def _login(self, writing: bool) -> Any:
        settings = self.settings
        if settings.community is not None:
            community = (writing and settings.write_community) or settings.community
            return hlapi.CommunityData(community.get_secret_value())
        keys: dict[str, Any] = {}
        if settings.auth_password:
            keys["authKey"] = settings.auth_password.get_secret_value().encode()
            keys["authProtocol"] = _AUTH[settings.auth]
        if settings.privacy_password:
            keys["privKey"] = settings.privacy_password.get_secret_value().encode()
            keys["privProtocol"] = _PRIVACY[settings.privacy]
        return hlapi.UsmUserData(settings.username, **keys)


def _query(oid: str, *value: Any) -> Any:
    return hlapi.ObjectType(hlapi.ObjectIdentity(oid), *value)


def _typed(value: int | str | IPv4Address) -> Any:
    if isinstance(value, IPv4Address):
        return hlapi.IpAddress(str(value))
    return hlapi.Integer32(value) if isinstance(value, int) else hlapi.OctetString(value)


def _plain(value: Any) -> Value:
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.OctetString):
        return bytes(value)
    return str(value)
