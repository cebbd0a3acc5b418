"""MPLS traffic-engineering testbeds. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from mutant.errors import (
    AdmissionError,
    ChangeError,
    ConflictError,
    InputError,
    LabError,
    MutantError,
    RejectedError,
    RouterError,
)

if TYPE_CHECKING:
    from mutant.control.controller import Controller
    from mutant.control.decision import Decision
    from mutant.device.discover import Discovery, discover, discover_configs
    from mutant.device.fleet import TunnelStatus
    from mutant.device.live import LiveTunnel
    from mutant.device.network import Network
    from mutant.device.plan import Plan
    from mutant.device.router import Router
    from mutant.device.sampler import Sample
    from mutant.lab.lab import Lab
    from mutant.model.igp import IGP, ISIS, OSPF
    from mutant.model.interface import POS, Ethernet, Interface, Loopback, Serial
    from mutant.model.mpls import MPLS
    from mutant.model.tunnel import Tunnel
    from mutant.report.state import write_state_report
    from mutant.sim.replay import Replay, replay
    from mutant.sim.sweep import Trial, sweep
    from mutant.sizing.mechanism import Mechanism, TunnelMechanism
    from mutant.traces.profiles import generate_trace
    from mutant.traces.reader import read_trace
    from mutant.traces.trace import Trace

# Imported on first use, so that `mutant --help` loads no heavy library.
_HOMES = {
    "control.controller": ["Controller"],
    "control.decision": ["Decision"],
    "device.discover": ["Discovery", "discover", "discover_configs"],
    "device.fleet": ["TunnelStatus"],
    "device.live": ["LiveTunnel"],
    "device.network": ["Network"],
    "device.plan": ["Plan"],
    "device.router": ["Router"],
    "device.sampler": ["Sample"],
    "lab.lab": ["Lab"],
    "model.igp": ["IGP", "ISIS", "OSPF"],
    "model.interface": ["POS", "Ethernet", "Interface", "Loopback", "Serial"],
    "model.mpls": ["MPLS"],
    "model.tunnel": ["Tunnel"],
    "report.state": ["write_state_report"],
    "sim.replay": ["Replay", "replay"],
    "sim.sweep": ["Trial", "sweep"],
    "sizing.mechanism": ["Mechanism", "TunnelMechanism"],
    "traces.profiles": ["generate_trace"],
    "traces.reader": ["read_trace"],
    "traces.trace": ["Trace"],
}

__all__ = [
    "IGP", "ISIS", "MPLS", "OSPF", "POS", "AdmissionError", "ChangeError", "ConflictError",
    "Controller", "Decision", "Discovery", "Ethernet", "InputError", "Interface", "Lab",
    "LabError", "LiveTunnel", "Loopback", "Mechanism", "MutantError", "Network", "Plan",
    "RejectedError", "Replay", "Router", "RouterError", "Sample", "Serial", "Trace", "Trial",
    "Tunnel", "TunnelMechanism", "TunnelStatus", "discover", "discover_configs", "generate_trace",
    "read_trace", "replay", "sweep", "write_state_report",
]  # fmt: skip


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"mutant.{module}"), name)
    raise AttributeError(f"module 'mutant' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
