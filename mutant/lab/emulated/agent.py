"""A stand-in's SNMP v2c agent, and its traps."""

import asyncio
import bisect
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pyasn1.error import PyAsn1Error
from pysnmp.proto.api import v2c

from mutant.lab.emulated.copies import Copies
from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.views import MIB2, rows, tunnel_row, uptime
from mutant.lab.emulated.world import Event, World

MAX_BINDINGS = 60
TOO_BIG, NO_ACCESS = 1, 6

Oid = tuple[int, ...]

_TRAP_OID = "1.3.6.1.6.3.1.1.4.1.0"
_TRAP_SWITCHES = {"link": "snmp linkdown linkup", "tunnel": "traffic-eng", "ospf": "ospf"}


class Agent(asyncio.DatagramProtocol):
    def __init__(self, world: World, router: StandIn) -> None:
        self._world, self._router = world, router
        self._copies = Copies(world, router)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport: Any = transport

    def datagram_received(self, data: bytes, sender: tuple[str, int]) -> None:
        router = self._router
        if router.faults["unreachable"] or router.spend("lose-requests"):
            return
        with suppress(PyAsn1Error):
            message, _ = decoder.decode(data, asn1Spec=v2c.Message())
            community = bytes(v2c.apiMessage.get_community(message)).decode(errors="replace")
            writes = community == router.settings["write_community"]
            if message["version"] != 1 or not (writes or community == router.settings["community"]):
                return
            response = v2c.apiMessage.get_response(message)
            request, reply = v2c.apiMessage.get_pdu(message), v2c.apiMessage.get_pdu(response)
            status, bindings = self._answer(request, writes)
            v2c.apiPDU.set_varbinds(reply, bindings)
            v2c.apiPDU.set_error_status(reply, status)
            v2c.apiPDU.set_error_index(reply, int(status > TOO_BIG))
            is_set = isinstance(request, v2c.SetRequestPDU)
            if not (is_set and router.spend("lose-set-replies")):
                self._transport.sendto(encoder.encode(response), sender)

    def _answer(self, request: Any, writes: bool) -> tuple[int, list[Any]]:
        asked = [(tuple(oid), value) for oid, value in v2c.apiPDU.get_varbinds(request)]
        if len(asked) > MAX_BINDINGS:
            return TOO_BIG, []
        if isinstance(request, v2c.SetRequestPDU):
            return self._copies.write(asked) if writes and asked else NO_ACCESS, asked
        self._world.advance()
        view = {
            tuple(map(int, oid.split("."))): (kind, value)
            for oid, kind, value in (*rows(self._world, self._router), *self._copies.rows())
        }
        order = sorted(view)

        def binding(oid: Oid) -> tuple[Oid, Any]:
            return oid, view[oid][0](view[oid][1]) if oid in view else v2c.NoSuchInstance("")

        def following(oid: Oid) -> tuple[Oid, Any]:
            place = bisect.bisect_right(order, oid)
            return binding(order[place]) if place < len(order) else (oid, v2c.EndOfMibView(""))

        if isinstance(request, v2c.GetRequestPDU):
            return 0, [binding(oid) for oid, _ in asked]
        found = [following(oid) for oid, _ in asked]
        if isinstance(request, v2c.GetBulkRequestPDU):
            repeating = len(found[int(v2c.apiBulkPDU.get_non_repeaters(request)) :])
            for _ in range(min(int(v2c.apiBulkPDU.get_max_repetitions(request)), MAX_BINDINGS) - 1):
                if repeating and len(found) + repeating <= MAX_BINDINGS:
                    found += [following(oid) for oid, _ in found[-repeating:]]
        return 0, found

    def notify(self, event: Event) -> None:
        """Send a trap to each `snmp-server host` on loopback, if traps of its kind are enabled."""
        lines, enable = self._router.store.lines, "snmp-server enable traps"
        switches = [key for key in lines if key.startswith(enable)]
        trap = (
            self._trap(event)
            if any(k == enable or k.endswith(_TRAP_SWITCHES[event.kind]) for k in switches)
            else None
        )
        for key, value in lines.items() if trap else ():
            if (
                key.startswith("snmp-server host ")
                and IPv4Address(host := key.split()[-1]).is_loopback
            ):
                words = value.split()
                message, pdu = v2c.Message(), v2c.SNMPv2TrapPDU()
                v2c.apiMessage.set_defaults(message)
                v2c.apiMessage.set_community(message, words[2])
                v2c.apiTrapPDU.set_defaults(pdu)
                v2c.apiTrapPDU.set_varbinds(pdu, trap)
                v2c.apiMessage.set_pdu(message, pdu)
                self._transport.sendto(
                    encoder.encode(message), (host, int(words[4]) if words[3:] else 162)
                )

    def _trap(self, event: Event) -> list[tuple[str, Any]] | None:
        router, up = self._router, event.state != "down"
        if event.kind == "link":
            index = router.index(event.subject)
            name, detail = f"1.3.6.1.6.3.1.1.5.{4 if up else 3}", (f"{MIB2}.2.2.1.1.{index}", index)
        elif event.kind == "tunnel":
            number, row = (
                ["up", "down", "rerouted"].index(event.state) + 1,
                tunnel_row(router, event.subject, 0),
            )
            name, detail = (
                f"{MIB2}.10.166.3.0.{number}",
                (f"{MIB2}.10.166.3.2.2.1.35.{row}", 2 - up),
            )
        else:
            far, port = self._world.peers[router.name, event.subject]
            igp, address = router.igp(event.subject), self._world.routers[far].store.address(port)
            if not (igp and igp[1] and address):
                return None
            name, detail = f"{MIB2}.14.16.2.2", (f"{MIB2}.14.10.1.6.{address.ip}.0", 8 if up else 1)
        return [
            (f"{MIB2}.1.3.0", v2c.TimeTicks(uptime(router))),
            (_TRAP_OID, v2c.ObjectIdentifier(name)),
            (detail[0], v2c.Integer32(detail[1])),
        ]
