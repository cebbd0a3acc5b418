"""A privileged command line over SSH or Telnet, through one of netmiko's drivers."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import paramiko
from netmiko import ConnectHandler
from netmiko.base_connection import BaseConnection
from netmiko.exceptions import NetmikoAuthenticationException, NetmikoBaseException

from mutant.errors import InputError, RouterError
from mutant.model.access import Access, Login, Telnet
from mutant.transport import ssh

_LOST = (paramiko.SSHException, NetmikoBaseException, OSError, EOFError)


class Terminal:
    def __init__(self, router: str, access: Access, driver: str) -> None:
        self._router = router
        login: Login
        if access.transport == "telnet":
            login = _telnet_settings(router, access)
            self._connection = _telnet(router, access.host, login, f"{driver}_telnet")
        elif access.ssh:
            login, self._connection = (
                access.ssh,
                ssh.connect(router, access.host, access.ssh, driver),
            )
        else:
            raise InputError(f"{router} has no ssh settings")
        self._timeout = login.timeout
        # In configuration mode a long host name is cut short.
        name = re.escape(self._connection.base_prompt[:16])
        self._prompt = re.compile(rf"^{name}[^\s#]*#", re.MULTILINE)
        try:
            self._enable(login)
        except BaseException:
            self.close()
            raise

    def run(self, lines: Sequence[str]) -> list[str]:
        """Type all the lines at once, and return the reply to each."""
        output, deadline = "", time.monotonic() + self._timeout
        with self._failures():
            self._connection.write_channel(
                "".join(line + self._connection.RETURN for line in lines)
            )
            while not output.endswith("#") or len(self._prompt.findall(output)) < len(lines):
                ended = getattr(self._connection.remote_conn, "closed", False)
                if data := self._connection.read_channel():
                    output, deadline = output + data, time.monotonic() + self._timeout
                elif ended:
                    raise EOFError
                elif time.monotonic() > deadline:
                    raise RouterError(self._router, "timed out waiting for its prompt")
                else:
                    time.sleep(0.002)
        return [
            part.partition("\n")[2] for part in self._prompt.split(output)[-1 - len(lines) : -1]
        ]

    def close(self) -> None:
        with suppress(*_LOST):
            if self._connection.protocol == "telnet" and self._connection.remote_conn:
                self._connection.remote_conn.close()
            else:
                ssh.disconnect(self._connection)

    def _enable(self, login: Login) -> None:
        with self._failures():
            if self._connection.check_enable_mode():
                return
        if login.enable is None:
            raise RouterError(self._router, "the login is not privileged, and no `enable` is given")
        with self._failures():
            self._connection.write_channel("enable" + self._connection.RETURN)
            self._connection.read_until_pattern(r"ssword: ?$|[#>]$", self._timeout)
            self._connection.write_channel(
                login.enable.get_secret_value() + self._connection.RETURN
            )
            reply = self._connection.read_until_pattern(r"ssword: ?$|[#>]$", self._timeout)
        if not reply.endswith("#"):
            raise RouterError(self._router, "it refused the enable secret")

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except _LOST:
            raise RouterError(self._router, "the session ended") from None


def _telnet_settings(router: str, access: Access) -> Telnet:
    """What `telnet` leaves out is taken from `ssh`."""
    if access.telnet is None and access.ssh is None:
        raise InputError(f"{router} has no telnet settings")
    own = access.telnet or Telnet()
    shared = {"username", "password", "enable"} - own.model_fields_set if access.ssh else set()
    return own.model_copy(update={key: getattr(access.ssh, key) for key in shared})


def _telnet(router: str, host: str, telnet: Telnet, driver: str) -> BaseConnection:
    try:
        return ConnectHandler(
            device_type=driver,
            host=host,
            port=telnet.port,
            username=telnet.username,
            password=telnet.password.get_secret_value() if telnet.password else "",
            conn_timeout=min(ssh.CONNECT_TIMEOUT, int(telnet.timeout) + 1),
        )
    except NetmikoAuthenticationException:
        raise RouterError(router, f"{host} refused the login of {telnet.username}") from None
    except (*_LOST, ValueError) as error:
        reason = getattr(error, "strerror", None) or "no prompt came"
        raise RouterError(router, f"cannot reach {host} port {telnet.port}: {reason}") from None
