"""The `vm` lab: one QEMU guest, with a set of namespaces for each router."""

import io
import logging
import os
import subprocess
import tarfile
import time
from collections.abc import Mapping, Sequence
from ipaddress import IPv4Network
from pathlib import Path

from mutant.errors import InputError, LabError
from mutant.lab.credentials import Credentials, Endpoint
from mutant.lab.host import architecture, free_ports, require
from mutant.lab.image import RECIPES, router_image
from mutant.lab.linux import LinuxRouters, check_linux_nodes
from mutant.lab.process import Tethered
from mutant.lab.runtime import Started
from mutant.lab.wiring import cables
from mutant.model.files import cache_folder
from mutant.model.node import Node
from mutant.model.text import located

MANAGEMENT = IPv4Network("198.19.255.0/24")
FIRST_HOST = 101
MAX_ROUTERS = 64
KVM_SILENCE = 6
ATTEMPTS = 3

log = logging.getLogger(__name__)


class _KvmFailure(LabError):
    pass


class _PortTaken(LabError):
    pass


class VirtualMachine(LinuxRouters):
    def start(self, nodes: Sequence[Node], folder: Path) -> Started:
        _check(nodes)
        arch = architecture()
        require(arch.qemu, arch.package)
        image = router_image()
        credentials = Credentials(node.name for node in nodes)
        _write_archive(folder / "lab.tar", nodes, credentials)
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


def _check(nodes: Sequence[Node]) -> None:
    check_linux_nodes(nodes, "vm")
    if len(nodes) > MAX_ROUTERS:
        raise InputError(f"a vm lab holds up to {MAX_ROUTERS} routers, not {len(nodes)}")
    for node in nodes:
        subnets = [interface.address.network for interface in node.interfaces.values()]
        for subnet in (IPv4Network(node.loopback), *node.networks, *subnets):
            if subnet.overlaps(MANAGEMENT):
                problem = f"{subnet} on {node.name} overlaps the lab's management, {MANAGEMENT}"
                raise InputError(located(node.origin, problem))


def _kvm_verdict() -> Path:
    """A nested hypervisor may offer KVM that runs nothing. That is remembered until a reboot."""
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return cache_folder() / f"no-kvm-{boot}"


def _kvm_may_work() -> bool:
    return os.access("/dev/kvm", os.R_OK | os.W_OK) and not _kvm_verdict().exists()


def _write_archive(path: Path, nodes: Sequence[Node], credentials: Credentials) -> None:
    content = {
        script.name: script.read_text()
        for script in (RECIPES / "vm/guest.sh", *(RECIPES / "node").glob("*.sh"))
    }
    content["routers"] = "".join(
        f"{node.name} {MANAGEMENT[FIRST_HOST + place]}/{MANAGEMENT.prefixlen}\n"
        for place, node in enumerate(nodes)
    )
    content["links"] = "".join(" ".join((*a, *b)) + "\n" for a, b in cables(nodes))
    for node in nodes:
        files = credentials.node_files(node)
        content |= {f"nodes/{node.name}/{name}": text for name, text in files.items()}
    with tarfile.open(path, "w") as archive:
        for name, text in content.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(text.encode()), 0o600
            archive.addfile(entry, io.BytesIO(text.encode()))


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
    process, began = Tethered(command, messages), time.monotonic()
    try:
        while (said := console.read_text(errors="replace")).count("mutant: started") < routers:
            waited = time.monotonic() - began
            ended = not process.alive
            if ended and "host forwarding" in messages.read_text():
                raise _PortTaken
            if accel == "kvm" and "Linux" not in said and (ended or waited > KVM_SILENCE):
                raise _KvmFailure(f"the guest did not start on KVM. {messages.read_text()}")
            if ended or "failed to start" in said or waited > 180 + 30 * routers:
                before_panic = said.partition("Kernel panic")[0]
                last = (messages.read_text() + before_panic).strip().splitlines()[-8:]
                raise LabError("\n".join(["the lab did not start. Its last words:", *last]))
            time.sleep(0.2)
    except BaseException:
        process.kill()
        raise
    return process
