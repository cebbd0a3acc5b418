"""The label-switching router."""

from mutant.errors import InputError
from mutant.model import text
from mutant.model.igp import IGP
from mutant.model.interface import Interface
from mutant.model.units import parse_rate


class MPLS:
    """Traffic engineering over an IGP and, unless `ldp` is false, label distribution."""

    def __init__(self, igp: IGP, *, ldp: bool = True) -> None:
        if not isinstance(igp, IGP):
            raise InputError(f"MPLS runs over an OSPF or ISIS object, not {igp!r}")
        self.igp = igp
        self.ldp = ldp
        self.interfaces: dict[str, int | None] = {}

    def enable(self, interface: Interface | str, reservable: str | float | None = None) -> None:
        """Switch labels on an interface. Tunnels may reserve `reservable`, else its capacity."""
        name = interface.name if isinstance(interface, Interface) else interface
        rate = None if reservable is None else parse_rate(reservable)
        self.interfaces[text.check_interface_name(name)] = rate

    def reservable(self, interface: Interface) -> int | None:
        rate = self.interfaces[interface.name]
        return interface.capacity if rate is None else rate
