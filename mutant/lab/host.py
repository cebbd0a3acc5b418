"""What the vm lab needs of this machine."""

import platform
import shutil
import socket
import sys
from contextlib import ExitStack
from dataclasses import dataclass

from mutant.errors import LabError


@dataclass(frozen=True)
class Architecture:
    debian: str
    qemu: str
    package: str
    machine: str
    console: str
    software_cpu: str


_ARCHITECTURES = {
    "x86_64": Architecture(
        "amd64", "qemu-system-x86_64", "qemu-system-x86", "pc", "ttyS0", "qemu64"
    ),
    "aarch64": Architecture(
        "arm64", "qemu-system-aarch64", "qemu-system-arm", "virt", "ttyAMA0", "cortex-a57"
    ),
}


def architecture() -> Architecture:
    machine = platform.machine()
    if sys.platform != "linux" or machine not in _ARCHITECTURES:
        raise LabError(
            f"the vm lab needs Linux on x86-64 or arm64, not {sys.platform} on {machine}"
        )
    return _ARCHITECTURES[machine]


def require(program: str, package: str) -> str:
    path = shutil.which(program)
    if path is None:
        raise LabError(
            f"the vm lab needs {program}. Run `make setup`, or: sudo apt-get install {package}"
        )
    return path


def free_ports(count: int) -> list[int]:
    """Loopback ports that are free for both TCP and UDP."""
    ports: list[int] = []
    with ExitStack() as held:
        while len(ports) < count:
            tcp = held.enter_context(socket.socket())
            udp = held.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            tcp.bind(("127.0.0.1", 0))
            try:
                udp.bind(tcp.getsockname())
            except OSError:
                continue
            ports.append(tcp.getsockname()[1])
    return ports
