"""Turns a containerlab topology into an inventory."""

import re
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Interface
from pathlib import Path
from typing import Any

from mutant.device.discover import Discovery
from mutant.device.draft import Draft
from mutant.device.network import Network
from mutant.errors import InputError
from mutant.model.inventory import read_inventory
from mutant.model.yamlfile import YamlFile

FIRST_LOOPBACK, CAPACITY = IPv4Address("10.255.0.1"), "1G"
# What each IOS kind calls the container's ethN.
_IOS_PORTS = {
    "cisco_csr1000v": lambda n: f"GigabitEthernet{n + 1}",
    "cisco_c8000v": lambda n: f"GigabitEthernet{n + 1}",
    "cisco_iol": lambda n: f"Ethernet{n // 4}/{n % 4}",
    "cisco_vios": lambda n: f"GigabitEthernet0/{n}",
}

End = tuple[str, str]


def import_topology(path: str | Path) -> Discovery:
    """Its FRR and IOS nodes and the links between them. The notes tell what is left out."""
    return _Importer(YamlFile(Path(path), expand=False)).read()


class _Importer:
    def __init__(self, file: YamlFile) -> None:
        self.file, self.nodes = file, dict[str, dict[str, Any]]()
        self.draft = Draft(_as_name(self.part(str, "name") or file.path.name.split(".")[0]), "auto")

    def part(self, kind: type, *where: str | int) -> Any:
        """What stands at a place in the file; empty if nothing does."""
        value: Any = self.file.data
        for depth, step in enumerate(where):
            if isinstance(step, str) and not isinstance(value, dict):
                raise self.error(where[:depth], "expected a mapping of keys to values")
            if (value := value[step] if isinstance(step, int) else value.get(step)) is None:
                return kind()
        if not isinstance(value, kind):
            shape = {"dict": "a mapping", "list": "a list"}.get(kind.__name__, "a single value")
            raise self.error(where, f"{where[-1]} must be {shape}")
        return value

    def error(self, where: tuple[str | int, ...], problem: str) -> InputError:
        return InputError(f"{self.file.origin(*where)}: {problem}")

    def read(self) -> Discovery:
        draft = self.draft
        for name in self.part(dict, "topology", "nodes"):
            self.add_node(name)
        if not self.nodes:
            raise self.error(("topology",), "not a containerlab topology: it has no topology.nodes")
        if not draft.routers:
            raise self.error(
                ("topology", "nodes"), "no node runs FRR or IOS:\n" + "\n".join(draft.notes)
            )
        for place in range(len(self.part(list, "topology", "links"))):
            self.add_link(("topology", "links", place))
        draft.notes.append(f"loopbacks are assigned, and each link is taken to carry {CAPACITY}")
        if len({entry["platform"] for entry in draft.routers.values()}) > 1:
            draft.notes.append("a lab runs one platform; give the other's routers a host")
        try:
            Network._of(read_inventory(YamlFile(Path("draft"), text=draft.text()))).check()
        except InputError as error:
            causes = re.sub(r"(?m)^draft:\d+: |,? (at )?draft:\d+", "", str(error))
            raise InputError(f"{self.file.path}: it makes no valid inventory: {causes}") from None
        return Discovery(draft.text(), draft.notes)

    def add_node(self, name: str) -> None:
        """A node's own settings overrule its group's, then its kind's, then the defaults."""
        places: list[tuple[str, ...]] = [("topology", "nodes", name), ("topology", "defaults")]

        def setting(key: str, kind: type = str) -> Any:
            return next(filter(None, (self.part(kind, *at, key) for at in places)), kind())

        places.insert(1, ("topology", "groups", setting("group")))
        places.insert(2, ("topology", "kinds", kind := setting("kind") or "nokia_srlinux"))
        image, kind = setting("image"), kind.lower()
        self.nodes[name] = {"kind": kind, "exec": setting("exec", list)}
        is_frr = kind == "linux" and re.search("frr|mutant-router", image, re.IGNORECASE)
        if not (is_frr or kind in _IOS_PORTS):
            self.draft.notes.append(
                f"{name} is left out: it is {image if kind == 'linux' and image else kind}"
            )
            return
        if _as_name(name) in self.draft.routers:
            raise self.error(places[0], f"two nodes would be named {_as_name(name)}")
        loopback = str(FIRST_LOOPBACK + len(self.draft.routers))
        entry = {"platform": "frr" if is_frr else "ios", "loopback": loopback}
        self.draft.routers[_as_name(name)] = entry
        for address in self.part(str, *places[0], "env", "MUTANT_NETWORKS").split():
            self.attach(name, address)
        if setting("binds", list) or setting("startup-config"):
            note = (
                "the nodes' own configuration files are not read; `discover --config` reads those"
            )
            self.draft.notes += [note] * (note not in self.draft.notes)

    def add_link(self, where: tuple[str | int, ...]) -> None:
        kind = self.part(str, *where, "type").lower() or "veth"
        count = len(self.part(list, *where, "endpoints"))
        if not kind.startswith("veth"):
            self.draft.notes.append(f"the {kind} link at {self.file.origin(*where)} is left out")
            return
        if count != 2:
            raise self.error(where, f"a link has two endpoints, not {count}")
        ends = [self.end((*where, "endpoints", side)) for side in (0, 1)]
        routers = [end for end in ends if _as_name(end[0]) in self.draft.routers]
        if len(routers) < 2 or ends[0][0] == ends[1][0]:
            self.draft.notes.append(f"the link {' to '.join(map(':'.join, ends))} is left out")
            for (router, _), (other, port) in (ends, ends[::-1]):
                commands = map(str, self.nodes.get(other, {}).get("exec", ()))
                pattern = rf"ip a\w* add ([\d./]+) dev {re.escape(port)}(?!\S)"
                for address in (
                    re.findall(pattern, "\n".join(commands)) if routers == [(router, _)] else ()
                ):
                    self.attach(router, address)
            return
        entry = {"ends": [f"{_as_name(node)}:{self.port(node, port)}" for node, port in ends]}
        self.draft.links.append(entry | {"capacity": CAPACITY} | self.addresses(where))

    def end(self, where: tuple[str | int, ...]) -> End:
        if isinstance(given := self.part(object, *where), str):
            node, _, port = given.partition(":")
        else:
            node, port = (self.part(str, *where, key) for key in ("node", "interface"))
        if not port or node not in (*self.nodes, "host", "mgmt-net", "macvlan"):
            raise self.error(where, f'"{node}:{port}" is not an interface of a node')
        return node, port

    def port(self, node: str, port: str) -> str:
        rename, number = (
            _IOS_PORTS.get(self.nodes[node]["kind"]),
            re.fullmatch(r"eth(\d{1,3})", port),
        )
        return rename(int(number[1])) if rename and number else port

    def addresses(self, where: tuple[str | int, ...]) -> dict[str, Any]:
        ends = self.part(list, *where, "endpoints")
        given = self.part(list, *where, "ipv4") or [
            end.get("ipv4") for end in ends if isinstance(end, dict)
        ]
        with suppress(ValueError):
            a, b = (IPv4Interface(str(one)) for one in given)
            if a.network == b.network:
                return {"subnet": str(a.network), "addresses": [str(a.ip), str(b.ip)]}
        if any(given):
            self.draft.notes.append(f"the link at {self.file.origin(*where)} gets new addresses")
        return {}

    def attach(self, router: str, address: str) -> None:
        with suppress(ValueError):
            network = str(IPv4Interface(address).network)
            if all(network not in one.get("networks", ()) for one in self.draft.routers.values()):
                self.draft.routers[_as_name(router)].setdefault("networks", []).append(network)


def _as_name(name: str) -> str:
    return re.sub(r"[^\w.-]+", "-", name, flags=re.ASCII).strip("-._")[:63] or "network"
