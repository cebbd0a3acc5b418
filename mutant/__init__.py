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
    from mutant.routing.links import Link, Request
    from mutant.sim.replay import Replay, replay
    from mutant.sim.routing import Routing, bound, route
    from mutant.sim.study.results import Simulation
    from mutant.sim.sweep import Trial, sweep
    from mutant.sim.whatif import Failure, WhatIf, whatif
    from mutant.simulation import simulate
    from mutant.sizing.mechanism import Mechanism, TunnelMechanism
    from mutant.topologies.graph import Graph
    from mutant.topologies.reader import read_topology
    from mutant.topologies.requests import read_requests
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
    "routing.links": ["Link", "Request"],
    "sim.replay": ["Replay", "replay"],
    "sim.routing": ["Routing", "bound", "route"],
    "sim.study.results": ["Simulation"],
    "sim.sweep": ["Trial", "sweep"],
    "sim.whatif": ["Failure", "WhatIf", "whatif"],
    "simulation": ["simulate"],
    "sizing.mechanism": ["Mechanism", "TunnelMechanism"],
    "topologies.graph": ["Graph"],
    "topologies.reader": ["read_topology"],
    "topologies.requests": ["read_requests"],
    "traces.profiles": ["generate_trace"],
    "traces.reader": ["read_trace"],
    "traces.trace": ["Trace"],
}

__all__ = [
    "IGP", "ISIS", "MPLS", "OSPF", "POS", "AdmissionError", "ChangeError", "ConflictError",
    "Controller", "Decision", "Discovery", "Ethernet", "Failure", "Graph", "InputError",
    "Interface", "Lab", "LabError", "Link", "LiveTunnel", "Loopback", "Mechanism", "MutantError",
    "Network", "Plan", "RejectedError", "Replay", "Request", "Router", "RouterError", "Routing",
    "Sample", "Serial", "Simulation", "Trace", "Trial", "Tunnel", "TunnelMechanism", "TunnelStatus",
    "WhatIf", "bound", "discover", "discover_configs", "generate_trace", "read_requests",
    "read_topology", "read_trace", "replay", "route", "simulate", "sweep", "whatif",
    "write_state_report",
]  # fmt: skip


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"mutant.{module}"), name)
    raise AttributeError(f"module 'mutant' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
