"""Guests that were saved with their routers wired and FRR running, but with no keys yet."""

import hashlib
import logging
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

from mutant.files.storage import cache_folder
from mutant.lab.host import boot_id
from mutant.lab.monitor import Monitor

# The most bytes of all saved guests. Those that have gone unused the longest make room.
MAX_BYTES = 2 * 2**30
# A lab of more routers would take too much of that room.
MAX_ROUTERS = 32

log = logging.getLogger(__name__)


class SavedGuest:
    """The place in the cache for one kind of guest.

    Args:
        command: QEMU's command, without what is chosen anew for each start.
        archive: The routers and links that the guest makes.
        files: What else the guest is made of. A saved guest is of no use once one has changed.
    """

    def __init__(self, command: Sequence[str], archive: bytes, files: Sequence[Path]) -> None:
        stamps = [(str(file), file.stat().st_mtime_ns) for file in files]
        # The guest has measured its clock against this machine's, which holds until a reboot.
        digest = hashlib.sha256(f"{command} {stamps} {boot_id()}".encode() + archive)
        self._path = cache_folder() / "guests" / digest.hexdigest()[:16]

    @property
    def exists(self) -> bool:
        return self._path.exists()

    def load(self, monitor: Monitor) -> None:
        with self._path.open("rb") as file:
            with suppress(OSError):
                self._path.touch()
            monitor.load(file)

    def save(self, monitor: Monitor) -> None:
        """A failure, as on a full disk, costs only the time of the next start."""
        folder = self._path.parent
        try:
            folder.mkdir(mode=0o700, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder) as draft:
                monitor.save(cast(BinaryIO, draft))
                draft.flush()
                with suppress(FileExistsError):  # Another process has saved the same.
                    self._path.hardlink_to(draft.name)
        except OSError as error:
            log.info("The guest was not saved for the next start: %s", error)
        make_room(folder)

    def discard(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def make_room(folder: Path) -> None:
    """Keep the files that were used last, as far as they fit in `MAX_BYTES`."""
    with suppress(OSError):  # Another process is at the same work.
        files = sorted(folder.iterdir(), key=lambda file: file.stat().st_mtime, reverse=True)
        total = 0
        for file in files:
            total += file.stat().st_size
            if total > MAX_BYTES:
                file.unlink()
