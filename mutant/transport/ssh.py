"""SSH logins, made by netmiko, with the host key checked."""

import logging
import select
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import paramiko
from netmiko import ConnectHandler
from netmiko.base_connection import BaseConnection
from netmiko.exceptions import NetmikoAuthenticationException, NetmikoBaseException

from mutant.errors import InputError, RouterError
from mutant.model.access import SSH

CONNECT_TIMEOUT = 10

# paramiko logs a traceback for each failure that it then raises.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


_SHA1 = {
    "kex": [
        "diffie-hellman-group1-sha1",
        "diffie-hellman-group14-sha1",
        "diffie-hellman-group-exchange-sha1",
    ],
    "keys": ["ssh-rsa", "ssh-dss"],
    "pubkeys": ["ssh-rsa", "ssh-dss"],
}


def connect(router: str, host: str, ssh: SSH, driver: str = "terminal_server") -> BaseConnection:
    """Log in. The default netmiko driver assumes nothing of the prompt."""
    for path in (ssh.key, ssh.known_hosts):
        if path and not path.is_file():
            raise InputError(f"{router}: {path} is not a file")
    try:
        link = socket.create_connection((host, ssh.port), min(CONNECT_TIMEOUT, ssh.timeout))
    except OSError as error:
        reason = error.strerror or "no answer"
        raise RouterError(router, f"cannot reach {host} port {ssh.port}: {reason}") from None
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    own_keys = ssh.password is None and ssh.key is None
    try:
        return ConnectHandler(
            device_type=driver,
            sock=link,
            host=host,
            port=ssh.port,
            username=ssh.username,
            password=ssh.password.get_secret_value() if ssh.password else None,
            key_file=str(ssh.key) if ssh.key else None,
            passphrase=ssh.passphrase.get_secret_value() if ssh.passphrase else None,
            secret=ssh.enable.get_secret_value() if ssh.enable else "",
            disabled_algorithms=None if ssh.legacy else _SHA1,
            use_keys=own_keys,
            allow_agent=own_keys,
            ssh_strict=True,
            system_host_keys=ssh.known_hosts is None,
            alt_host_keys=ssh.known_hosts is not None,
            alt_key_file=str(ssh.known_hosts or ""),
            conn_timeout=int(ssh.timeout) + 1,
            auth_timeout=int(ssh.timeout) + 1,
            banner_timeout=int(ssh.timeout) + 1,
            keepalive=30,
        )
    except (paramiko.SSHException, NetmikoBaseException, OSError, EOFError, ValueError) as error:
        link.close()
        raise RouterError(router, _explain(error, host, ssh)) from None


def _explain(error: BaseException, host: str, ssh: SSH) -> str:
    cause = error.__context__ or error
    known_hosts = ssh.known_hosts or Path("~/.ssh/known_hosts")
    if isinstance(cause, paramiko.BadHostKeyException):
        return f"the host key of {host} is not the one in {known_hosts}; nothing was sent"
    if "not found in known_hosts" in str(cause):
        return (
            f"the host key of {host} is not in {known_hosts}. Check its fingerprint, then add "
            f"it: ssh-keyscan -p {ssh.port} {host} >> {known_hosts}"
        )
    if "Incompatible ssh" in str(cause) and not ssh.legacy:
        return f"{host} offers no modern SSH algorithm; `legacy: true` under ssh allows SHA-1"
    if isinstance(error, NetmikoAuthenticationException):
        return f"{host} refused the login of {ssh.username}"
    return f"SSH to {host} port {ssh.port} failed: {str(cause).strip() or 'it hung up'}"


def disconnect(connection: BaseConnection) -> None:
    with suppress(paramiko.SSHException, OSError, EOFError):
        connection.paramiko_cleanup()


class Pipe:
    """A program that runs on the router, with no terminal, and is kept open between requests."""

    def __init__(self, router: str, connection: BaseConnection, command: str, timeout: float):
        self._router = router
        self._buffer = bytearray()
        with self._failures():
            self._channel = _transport(router, connection).open_session(timeout=timeout)
            self._channel.settimeout(timeout)
            self._channel.set_combine_stderr(True)
            self._channel.exec_command(command)

    def send(self, request: str) -> None:
        with self._failures(), suppress(OSError):  # Receiving shows why the other end has gone.
            self._channel.sendall(request.encode())

    def receive(self, marker: str) -> str:
        """All that is printed before `marker`."""
        end, searched = marker.encode(), 0
        with self._failures():
            while (found := self._buffer.find(end, searched)) < 0:
                searched = max(len(self._buffer) - len(end), 0)
                if not (data := self._channel.recv(2**16)):
                    raise EOFError
                self._buffer += data
        reply = self._buffer[:found].decode(errors="replace")
        del self._buffer[: found + len(end)]
        return reply

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise RouterError(self._router, "timed out waiting for a reply over SSH") from None
        except (paramiko.SSHException, OSError, EOFError):
            last = self._buffer.decode(errors="replace").strip().rpartition("\n")[2]
            said = f": {last[:200]}" if last and "# " not in last else ""
            raise RouterError(self._router, f"the SSH session ended{said}") from None


def run(router: str, connection: BaseConnection, command: str, out: BinaryIO, err: BinaryIO) -> int:
    """Run a command to its end, passing its output on as it comes. Returns its exit status."""
    try:
        channel = _transport(router, connection).open_session()
        channel.exec_command(command)
        while True:
            # A daemon that the command started may hold its output open for ever.
            exited = channel.exit_status_ready()
            silent = not select.select([channel], [], [], 2 if exited else 0.2)[0]
            finished = channel.eof_received or channel.closed or (exited and silent)
            for ready, receive, file in (
                (channel.recv_ready, channel.recv, out),
                (channel.recv_stderr_ready, channel.recv_stderr, err),
            ):
                while ready():
                    file.write(receive(2**16))
                    file.flush()
            if finished:
                break
    except (paramiko.SSHException, EOFError):
        raise RouterError(router, "the SSH session ended") from None
    if (status := channel.recv_exit_status()) < 0:
        raise RouterError(router, "the SSH session ended before the command did")
    return status


def _transport(router: str, connection: BaseConnection) -> paramiko.Transport:
    client = connection.remote_conn_pre
    transport = client.get_transport() if client else None
    if transport is None:
        raise RouterError(router, "the SSH connection is closed")
    return transport
