"""The `vm` lab: one QEMU guest, with a set of namespaces for each router."""

import logging
import os
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from ipaddress import IPv4Network
from pathlib import Path

from mutant.errors import InputError, LabError
from mutant.lab.credentials import Credentials, Endpoint
from mutant.lab.host import Obstacle, architecture, free_ports, missing, refuse
from mutant.lab.image import image_obstacles, router_image
from mutant.lab.linux import LinuxRouters
from mutant.lab.process import Tethered
from mutant.lab.runtime import Started
from mutant.lab.shared_kernel import FIRST_HOST, await_routers, check_nodes, write_archive
from mutant.model.files import cache_folder
from mutant.model.node import Node

MANAGEMENT = IPv4Network("198.19.255.0/24")
KVM_SILENCE = 6
ATTEMPTS = 3

log = logging.getLogger(__name__)


class _KvmFailure(LabError):
    pass


class _PortTaken(LabError):
    pass


class VirtualMachine(LinuxRouters):
    def obstacles(self) -> list[Obstacle]:
        with suppress(LabError):
            return missing(**{architecture().qemu: architecture().package}) + image_obstacles()
        return image_obstacles()

    def start(self, nodes: Sequence[Node], folder: Path) -> Started:
        check_nodes(nodes, "vm", MANAGEMENT)
        refuse("vm", self.obstacles())
        image = router_image()
        credentials = Credentials(node.name for node in nodes)
        write_archive(folder / "lab.tar", nodes, credentials, MANAGEMENT)
        forced = os.environ.get("MUTANT_ACCEL")
        if forced not in (None, "", "kvm", "tcg"):
            raise InputError(f'MUTANT_ACCEL is kvm or tcg, not "{forced}"')
        accel = forced or ("kvm" if _kvm_may_work() else "tcg")
        for _ in range(ATTEMPTS):
            ports = iter(free_ports(2 * len(nodes)))
            endpoints = {n.name: Endpoint("127.0.0.1", next(ports), next(ports)) for n in nodes}
            detail = "QEMU on KVM" if accel == "kvm" else "QEMU in software"
            log.info("Starting %d routers (%s)", len(nodes), detail)
            try:
                process = _boot(
                    _command(image, folder, accel, endpoints), folder, len(nodes), accel
                )
            except _PortTaken:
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
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return cache_folder() / f"no-kvm-{boot}"


def _kvm_may_work() -> bool:
    return os.access("/dev/kvm", os.R_OK | os.W_OK) and not _kvm_verdict().exists()


def _command(image: Path, folder: Path, accel: str, endpoints: Mapping[str, Endpoint]) -> list[str]:
    arch = architecture()
    forwards = [
        f"hostfwd={protocol}:{at.host}:{outer}-{MANAGEMENT[FIRST_HOST + place]}:{inner}"
        for place, at in enumerate(endpoints.values())
        for protocol, outer, inner in (("tcp", at.ssh_port, 22), ("udp", at.snmp_port, 161))
    ]
    disk = _escaped(image / "disk.ext2")
    options = [
        ("-machine", arch.machine),
        ("-accel", "kvm" if accel == "kvm" else "tcg,thread=multi,tb-size=512"),
        ("-cpu", "host" if accel == "kvm" else arch.software_cpu),
        ("-smp", str(min(len(os.sched_getaffinity(0)), 4))),
        ("-m", str(512 + 128 * len(endpoints))),
        ("-display", "none"),
        ("-chardev", f"file,id=console,path={_escaped(folder / 'console.log')}"),
        ("-serial", "chardev:console"),
        ("-kernel", str(image / "kernel")),
        ("-append", f"root=/dev/nvme0n1 ro rootwait init=/init console={arch.console} panic=-1 "
                    "loglevel=6 mitigations=off no_timer_check"),
        ("-drive", f"file={disk},if=none,id=root,format=raw,readonly=on"),
        ("-device", "nvme,drive=root,serial=root"),
        ("-drive", "file=lab.tar,if=virtio,format=raw,readonly=on"),
        ("-device", "virtio-rng-pci"),
        ("-netdev", ",".join([f"user,id=net,ipv6=off,net={MANAGEMENT}", *forwards])),
        ("-device", "virtio-net-pci,netdev=net,romfile="),
    ]  # fmt: skip
    words = [word for option in options for word in option]
    return [arch.qemu, "-nodefaults", "-no-reboot", *words, *_drop_root(arch.qemu)]


def _escaped(path: Path) -> str:
    return str(path).replace(",", ",,")


def _drop_root(qemu: str) -> list[str]:
    if os.geteuid() != 0:
        return []
    usage = subprocess.run([qemu, "-help"], capture_output=True, text=True, check=False).stdout
    return ["-runas", "65534:65534"] if "\n-runas" in usage else ["-run-with", "user=65534:65534"]


def _boot(command: list[str], folder: Path, routers: int, accel: str) -> Tethered:
    console, messages = folder / "console.log", folder / "qemu.log"
    console.write_text("")
    messages.write_text("")
    process = Tethered(command, messages)

    def look(said: str, waited: float) -> None:
        ended = not process.alive
        if ended and "host forwarding" in messages.read_text():
            raise _PortTaken
        if accel == "kvm" and "Linux" not in said and (ended or waited > KVM_SILENCE):
            raise _KvmFailure(f"the guest did not start on KVM. {messages.read_text()}")

    await_routers(process, [messages, console], routers, look)
    return process
