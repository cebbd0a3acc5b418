"""Renders one Jinja micro-configuration per element, and joins them."""

import traceback
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Any

import jinja2

from mutant.errors import InputError
from mutant.model.igp import OSPF
from mutant.model.interface import Loopback
from mutant.model.node import Node, default_sid
from mutant.model.text import escape, suggestion
from mutant.model.tunnel import Hop, Tunnel
from mutant.platforms.base import find_platform

BUILT_IN = Path(str(files("mutant.templates")))
OPTIONAL = "extra.j2"


def render(node: Node) -> str:
    """The whole configuration of a node whose tunnels have been placed."""
    _check_folder(node)
    parts = (_render(node, template, values) for template, values in _elements(node))
    return "!\n".join(part for part in parts if part)


def render_tunnel(node: Node, tunnel: Tunnel, steering: bool) -> str:
    templates = ["tunnel.j2", "steering.j2"] if steering else ["tunnel.j2"]
    return "".join(_render(node, template, {"tunnel": tunnel}) for template in templates)


def _elements(node: Node) -> Iterator[tuple[str, dict[str, Any]]]:
    if node.manage == "all":
        yield from _underlay(node)
    for tunnel in node.tunnels.values():
        yield "tunnel.j2", {"tunnel": tunnel}
        yield "steering.j2", {"tunnel": tunnel}
    if node.templates and (node.templates / node.platform / OPTIONAL).is_file():
        yield OPTIONAL, {}


def _loopback_name(node: Node) -> str:
    return node.loopback_interface or find_platform(node.platform).loopback_name


def _underlay(node: Node) -> Iterator[tuple[str, dict[str, Any]]]:
    loopback = Loopback(_loopback_name(node), f"{node.loopback}/32")
    if node.mpls:
        yield "mpls.j2", {}
    for interface in (loopback, *node.interfaces.values()):
        routed = node.igp is not None and (
            interface is loopback or node.igp.covers(interface.address.ip)
        )
        labelled = node.mpls is not None and interface.name in node.mpls.interfaces
        reservable = node.mpls.reservable(interface) if node.mpls and labelled else None
        facts = {"routed": routed, "labelled": labelled, "reservable": reservable}
        yield "interface.j2", {"interface": interface, **facts}
    if isinstance(node.igp, OSPF):
        areas = dict(node.igp.areas)
        if not node.igp.covers(node.loopback):
            areas[IPv4Network(node.loopback)] = node.igp.home_area
        yield "ospf.j2", {"areas": areas}
    elif node.igp:
        addresses = [node.loopback, *(one.address.ip for one in node.interfaces.values())]
        attached = [net for net in node.igp.networks if not any(a in net for a in addresses)]
        yield "isis.j2", {"attached": attached}
    if node.mpls and node.mpls.ldp:
        yield "ldp.j2", {}


def _render(node: Node, template: str, values: dict[str, Any]) -> str:
    environment = _environment(node.platform, node.templates)
    try:
        text = environment.get_template(template).render(
            router=node, igp=node.igp, mpls=node.mpls, loopback=_loopback_name(node), **values
        )
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{error.filename}:{error.lineno}: {error.message}") from None
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename[-3:] == ".j2"]
        where = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else template
        raise InputError(f"{where}: {error}") from error
    return "".join(f"{line.rstrip()}\n" for line in text.split("\n") if line.strip())


def _check_folder(node: Node) -> None:
    """A template that overrides nothing is a mistake that would otherwise pass unseen."""
    if node.templates is None:
        return
    if not node.templates.is_dir():
        raise InputError(f"the template folder {node.templates} does not exist")
    for path in node.templates.glob("*.j2"):
        raise InputError(f"{path} belongs in a folder named for its platform, as {node.platform}/")
    known = [OPTIONAL, *(path.name for path in (BUILT_IN / node.platform).glob("*.j2"))]
    for path in (node.templates / node.platform).glob("[!_]*.j2"):
        if path.name not in known:
            raise InputError(f"{path} overrides no template.{suggestion(path.name, known)}")


@cache
def _environment(platform: str, folder: Path | None) -> jinja2.Environment:
    built_in = jinja2.FileSystemLoader(BUILT_IN / platform)
    own = [jinja2.FileSystemLoader(folder / platform, encoding="utf-8-sig")] if folder else []
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*own, built_in, jinja2.PrefixLoader({"built-in": built_in})]),
        undefined=jinja2.StrictUndefined,
        finalize=_one_line,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "text": escape,
        "kbps": lambda rate: -(-rate // 1000),
        "native": find_platform(platform).interface_name,
        "bits": lambda bits: f"0x{bits:X}",
        "sid": default_sid,
        "sender": _sender,
    }
    return environment


def _one_line(value: object) -> object:
    """No value can start a line of its own, even in a template that forgets to escape it."""
    return escape(value) if isinstance(value, str) and not value.isprintable() else value


def _sender(hop: Hop) -> IPv4Address:
    """The sending address; where it is not known, the other host of the receiver's /30."""
    return hop.local or IPv4Address(int(hop.remote) ^ 3)
