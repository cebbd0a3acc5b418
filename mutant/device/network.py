"""The Network class."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from mutant.device.device import Device
from mutant.device.fleet import Fleet
from mutant.device.live import LiveTunnel
from mutant.device.plan import Plan
from mutant.device.router import DEFAULT_NETWORK, Router
from mutant.device.verbs import Verbs
from mutant.errors import InputError
from mutant.model.inventory import Inventory, load_inventory
from mutant.model.text import check_name, located, suggestion
from mutant.platforms.base import find_platform

log = logging.getLogger(__name__)


class Network(Verbs):
    """Routers that are planned and changed together, and whose tunnels share their links.

    MuTANT knows what it made by the network's `name`, so networks of different names can
    share a router without removing each other's configuration.
    """

    def __init__(self, routers: Iterable[Router], name: str = DEFAULT_NETWORK) -> None:
        self.name = check_name(name, "network")
        self.routers: dict[str, Router] = {}
        for router in routers:
            if self.routers.setdefault(router.name, router) is not router:
                raise InputError(f"two routers are named {router.name}")
        self._names = list(self.routers)
        self._fleet = Fleet([router._device for router in self.routers.values()], Path.cwd())
        self._lab = "auto"
        for router in self.routers.values():
            router._device.close()
            router._device.network = name
            router._join(self._fleet, router.name)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read and check an inventory."""
        network = cls._of(load_inventory(Path(path)))
        network.check()
        return network

    @classmethod
    def _of(cls, inventory: Inventory) -> Self:
        devices = []
        for name, node in inventory.nodes.items():
            try:
                find_platform(node.platform)
            except InputError as error:
                raise InputError(located(node.origin, str(error))) from None
            access, transport = inventory.access.get(name), inventory.transports[name]
            devices.append(Device(node, access, inventory.name, transport))
        network = cls([])
        network.name, network._lab = inventory.name, inventory.lab
        network._fleet, network._names = (
            Fleet(devices, inventory.folder, inventory.daemon),
            list(inventory.nodes),
        )
        network.routers = {name: Router._of(network._fleet, name) for name in inventory.nodes}
        return network

    def __repr__(self) -> str:
        return f"<Network {self.name}: {', '.join(self.routers)}>"

    def __getitem__(self, name: str) -> Router:
        return self.router(name)

    def router(self, name: str) -> Router:
        if name not in self.routers:
            raise InputError(f'"{name}" is not a router.{suggestion(name, self.routers)}')
        return self.routers[name]

    def tunnel(self, router: str, name: str) -> LiveTunnel:
        return self.router(router).tunnel(name)

    def render(self) -> str:
        """Every router's configuration, each under a comment with its name."""
        configs = self._fleet.render(self._names)
        return "\n".join(f"! ==== {name} ====\n{config}" for name, config in configs.items())

    def modify(
        self,
        tasks: str | Path,
        *,
        force: bool = False,
        wait: float | None = None,
        dry_run: bool = False,
    ) -> Plan:
        """Carry out an XML file's create, resize, reroute and delete tasks, all or none."""
        from mutant.device.modify import modify
        from mutant.model.tasks import read_tasks

        return modify(self._fleet, read_tasks(Path(tasks)), force, wait, dry_run)

    def plan_tasks(self) -> str:
        """The plan's changes to tunnels, as a file for `modify`. What it cannot hold is logged."""
        from mutant.device.export import plan_as_tasks
        from mutant.model.tasks import format_tasks

        tasks, beyond = plan_as_tasks(self._fleet)
        if beyond:
            log.warning(
                "Tasks cannot express all that differs on %s; see the plan", ", ".join(beyond)
            )
        return format_tasks(tasks)
