"""The `vm` lab: one QEMU guest, with a set of namespaces for each router."""

import logging
import os
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from mutant.errors import InputError, LabError
from mutant.files.storage import cache_folder
from mutant.lab import qemu, saved_guest
from mutant.lab.credentials import Credentials, Endpoint
from mutant.lab.host import Obstacle, architecture, boot_id, find, free_ports, missing, refuse
from mutant.lab.image import image_obstacles, router_image
from mutant.lab.linux import LinuxRouters
from mutant.lab.monitor import TIMEOUT, Monitor
from mutant.lab.process import Tethered
from mutant.lab.runtime import Started
from mutant.lab.saved_guest import SavedGuest
from mutant.lab.shared_kernel import archive, await_routers, check_nodes, key_files, lab_files
from mutant.model.node import Node

KVM_SILENCE = 6
ATTEMPTS = 4

log = logging.getLogger(__name__)


class _KvmFailure(LabError):
    pass


class _PortTaken(LabError):
    pass


class _Panic(LabError):
    pass


class _BadSavedGuest(LabError):
    pass


class VirtualMachine(LinuxRouters):
    def obstacles(self) -> list[Obstacle]:
        with suppress(LabError):
            return missing(**{architecture().qemu: architecture().package}) + image_obstacles()
        return image_obstacles()

    def start(self, nodes: Sequence[Node], folder: Path) -> Started:
        check_nodes(nodes, "vm", qemu.MANAGEMENT)
        refuse("vm", self.obstacles())
        image = router_image()
        credentials = Credentials(node.name for node in nodes)
        (folder / "lab.tar").write_bytes(archive(lab_files(nodes, qemu.MANAGEMENT)))
        forced = os.environ.get("MUTANT_ACCEL")
        if forced not in (None, "", "kvm", "tcg"):
            raise InputError(f'MUTANT_ACCEL is kvm or tcg, not "{forced}"')
        accel = forced or ("kvm" if _kvm_may_work() else "tcg")
        may_save = len(nodes) <= saved_guest.MAX_ROUTERS
        for processors in [qemu.processors()] * (ATTEMPTS - 1) + [1]:
            ports = iter(free_ports(2 * len(nodes)))
            endpoints = {n.name: Endpoint("127.0.0.1", next(ports), next(ports)) for n in nodes}
            detail = "QEMU on KVM" if accel == "kvm" else "QEMU in software"
            log.info("Starting %d routers (%s)", len(nodes), detail)
            guest = _Guest(image, folder, accel, endpoints, processors)
            try:
                process = guest.start(key_files(nodes, credentials), may_save)
            except _PortTaken:
                continue
            except _BadSavedGuest as error:
                log.warning("The saved guest did not start, so a new one is booted: %s", error)
                may_save = False
                continue
            except _Panic:
                # A kernel patches its own code as it starts, and one emulated processor may run
                # what another has half patched. So the last attempt has only one.
                log.warning("The guest crashed while starting; trying again")
                continue
            except _KvmFailure:
                if forced:
                    raise
                log.info("KVM does not work on this machine")
                _kvm_verdict().touch()
                accel = "tcg"
                continue
            return Started(
                process, f"FRR in {detail}", credentials.write_client_files(folder, endpoints)
            )
        raise LabError("QEMU could not open its loopback ports")


def _kvm_verdict() -> Path:
    """A nested hypervisor may offer KVM that runs nothing. That is remembered until a reboot."""
    return cache_folder() / f"no-kvm-{boot_id()}"


def _kvm_may_work() -> bool:
    return os.access("/dev/kvm", os.R_OK | os.W_OK) and not _kvm_verdict().exists()


@dataclass
class _Guest:
    """One attempt to start the guest: from a saved one if there is any, or else by booting."""

    image: Path
    folder: Path
    accel: str
    endpoints: dict[str, Endpoint]
    processors: int

    def start(self, keys: dict[str, str], may_save: bool) -> Tethered:
        saved = self._saved_guest() if may_save else None
        is_resumed = bool(saved and saved.exists)
        with ExitStack() as links:
            process, monitor, port = self._launch(links, is_resumed)
            try:
                if saved and is_resumed:
                    saved.load(Monitor(monitor))
                else:
                    self._await(process, "mutant: waiting for its keys")
                    if saved:
                        saved.save(Monitor(monitor))
                port.settimeout(TIMEOUT)
                port.sendall(archive(keys | {"time": f"{time.time():.3f}"}))
                self._await(process, "mutant: started")
            except BaseException as error:
                process.kill()
                if isinstance(error, OSError | LabError):
                    raise self._failure(error, saved if is_resumed else None) from None
                raise
        return process

    @property
    def _logs(self) -> list[Path]:
        return [self.folder / "qemu.log", self.folder / "console.log"]

    def _saved_guest(self) -> SavedGuest | None:
        """None on KVM, which boots quickly, or if a resumed guest would repeat random numbers."""
        arch = architecture()
        if self.accel == "kvm" or not arch.generation_device:
            return None
        command = qemu.command(self.image, Path(), self.accel, {}, self.processors)
        files = [self.image / "disk.ext2", Path(find(arch.qemu) or arch.qemu)]
        return SavedGuest(command, (self.folder / "lab.tar").read_bytes(), files)

    def _launch(
        self, links: ExitStack, is_resumed: bool
    ) -> tuple[Tethered, socket.socket, socket.socket]:
        """QEMU, and the links to its monitor and to the guest's serial port."""
        for path in self._logs:
            path.write_text("")
        monitor, qemus_monitor = map(links.enter_context, socket.socketpair())
        port, qemus_port = map(links.enter_context, socket.socketpair())
        passed = qemus_monitor.fileno(), qemus_port.fileno()
        command = qemu.command(self.image, self.folder, self.accel, self.endpoints, self.processors)
        command += qemu.link_options(*passed)
        if is_resumed:
            command += ["-incoming", "defer"]
        with qemus_monitor, qemus_port:
            return Tethered(command, self._logs[0], passed=passed), monitor, port

    def _await(self, process: Tethered, words: str) -> None:
        def look(said: str, waited: float) -> None:
            # The kernel also panics when its first process ends, which a second try would not mend.
            crashed = "Kernel panic" in said and "Oops" in said
            if crashed and self.accel == "tcg" and self.processors > 1:
                raise _Panic("the guest crashed")
            is_silent = "Linux" not in said and (not process.alive or waited > KVM_SILENCE)
            if self.accel == "kvm" and is_silent:
                raise _KvmFailure(f"the guest did not start on KVM. {said}")

        await_routers(process, self._logs, len(self.endpoints), look, words)

    def _failure(self, error: OSError | LabError, resumed: SavedGuest | None) -> LabError:
        if "host forwarding" in self._logs[0].read_text():
            return _PortTaken()
        if resumed:
            resumed.discard()
            return _BadSavedGuest(str(error))
        return error if isinstance(error, LabError) else LabError(f"the lab did not start: {error}")
