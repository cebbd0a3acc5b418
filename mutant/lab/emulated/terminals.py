"""SSH and Telnet to a stand-in."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import asyncssh

from mutant.lab.emulated.console import Console
from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.world import World

MAX_LINE = 4096

_WILL_ECHO_WITHOUT_GO_AHEAD = b"\xff\xfb\x01\xff\xfb\x03"
_NEGOTIATION = re.compile(rb"\xff\xfa.*?\xff\xf0|\xff[\xfb-\xfe].|\xff[\xf0-\xf9]", re.DOTALL)
_OLD_ALGORITHMS = {
    "kex_algs": ["diffie-hellman-group14-sha1"],
    "encryption_algs": ["aes128-cbc"],
    "mac_algs": ["hmac-sha1"],
}


class _Line:
    """A terminal line. As on IOS, what is typed ahead is echoed only when its turn comes."""

    def __init__(
        self, read: Callable[[], Awaitable[bytes]], write: Callable[[bytes], None]
    ) -> None:
        self._read, self._write = read, write
        self._typed, self._after_return = b"", False

    def say(self, text: str) -> None:
        self._write(text.replace("\n", "\r\n").encode())

    async def ask(self, prompt: str, echo: bool = True) -> str:
        self.say(prompt)
        line = b""
        while True:
            if not self._typed:
                self._typed = _NEGOTIATION.sub(b"", data := await self._read())
                if not data or len(line) > MAX_LINE:
                    raise EOFError
            if self._after_return and self._typed:
                self._typed, self._after_return = re.sub(rb"\A[\n\0]", b"", self._typed), False
            text, end, self._typed = [*re.split(rb"([\r\n])", self._typed, maxsplit=1), b"", b""][
                :3
            ]
            self._write(re.sub(rb"[\x7f\x08]", b"\x08 \x08", text) * echo + b"\r\n" * bool(end))
            for byte in text:
                line = line[:-1] if byte in (8, 127) else line + bytes([byte])
            if end:
                self._after_return = end == b"\r"
                return line.decode(errors="replace")


async def _converse(line: _Line, console: Console, hang_up: Callable[[], None]) -> None:
    console.router.hang_ups.add(hang_up)
    try:
        line.say("\n")
        while not console.closed:
            reply = console.take(await line.ask(console.prompt, echo=not console.hiding))
            line.say(f"{reply}\n" if reply else "")
    finally:
        console.router.hang_ups.discard(hang_up)


def _admits(router: StandIn, username: str, password: str) -> bool:
    return (username, password) == (router.settings["username"], router.settings["password"])


async def serve_ssh(world: World, router: StandIn) -> asyncssh.SSHAcceptor:
    """A login by SSH is privileged at once."""

    class Server(asyncssh.SSHServer):
        def connection_made(self, connection: asyncssh.SSHServerConnection) -> None:
            if router.faults["unreachable"]:
                connection.abort()

        def password_auth_supported(self) -> bool:
            return True

        def validate_password(self, username: str, password: str) -> bool:
            return _admits(router, username, password)

        def public_key_auth_supported(self) -> bool:
            return True

        def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
            return (
                key.export_public_key().split()[1].decode() in router.settings["user_key"].split()
            )

    async def session(process: "asyncssh.SSHServerProcess[bytes]") -> None:
        console = Console(world, router, privileged=True)
        line = _Line(lambda: _read_ssh(process), process.stdout.write)
        connection = process.channel.get_connection()
        with suppress(EOFError, OSError, asyncssh.Error):
            if process.command:
                for command in process.command.split("\n"):
                    reply = console.take(command)
                    process.stdout.write(f"{reply}\n".encode() if reply else b"")
                    if console.refused:
                        break
            else:
                await _converse(line, console, connection.abort)
        process.exit(int(bool(process.command) and console.refused))

    algorithms: dict[str, Any] = _OLD_ALGORITHMS if router.faults["old-ssh"] else {}
    return await asyncssh.listen(
        "127.0.0.1",
        router.settings["ssh_port"],
        server_factory=Server,
        server_host_keys=[asyncssh.import_private_key(router.settings["host_key"])],
        process_factory=session,
        server_version="Cisco-1.25",
        encoding=None,
        line_editor=False,
        gss_host=None,
        reuse_address=True,
        **algorithms,
    )


async def _read_ssh(process: "asyncssh.SSHServerProcess[bytes]") -> bytes:
    while True:
        with suppress(asyncssh.TerminalSizeChanged):
            return await process.stdin.read(2**16)


async def serve_telnet(world: World, router: StandIn) -> asyncio.Server:
    """A login by Telnet needs `enable`."""

    async def session(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        line = _Line(lambda: reader.read(2**16), writer.write)
        with suppress(EOFError, OSError):
            for attempt in range(0 if router.faults["unreachable"] else 3):
                if attempt == 0:
                    writer.write(
                        _WILL_ECHO_WITHOUT_GO_AHEAD + b"\r\nUser Access Verification\r\n\r\n"
                    )
                username = await line.ask("Username: ")
                if _admits(router, username, await line.ask("Password: ", echo=False)):
                    await _converse(line, Console(world, router, privileged=False), writer.close)
                    break
                line.say("% Login invalid\n\n")
        writer.close()

    return await asyncio.start_server(session, "127.0.0.1", router.settings["telnet_port"])
