"""The Router class."""

from collections.abc import Mapping
from ipaddress import IPv4Address
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import ValidationError

from mutant.device.device import Device
from mutant.device.fleet import Fleet
from mutant.device.live import LiveTunnel
from mutant.device.verbs import Verbs
from mutant.errors import InputError
from mutant.model import text
from mutant.model.access import Access
from mutant.model.fields import problems
from mutant.model.node import SID_COUNT, Element, Node, default_sid

if TYPE_CHECKING:
    from mutant.platforms.mibs import RouterState

DEFAULT_NETWORK = "default"


class Router(Verbs):
    """A router and what it should be configured with.

    `transport`, `manage` and the access settings are as in an inventory. `templates` is a folder
    whose micro-configurations stand in for the built-in ones.
    """

    def __init__(
        self,
        name: str,
        platform: str = "frr",
        *,
        loopback: str | IPv4Address,
        host: str | None = None,
        ssh: Mapping[str, Any] | None = None,
        snmp: Mapping[str, Any] | None = None,
        transport: str = "ssh",
        telnet: Mapping[str, Any] | None = None,
        tftp: Mapping[str, Any] | None = None,
        manage: str = "all",
        sid: int | None = None,
        templates: str | Path | None = None,
    ) -> None:
        address = text.parse_address(loopback)
        index = default_sid(address) if sid is None else sid
        node = Node(
            text.check_name(name, "router"),
            platform.lower(),
            address,
            text.check_number(index, "a sid", 0, SID_COUNT - 1),
            Path(templates).absolute() if templates else None,
        )
        node.manage = text.check_choice(manage, "manage", ["all", "tunnels"])
        sections = {"ssh": ssh, "snmp": snmp, "telnet": telnet, "tftp": tftp}
        given = {key: dict(section) for key, section in sections.items() if section}
        access = (
            _access(name, given | {"host": host, "transport": transport}) if host or given else None
        )
        self._join(Fleet([Device(node, access, DEFAULT_NETWORK)], Path.cwd()), name)

    @classmethod
    def _of(cls, fleet: Fleet, name: str) -> Self:
        router = cls.__new__(cls)
        router._join(fleet, name)
        return router

    def _join(self, fleet: Fleet, name: str) -> None:
        self._fleet, self._names, self._device = fleet, [name], fleet.devices[name]

    def __repr__(self) -> str:
        return f"Router({self.name!r}, {self.platform!r}, loopback='{self.loopback}')"

    @property
    def name(self) -> str:
        return self._device.name

    @property
    def platform(self) -> str:
        return self._device.node.platform

    @property
    def loopback(self) -> IPv4Address:
        return self._device.node.loopback

    def configure(self, *elements: Element) -> None:
        """Add interfaces, an IGP, MPLS and tunnels to the model. `apply` sends them."""
        for element in elements:
            self._device.node.add(element)

    def remove(self, name: str) -> None:
        """Take a tunnel or an interface out of the model."""
        node = self._device.node
        if node.tunnels.pop(name, None) is None and node.interfaces.pop(name, None) is None:
            hint = text.suggestion(name, [*node.tunnels, *node.interfaces])
            raise InputError(f'{self.name} has no tunnel or interface "{name}".{hint}')
        if node.mpls:
            node.mpls.interfaces.pop(name, None)

    def render(self) -> str:
        """The joined micro-configurations. No router is contacted."""
        return self._fleet.render(self._names)[self.name]

    def state(self) -> "RouterState":
        """Interfaces, neighbours, tunnels and label segments, read by SNMP."""
        from mutant.platforms.mibs import read_state

        return read_state(self._device.snmp())

    def tunnel(self, name: str) -> LiveTunnel:
        tunnels = self._device.node.tunnels
        if name not in tunnels:
            raise InputError(f'{self.name} has no tunnel "{name}".{text.suggestion(name, tunnels)}')
        return LiveTunnel(self._fleet, self.name, name)


def _access(name: str, settings: dict[str, Any]) -> Access:
    try:
        return Access.model_validate(settings)
    except ValidationError as error:
        raise InputError("\n".join(f"{name}: {said}" for _, said in problems(error))) from None
