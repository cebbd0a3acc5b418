import re
import signal
import subprocess
import threading
from contextlib import closing

from mutant.control.store import StateReader
from tests.support.testbed import TUNNEL1
from tests.support.tools import MUTANT, eventually

FOLLOW = "{name: dynamic, sample: 1s, resize: 1s, change_bound: 0.2}"
FOLLOWS = (TUNNEL1, f"{TUNNEL1}, mechanism: {FOLLOW}")


def daemon_settings(text):
    return ("\nlinks:", f"\ndaemon: {{{text}}}\nlinks:")


def journal(state):
    with closing(StateReader(state)) as reader:
        return [decision for decision, _ in reversed(reader.journal(10**6))]


class Daemon:
    """`mutant run` as a process. It must stop cleanly on SIGTERM."""

    def __init__(self, inventory, state, *options, command=MUTANT):
        words = [*command, "run", inventory, "--state", state, *options]
        self.process = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
        self.lines, self.seen = [], 0
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.lines.append(line)

    def wait_for(self, pattern):
        """The next line of its log that matches."""

        def found():
            while self.seen < len(self.lines):
                self.seen += 1
                if re.search(pattern, self.lines[self.seen - 1]):
                    return True
            assert self._reader.is_alive() or self.seen < len(self.lines), "".join(self.lines)
            return False

        try:
            eventually(found, 60)
        except AssertionError:
            raise AssertionError(f"no {pattern!r} in:\n{''.join(self.lines)}") from None
        return self.lines[self.seen - 1]

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.process.send_signal(signal.SIGKILL if kind else signal.SIGTERM)
        status = self.process.wait(120)
        self._reader.join()
        self.process.stderr.close()
        assert kind or (status, "Traceback" in "".join(self.lines)) == (0, False), "".join(
            self.lines
        )
