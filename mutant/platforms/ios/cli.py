"""IOS by its command line, over SSH or Telnet."""

import re
from collections.abc import Sequence

from mutant.errors import InputError, RejectedError, RouterError
from mutant.model.access import Access
from mutant.platforms.config import redact
from mutant.platforms.ios.signalling import parse_show_tunnels
from mutant.platforms.mibs import Lsp
from mutant.transport.terminal import Terminal

# Few enough that the router's input queue cannot overflow.
LINES_PER_EXCHANGE = 20

_COMPLAINT = re.compile(
    r"^ *%(?!\w+-\d-\w+:|.*(?:[Ww]arning|Reload or use|clear ip ospf process)).*|"
    r"^.*(?:Bad mask|overlaps with|Command rejected|Command authorization failed).*",
    re.MULTILINE,
)


class CommandLine:
    def __init__(self, router: str, access: Access) -> None:
        self._router = router
        self._terminal = Terminal(router, access, "cisco_ios")

    def running_config(self) -> str:
        (text,) = self._terminal.run(["show running-config"])
        if not text.rstrip().endswith("\nend"):
            problem = " ".join(_COMPLAINT.findall(text)[:1]) or "the reply was cut short"
            raise RouterError(self._router, f"its configuration cannot be read: {problem}")
        return text

    def configure(self, lines: Sequence[str]) -> None:
        self._accepted("configure terminal")
        for start in range(0, len(lines), LINES_PER_EXCHANGE):
            self._accepted(*lines[start : start + LINES_PER_EXCHANGE])
        self._accepted("end")

    def lsps(self) -> list[Lsp]:
        return parse_show_tunnels(self._terminal.run(["show mpls traffic-eng tunnels"])[0])

    def arm(self, minutes: int) -> bool:
        """Start the revert timer. False where the release has none."""
        line = f"configure terminal revert timer {minutes}"
        (reply,) = self._terminal.run([line])
        if "Enter configuration commands" in reply:
            self._accepted("end")
        if "already" in reply:
            raise RejectedError(self._router, line, "somebody's revert timer is running")
        return "Backing up" in reply

    def confirm(self) -> bool:
        """False when no timer was running."""
        return not _COMPLAINT.search(self._terminal.run(["configure confirm"])[0])

    def save(self) -> None:
        self._accepted("write memory")

    def close(self) -> None:
        self._terminal.close()

    def _accepted(self, *lines: str) -> None:
        for line in lines:
            if "?" in line or not (line.isascii() and line.isprintable()):
                raise InputError(f"IOS cannot take ? or a special character: {redact(line)!r}")
        for line, reply in zip(lines, self._terminal.run(lines), strict=True):
            if complaints := _COMPLAINT.findall(reply):
                said = " ".join(" ".join(complaints).split())
                raise RejectedError(self._router, redact(line), redact(said))
