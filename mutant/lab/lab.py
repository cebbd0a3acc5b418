"""The Lab class."""

import io
import logging
import math
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from filelock import FileLock

from mutant.device.device import Device, on_all
from mutant.device.network import Network
from mutant.errors import InputError, LabError, RouterError
from mutant.lab import wiring
from mutant.lab.containerlab import destroy
from mutant.lab.kinds import RUNTIMES, kinds_to_try
from mutant.lab.process import Tethered, end_process
from mutant.lab.runtime import Runtime, Traffic
from mutant.model.labstate import LabState, lab_folder, running_lab
from mutant.model.node import Node
from mutant.model.units import format_rate, parse_duration, parse_rate
from mutant.platforms.mibs import SYS_UP_TIME

MIN_TRAFFIC, MAX_TRAFFIC = 10**4, 10**9
MAX_SECONDS = 86400
PLAY_SECONDS = 4
ANSWER_SECONDS = 90


log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RouterStatus:
    name: str
    host: str
    ssh_port: int
    snmp_port: int
    problem: str


class Lab:
    """The routers of an inventory that have no host. A lab is known by its network's name.

    As a context manager, it comes up on entry and goes down on exit.
    """

    def __init__(self, network: Network | str | Path) -> None:
        self.network = network if isinstance(network, Network) else Network.load(network)
        self.name = self.network.name
        self.folder = lab_folder(self.name)
        devices = self.network._fleet.devices
        self._devices = {name: device for name, device in devices.items() if device.in_lab}
        self._process: Tethered | None = None
        if not self._devices:
            raise InputError(
                f"{self.name} has no lab: that is for inventory routers without a host"
            )

    @property
    def running(self) -> bool:
        return running_lab(self.name) is not None

    @property
    def kind(self) -> str:
        """The kind of the running lab."""
        return self._state().kind

    def up(self, *, keep: bool = False) -> None:
        """Return when every router answers SSH and SNMP.

        The lab ends with this process, unless `keep` is set.
        """
        with _locked(self.name):
            if state := running_lab(self.name):
                if state.shape != wiring.shape(self._nodes):
                    raise LabError(
                        f"a lab named {self.name} is running with other routers, links or "
                        "networks; take it down, or give this inventory another name"
                    )
                log.info("The lab %s is already running", self.name)
                self._await_answers()
                return
            self._start_best(keep)

    def down(self) -> None:
        """End the lab and delete its credentials."""
        with _locked(self.name):
            self._stop()

    def status(self) -> list[RouterStatus]:
        """Where each router is, and why it does not answer if it does not."""

        def look(device: Device) -> RouterStatus:
            access = device.access
            assert access.ssh and access.snmp
            ports = access.ssh.port, access.snmp.port
            return RouterStatus(device.name, access.host, *ports, _silence(device))

        self._runtime()
        return on_all(look, self._devices.values())

    def access(self, router: str) -> dict[str, Any]:
        """How a router is reached, as keyword arguments for `Router`."""
        name = self._device(router).name
        return self._state().routers[name]

    def fault(self, router: str, fault: str, count: int = 1) -> None:
        """Inject a fault into a stand-in. A count of 0 lifts it."""
        device = self._device(router)
        self._runtime().fault(device, fault, count)

    def exec(self, router: str, command: Sequence[str]) -> subprocess.CompletedProcess[str]:
        """Run a command, given as its words, and collect its output."""
        out, err = io.BytesIO(), io.BytesIO()
        status = self.stream(router, command, out, err)
        texts = (file.getvalue().decode(errors="replace") for file in (out, err))
        return subprocess.CompletedProcess(list(command), status, *texts)

    def stream(self, router: str, command: Sequence[str], out: BinaryIO, err: BinaryIO) -> int:
        """Run a command, writing its output as it comes. Returns its exit status."""
        if isinstance(command, str) or not command:
            raise InputError('a command is a list of words, like ["ip", "route"]')
        device = self._device(router)
        return self._runtime().run(device, command, out, err)

    def fail(self, a: str, b: str) -> None:
        """Cut the link between two routers; `router:interface` picks one of several."""
        self._set_link(a, b, up=False)

    def restore(self, a: str, b: str) -> None:
        self._set_link(a, b, up=True)

    def traffic(self, router: str, tunnel: str, rate: str | float, seconds: str | float) -> Traffic:
        """Send UDP through a tunnel at a rate that includes headers. Returns when it is done."""
        bits, duration = parse_rate(rate), math.ceil(parse_duration(seconds))
        if not MIN_TRAFFIC <= bits <= MAX_TRAFFIC or not 1 <= duration <= MAX_SECONDS:
            limits = f"{format_rate(MIN_TRAFFIC)} to {format_rate(MAX_TRAFFIC)}"
            raise InputError(f"traffic runs at {limits}, for 1 to {MAX_SECONDS} seconds")
        head = self._device(router)
        model = head.node.tunnels[self.network.tunnel(router, tunnel).name]
        tails = [one for one in self._devices.values() if one.node.loopback == model.destination]
        if not tails:
            raise InputError(f"{tunnel} does not end at a lab router")
        return self._runtime().traffic(head, tails[0], model, bits, duration)

    def play(
        self, router: str, tunnel: str, rates: Sequence[float], seconds: str | float
    ) -> Traffic:
        """Offer these rates one after another, squeezed into `seconds`. A gap sends nothing."""
        duration = parse_duration(seconds)
        if not 1 <= duration <= MAX_SECONDS:
            raise InputError(f"traffic runs for 1 to {MAX_SECONDS} seconds")
        # Each step is a flow of its own, which takes a moment to start.
        step = max(min(PLAY_SECONDS, int(duration)), round(duration / len(rates)))
        count = max(int(duration // step), 1)
        places = np.linspace(0, len(rates), count + 1).astype(int)
        levels = [
            float(np.nan_to_num(rates[a : max(b, a + 1)]).mean()) for a, b in pairwise(places)
        ]
        if not MIN_TRAFFIC <= max(levels) <= MAX_TRAFFIC:
            raise InputError(f"its peak is {format_rate(max(levels))}; scale it with --rate")
        began = time.monotonic()
        flows: list[Future[Traffic]] = []
        with ThreadPoolExecutor() as senders:
            for number, level in enumerate(levels):
                time.sleep(max(began + number * step - time.monotonic(), 0))
                if any(flow.done() and flow.exception() for flow in flows[-3:]):
                    break
                if level >= MIN_TRAFFIC:
                    flows.append(senders.submit(self.traffic, router, tunnel, level, step))
        sent = [flow.result() for flow in flows]
        rate = sum(one.rate * one.seconds for one in sent) / (count * step)
        return Traffic(
            rate, count * step, sum(one.packets for one in sent), sum(one.lost for one in sent)
        )

    def __enter__(self) -> Self:
        self._found_running = self.running
        self.up()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._found_running:
            self.down()

    @property
    def _nodes(self) -> list[Node]:
        return [device.node for device in self._devices.values()]

    def _device(self, router: str) -> Device:
        if self.network.router(router).name not in self._devices:
            raise InputError(f"{router} has a host of its own, so it is not a lab router")
        return self._devices[router]

    def _runtime(self) -> Runtime:
        return RUNTIMES[self.kind]()

    def _state(self) -> LabState:
        state = running_lab(self.name)
        if state is None:
            raise LabError(f"the lab {self.name} is not running; start it with `mutant lab up`")
        return state

    def _start_best(self, keep: bool) -> None:
        asked = self.network._lab
        kinds = kinds_to_try(asked, self._nodes)
        for kind in kinds:
            if asked == "auto":
                log.info("Using the %s lab", kind)
            try:
                self._start(kind, keep)
                return
            except BaseException as error:
                self._stop()
                if kind == kinds[-1] or not isinstance(error, LabError):
                    raise
                log.warning("%s", error)

    def _start(self, kind: str, keep: bool) -> None:
        began = time.monotonic()
        _remove(self.name)
        self.folder.mkdir(mode=0o700)
        started = RUNTIMES[kind]().start(self._nodes, self.folder)
        self._process = process = started.process
        shape = wiring.shape(self._nodes)
        state = LabState(kind, started.detail, shape, process.pid, process.started, started.access)
        state.save(self.name)
        self._await_answers()
        if keep:
            process.release()
        log.info("%s answered after %.0f s", started.detail, time.monotonic() - began)

    def _stop(self) -> None:
        self.network.close()
        if self._process:
            self._process.kill()
            self._process = None
        _remove(self.name)

    def _await_answers(self) -> None:
        deadline = time.monotonic() + ANSWER_SECONDS
        waiting = list(self._devices.values())
        while waiting:
            silent = {
                one: why for one, why in zip(waiting, on_all(_silence, waiting), strict=True) if why
            }
            if silent and time.monotonic() > deadline:
                raise LabError("\n".join(f"{one.name}: {why}" for one, why in silent.items()))
            waiting = list(silent)
            time.sleep(0.5 if waiting else 0)

    def _set_link(self, a: str, b: str, up: bool) -> None:
        cable, runtime = wiring.find_cable(self._nodes, a, b), self._runtime()
        on_all(lambda end: runtime.set_link(self._devices[end[0]], end[1], up), cable)


def take_down(name: str) -> bool:
    """End a lab by its name alone. Returns whether it was running."""
    with _locked(name):
        return _remove(name)


def _remove(name: str) -> bool:
    if state := running_lab(name):
        # unshare passes no SIGTERM on.
        end_process(state.pid, state.started, gently=state.kind != "namespaces")
    destroy(lab_folder(name))
    shutil.rmtree(lab_folder(name), ignore_errors=True)
    return state is not None


@contextmanager
def _locked(name: str) -> Iterator[None]:
    with FileLock(lab_folder(name).parent / f".{name}.lock"):
        yield


def _silence(device: Device) -> str:
    try:
        device.read()
        device.snmp().get([SYS_UP_TIME])
    except RouterError as error:
        return error.problem
    return ""
