"""What the labs need of this machine."""

import platform
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mutant.errors import LabError

MPLS_MODULES = ("mpls_router", "mpls_iptunnel")
_ROOTS_PATH = "/usr/sbin:/sbin"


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
            f"real routers need Linux on x86-64 or arm64, not {sys.platform} on {machine}"
        )
    return _ARCHITECTURES[machine]


class Obstacle(NamedTuple):
    problem: str
    fix: str


def find(program: str) -> str | None:
    """Tools for root are often outside an ordinary user's path."""
    return shutil.which(program) or shutil.which(program, path=_ROOTS_PATH)


def missing(**packages: str) -> list[Obstacle]:
    """For each program that is not there, the Debian package that has it."""
    return [
        Obstacle(f"{program} is not installed", f"sudo apt-get install {package}")
        for program, package in packages.items()
        if not find(program)
    ]


def lacks_mpls(may_load: bool) -> list[Obstacle]:
    loaded = all(Path("/sys/module", name).exists() for name in MPLS_MODULES)
    loadable = not loaded and succeeds("modprobe", "--dry-run", "-a", *MPLS_MODULES)
    if loaded or (loadable and may_load) or (Path("/proc/sys/net/mpls").exists() and not loadable):
        return []
    load = f"sudo modprobe -a {' '.join(MPLS_MODULES)}"
    if loadable:
        return [Obstacle("the kernel's MPLS modules are not loaded", load)]
    fix = f"use a kernel that has it (on Ubuntu, install linux-modules-extra), then {load}"
    return [Obstacle("the kernel has no MPLS", fix)]


def refuse(kind: str, obstacles: list[Obstacle]) -> None:
    if obstacles:
        causes = (f"{problem}. Fix: {fix}" for problem, fix in obstacles)
        raise LabError("\n  ".join([f"the {kind} lab cannot run here:", *causes]))


def output(program: str, *words: str, seconds: float = 1800) -> str:
    try:
        done = subprocess.run(
            [find(program) or program, *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise LabError(f"{program}: {error}") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip().splitlines()[-8:]
        raise LabError("\n".join([f"{program} {words[0]} failed:", *said]))
    return done.stdout


def succeeds(program: str, *words: str) -> bool:
    try:
        output(program, *words, seconds=20)
    except LabError:
        return False
    return True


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
