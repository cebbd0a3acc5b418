"""QEMU's monitor, which saves a guest's whole state and loads it again."""

import json
import shutil
import socket
import time
from typing import Any, BinaryIO

TIMEOUT = 120
_POLL_SECONDS = 0.01
# Bytes a second. Left alone, QEMU would spare the network that it thinks the state is crossing.
_NO_LIMIT = 2**40


class Monitor:
    """Speaks the QEMU Machine Protocol. Every failure, QEMU's own too, is an `OSError`."""

    def __init__(self, link: socket.socket) -> None:
        self._link = link
        link.settimeout(TIMEOUT)
        self._run("qmp_capabilities")

    def save(self, file: BinaryIO) -> None:
        """Write the guest to a file. It is paused meanwhile, and goes on whatever happens."""
        self._run("stop")
        try:
            self._run("migrate-set-parameters", {"max-bandwidth": _NO_LIMIT})
            with self._open_stream("migrate") as stream, stream.makefile("rb") as state:
                shutil.copyfileobj(state, file, 2**20)
            if self._run("query-migrate").get("status") != "completed":
                raise OSError("QEMU did not write the whole guest")
        finally:
            self._run("migrate_cancel")
            self._await_migration()
            self._run("cont")

    def load(self, file: BinaryIO) -> None:
        """Run a saved guest in a QEMU that was started with `-incoming defer`."""
        with self._open_stream("migrate-incoming") as stream:
            stream.sendfile(file)
        self._await_migration()
        self._run("cont")

    def _open_stream(self, command: str) -> socket.socket:
        """QEMU has given root up, and may open none of the user's files. So it gets a socket."""
        ours, qemus = socket.socketpair()
        ours.settimeout(TIMEOUT)
        with qemus:
            try:
                self._run("getfd", {"fdname": "state"}, qemus)
                self._run(command, {"uri": "fd:state"})
            except BaseException:
                ours.close()
                raise
        return ours

    def _await_migration(self) -> None:
        deadline = time.monotonic() + TIMEOUT
        while self._run("query-status")["status"] in ("inmigrate", "finish-migrate"):
            if time.monotonic() > deadline:
                raise TimeoutError("QEMU is stuck with the guest's state")
            time.sleep(_POLL_SECONDS)

    def _run(
        self,
        command: str,
        arguments: dict[str, Any] | None = None,
        passed: socket.socket | None = None,
    ) -> Any:
        request = json.dumps({"execute": command, "arguments": arguments or {}}).encode()
        if passed:
            socket.send_fds(self._link, [request], [passed.fileno()])
        else:
            self._link.sendall(request)
        # Unbuffered, so that it takes nothing past the reply. Its greeting and events are skipped.
        with self._link.makefile("rb", buffering=0) as lines:
            for reply in map(json.loads, lines):
                if "error" in reply:
                    raise OSError(f"QEMU refused {command}: {reply['error']['desc']}")
                if "return" in reply:
                    return reply["return"]
        raise OSError("QEMU has ended")
