"""The one process that a lab is, and the ways that it ends."""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mutant.files.labstate import start_time

_WATCH = 'read -r word; [ "$word" = released ] || { kill -KILL "$0"; "$@"; }'


class Tethered:
    """A process that dies with this one, even under SIGKILL, until it is released.

    A watcher holds the far end of a pipe, and kills the process if the pipe just closes;
    then it runs `tidy`. The process inherits the descriptors in `passed`.
    """

    def __init__(
        self,
        command: Sequence[str],
        log: Path,
        tidy: Sequence[str] = (),
        passed: Sequence[int] = (),
    ) -> None:
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                command,
                cwd=log.parent,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                pass_fds=passed,
                start_new_session=True,
            )
        self.pid = self._process.pid
        self.started = start_time(self.pid) or ""
        self._watcher = subprocess.Popen(
            ["sh", "-c", _WATCH, str(self.pid), *tidy],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def alive(self) -> bool:
        return start_time(self.pid) == self.started

    def release(self) -> None:
        if self._watcher.returncode is None:
            self._watcher.communicate(b"released\n")

    def kill(self) -> None:
        self._process.kill()
        self.release()
        self._process.wait()


def end_process(pid: int, started: str, gently: bool) -> None:
    """End a lab's process, unless its number has passed to another."""
    for request in [signal.SIGTERM] * gently + [signal.SIGKILL]:
        if start_time(pid) == started:
            with suppress(ProcessLookupError):
                os.kill(pid, request)
        deadline = time.monotonic() + 10
        while start_time(pid) == started and time.monotonic() < deadline:
            time.sleep(0.05)
