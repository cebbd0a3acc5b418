"""What a stand-in's MIBs hold at this moment."""

import re
import time
from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import Any

from pysnmp.proto import rfc1902 as smi

from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.rsvp import Lsp
from mutant.lab.emulated.show import label
from mutant.lab.emulated.store import TE
from mutant.lab.emulated.world import World

MIB2 = "1.3.6.1.2.1"
Row = tuple[str, Any, Any]

_TYPES = {"Tunnel": 150, "Loopback": 24, "Serial": 22, "POS": 171}


def uptime(router: StandIn) -> int:
    return round(100 * (time.monotonic() - router.booted))


def rows(world: World, router: StandIn) -> Iterator[Row]:
    """Each as (OID, type, value)."""
    yield f"{MIB2}.1.1.0", smi.OctetString, "MuTANT's stand-in for Cisco IOS Software"
    yield f"{MIB2}.1.3.0", smi.TimeTicks, uptime(router)
    yield f"{MIB2}.1.5.0", smi.OctetString, router.store.lines.get("hostname", "Router")
    for name, block in router.store.interfaces().items():
        kind = next((number for start, number in _TYPES.items() if name.startswith(start)), 6)
        octets, index = int(router.octets.get(name, 0)), router.index(name)
        yield from _interface(world, router, name, index, name, kind, octets)
        if block.keys() & {"tunnel mode", "mpls traffic-eng tunnels", "mpls ip"}:
            yield from _interface(
                world, router, name, index + 1, f"{name}-mpls layer", 166, octets // 3
            )
    yield from _neighbours(world, router)
    for (head, name), state in world.rsvp.tunnels.items():
        if head == router.name:
            yield from _tunnel(router, name, None, state.lsp is not None)
            for lsp in filter(None, (state.lsp, state.standby)):
                yield from _tunnel(router, name, lsp, True)


def _interface(
    world: World, router: StandIn, name: str, index: int, title: str, kind: int, octets: int
) -> Iterator[Row]:
    table, extension = f"{MIB2}.2.2.1", f"{MIB2}.31.1.1.1"
    yield f"{table}.1.{index}", smi.Integer32, index
    yield f"{table}.2.{index}", smi.OctetString, title
    yield f"{table}.3.{index}", smi.Integer32, kind
    yield f"{table}.7.{index}", smi.Integer32, 2 if "shutdown" in router.port(name) else 1
    yield f"{table}.8.{index}", smi.Integer32, 1 if world.is_up(router.name, name) else 2
    yield f"{table}.16.{index}", smi.Counter32, octets % 2**32
    yield f"{extension}.1.{index}", smi.OctetString, re.sub(r"^(\D\D)\D*", r"\1", name)
    yield f"{extension}.10.{index}", smi.Counter64, octets % 2**64
    yield f"{extension}.15.{index}", smi.Gauge32, router.kbps(name) // 1000
    yield f"{extension}.19.{index}", smi.TimeTicks, 0


def _neighbours(world: World, router: StandIn) -> Iterator[Row]:
    for port, far, far_port in world.neighbours(router.name):
        address, igp, far_igp = far.store.address(far_port), router.igp(port), far.igp(far_port)
        assert address and igp and far_igp
        if igp[1]:
            yield (
                f"{MIB2}.14.10.1.3.{address.ip}.0",
                smi.IpAddress,
                far.router_id or str(address.ip),
            )
            yield f"{MIB2}.14.10.1.6.{address.ip}.0", smi.Integer32, 8
        else:
            net = next(key for key in far.store.blocks[far_igp[0]] if key.startswith("net "))
            row, system = (
                f"{router.index(port)}.1",
                re.sub("[^0-9a-fA-F]", "", net[4:]).zfill(14)[-14:-2],
            )
            yield f"{MIB2}.138.1.6.1.1.2.{row}", smi.Integer32, 3
            yield f"{MIB2}.138.1.6.1.1.6.{row}", smi.OctetString, bytes.fromhex(system)
            yield f"{MIB2}.138.1.6.3.1.3.{row}.1", smi.OctetString, address.ip.packed


def tunnel_row(router: StandIn, name: str, instance: int) -> str:
    ends = (router.router_id, router.port(name).get("tunnel destination"))
    ingress, egress = (int(IPv4Address(end or 0)) for end in ends)
    return f"{name.removeprefix('Tunnel')}.{instance}.{ingress}.{egress}"


def _tunnel(router: StandIn, name: str, lsp: Lsp | None, up: bool) -> Iterator[Row]:
    """Instance 0 is the configured tunnel. Old releases have the draft tree, in bit/s."""
    draft, block, number = (
        bool(router.faults["draft-mib"]),
        router.port(name),
        name.removeprefix("Tunnel"),
    )
    tree = "1.3.6.1.3.95.2" if draft else f"{MIB2}.10.166.3.2"
    role, pointer, recorded, computed = (31, 16, 19, 20) if draft else (10, 17, 22, 23)
    instance = lsp.instance if lsp else 0
    row, own = tunnel_row(router, name, instance), 10_000 * router.index(name) + instance % 10_000
    kbps = lsp.bandwidth if lsp else int(block.get(f"{TE} bandwidth", 0))
    yield f"{tree}.2.1.5.{row}", smi.OctetString, f"{router.name}_t{number}"
    yield f"{tree}.2.1.8.{row}", smi.Integer32, router.index(name)
    yield f"{tree}.2.1.{role}.{row}", smi.Integer32, 1
    yield f"{tree}.2.1.{pointer}.{row}", smi.ObjectIdentifier, f"{tree}.6.1.2.{own}"
    yield f"{tree}.2.1.35.{row}", smi.Integer32, 1 if up else 2
    yield f"{tree}.6.1.2.{own}", smi.Gauge32, min(kbps * (1000 if draft else 1), 2**32 - 1)
    for column, table, wanted in (
        (recorded, 7, f"{TE} record-route" in block),
        (computed, 8, True),
    ):
        route = lsp.route if lsp and wanted else []
        yield f"{tree}.2.1.{column}.{row}", smi.Gauge32, own if route else 0
        for place, hop in enumerate(route, 1):
            yield f"{tree}.{table}.1.4.{own}.{place}", smi.OctetString, IPv4Address(hop).packed
    if lsp:
        segment = ".".join(map(str, (4, *own.to_bytes(4))))
        yield (
            f"{MIB2}.10.166.2.1.7.1.4.{segment}",
            smi.Gauge32,
            label(instance, number, len(lsp.wires)),
        )
        yield f"{MIB2}.10.166.2.1.8.1.5.{segment}", smi.Counter64, int(router.octets.get(name, 0))
