"""What a kind of lab provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from mutant.device.device import Device
from mutant.lab.host import Obstacle
from mutant.lab.process import Tethered
from mutant.model.node import Node
from mutant.model.tunnel import Tunnel


@dataclass(frozen=True)
class Started:
    process: Tethered
    detail: str
    access: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Traffic:
    """`rate` is the bit/s that entered the tunnel, with all headers."""

    rate: float
    seconds: float
    packets: int
    lost: int


class Runtime(Protocol):
    def obstacles(self) -> list[Obstacle]:
        """Why this machine cannot run such a lab."""

    def start(self, nodes: Sequence[Node], folder: Path) -> Started: ...

    def run(self, device: Device, command: Sequence[str], out: BinaryIO, err: BinaryIO) -> int: ...

    def set_link(self, device: Device, interface: str, up: bool) -> None: ...

    def traffic(
        self, head: Device, tail: Device, tunnel: Tunnel, rate: int, seconds: int
    ) -> Traffic: ...

    def fault(self, device: Device, fault: str, count: int) -> None: ...
