"""What the labs need of this machine."""

import errno
import platform
import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from mutant.errors import LabError
from mutant.files.storage import cache_folder

MPLS_MODULES = ("mpls_router", "mpls_iptunnel")
_ROOTS_PATH = "/usr/sbin:/sbin"
# Below those that the kernel gives to outgoing connections.
_PORTS = range(20000, 32768)


@dataclass(frozen=True)
class Architecture:
    debian: str
    qemu: str
    package: str
    machine: str
    console: str
    software_cpu: str
    # It tells a guest that it is a copy, which then seeds its random numbers anew.
    generation_device: str = ""


_ARCHITECTURES = {
    "x86_64": Architecture(
        "amd64", "qemu-system-x86_64", "qemu-system-x86", "pc", "ttyS0", "qemu64", "vmgenid"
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


def boot_id() -> str:
    """What is different after each reboot of this machine."""
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()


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


def output(
    program: str, *words: str, seconds: float = 1800, shown_as: str = "", record: Path | None = None
) -> str:
    """What a program prints, or a `LabError`. Its errors go to the file `record`, if given."""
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
    if record:
        record.write_text(done.stderr)
    if done.returncode:
        said = (done.stderr or done.stdout).strip().splitlines()[-8:]
        raise LabError("\n".join([f"{shown_as or f'{program} {words[0]}'} failed:", *said]))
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
    for _ in _PORTS:
        if len(ports) == count:
            return ports
        port = _next_port()
        if port not in ports and _is_free(port):
            ports.append(port)
    raise LabError(f"fewer than {count} ports from {_PORTS[0]} to {_PORTS[-1]} are free")


def _next_port() -> int:
    """The port after the last that any of this user's processes took.

    A lab binds its ports some time after it chose them. Taking turns keeps labs that start
    together from choosing the same one.
    """
    note, port = cache_folder() / "last-port", secrets.choice(_PORTS)
    with suppress(OSError), FileLock(note.with_suffix(".lock")):
        with suppress(FileNotFoundError, ValueError):
            port = _PORTS[(_PORTS.index(int(note.read_text())) + 1) % len(_PORTS)]
        note.write_text(str(port))
    return port


def _is_free(port: int) -> bool:
    try:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(("127.0.0.1", port))
            udp.bind(("127.0.0.1", port))
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    return True
