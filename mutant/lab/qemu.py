"""The command that runs the `vm` lab's guest."""

import os
import subprocess
from collections.abc import Mapping
from ipaddress import IPv4Network
from pathlib import Path

from mutant.errors import InputError
from mutant.lab.credentials import Endpoint
from mutant.lab.host import architecture
from mutant.lab.shared_kernel import FIRST_HOST

MANAGEMENT = IPv4Network("198.19.255.0/24")
MAX_PROCESSORS = 8

# Without noautogroup, a program's priority would count only among those of its own session.
_KERNEL_OPTIONS = "panic=-1 loglevel=6 mitigations=off no_timer_check noautogroup"
_SOFTWARE_TUNING = (
    # QEMU finds translated code by its address, so at a random one it would translate anew.
    "norandmaps "
    # Each of these costs some calls for every packet, and calls are slow on an emulated processor.
    "lsm=capability init_on_alloc=0 hardened_usercopy=off randomize_kstack_offset=off psi=0"
)


def processors() -> int:
    asked = os.environ.get("MUTANT_CPUS")
    if not asked:
        return min(len(os.sched_getaffinity(0)), 4)
    if not asked.isdecimal() or not 1 <= int(asked) <= MAX_PROCESSORS:
        raise InputError(f'MUTANT_CPUS is a number from 1 to {MAX_PROCESSORS}, not "{asked}"')
    return int(asked)


def command(
    image: Path, folder: Path, accel: str, endpoints: Mapping[str, Endpoint], processors: int
) -> list[str]:
    """To be run in `folder`. Its `lab.tar` is the guest's /dev/vda, and the image is /dev/vdb."""
    arch = architecture()
    forwards = [
        f"hostfwd={protocol}:{at.host}:{outer}-{MANAGEMENT[FIRST_HOST + place]}:{inner}"
        for place, at in enumerate(endpoints.values())
        for protocol, outer, inner in (("tcp", at.ssh_port, 22), ("udp", at.snmp_port, 161))
    ]
    tuning = "" if accel == "kvm" else _SOFTWARE_TUNING
    options = [
        ("-machine", arch.machine),
        ("-accel", "kvm" if accel == "kvm" else "tcg,thread=multi,tb-size=512"),
        ("-cpu", "host" if accel == "kvm" else arch.software_cpu),
        ("-smp", str(processors)),
        ("-m", str(512 + 128 * len(endpoints))),
        ("-display", "none"),
        ("-chardev", f"file,id=console,path={escaped(folder / 'console.log')}"),
        ("-serial", "chardev:console"),
        ("-kernel", str(image / "kernel")),
        ("-initrd", str(image / "initrd")),
        ("-append", f"root=/dev/vdb ro rootfstype=ext2 init=/init console={arch.console} "
                    f"{_KERNEL_OPTIONS} {tuning}"),
        ("-drive", "file=lab.tar,if=virtio,format=raw,readonly=on"),
        ("-drive", f"file={escaped(image / 'disk.ext2')},if=virtio,format=raw,readonly=on"),
        ("-device", "virtio-rng-pci"),
        ("-netdev", ",".join([f"user,id=net,ipv6=off,net={MANAGEMENT}", *forwards])),
        ("-device", "virtio-net-pci,netdev=net,romfile="),
    ]  # fmt: skip
    if arch.generation_device:
        options.append(("-device", arch.generation_device))
    words = [word for option in options for word in option]
    return [arch.qemu, "-nodefaults", "-no-reboot", *words, *_drop_root(arch.qemu)]


def link_options(monitor: int, port: int) -> list[str]:
    """Puts QEMU's monitor, and a serial port of the guest, on these connected sockets."""
    options = [
        ("-chardev", f"socket,id=monitor,fd={monitor}"),
        ("-mon", "chardev=monitor,mode=control"),
        ("-chardev", f"socket,id=port,fd={port}"),
        ("-device", "virtio-serial-pci,max_ports=2"),
        ("-device", "virtserialport,chardev=port"),
    ]
    return [word for option in options for word in option]


def escaped(path: Path) -> str:
    return str(path).replace(",", ",,")


def _drop_root(qemu: str) -> list[str]:
    if os.geteuid() != 0:
        return []
    usage = subprocess.run([qemu, "-help"], capture_output=True, text=True, check=False).stdout
    return ["-runas", "65534:65534"] if "\n-runas" in usage else ["-run-with", "user=65534:65534"]
