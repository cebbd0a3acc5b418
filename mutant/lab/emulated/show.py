"""The output of a stand-in's `show` commands, laid out as IOS lays it out."""

from collections.abc import Iterator

from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.rsvp import read_request
from mutant.lab.emulated.store import TE
from mutant.lab.emulated.world import World


def show(world: World, router: StandIn, subject: str) -> str:
    if subject.startswith("mpls traffic-eng tunnels"):
        names = [name for head, name in world.rsvp.tunnels if head == router.name]
        chosen = [name for name in names if subject.split()[-1] in (name, "tunnels")]
        tunnels = (line for name in chosen for line in _tunnel(world, router, name))
        return "\n".join(
            ["", "P2P TUNNELS/LSPs:", *tunnels, "", "P2MP TUNNELS:", "", "P2MP SUB-LSPS:"]
        )
    if subject == "running-config":
        text = router.store.text()
        return f"Building configuration...\n\nCurrent configuration : {len(text)} bytes\n{text}"
    if subject == "startup-config":
        return router.startup.text()
    if subject == "version":
        return "MuTANT's stand-in for Cisco IOS Software, Version 15.9. This is no real router."
    if subject == "archive":
        return "" if "archive" in router.store.lines else "Archive feature not enabled"
    return "\n".join(_TABLES[subject](world, router))


def _interfaces(world: World, router: StandIn) -> Iterator[str]:
    yield f"{'Interface':<27}{'IP-Address':<16}OK? Method {'Status':<22}Protocol"
    for name, block in router.store.interfaces().items():
        address = router.store.address(block.get("ip unnumbered", name))
        protocol = "up" if world.is_up(router.name, name) else "down"
        status = (
            "administratively down"
            if "shutdown" in block
            else "up"
            if "Tunnel" in name
            else protocol
        )
        shown = str(address.ip) if address else "unassigned"
        yield f"{name:<27}{shown:<16}YES manual {status:<22}{protocol}"


def _ospf_neighbours(world: World, router: StandIn) -> Iterator[str]:
    yield "\nNeighbor ID     Pri   State           Dead Time   Address         Interface"
    for port, far, far_port in world.neighbours(router.name):
        if (igp := router.igp(port)) and igp[1] and (address := far.store.address(far_port)):
            own, there = far.router_id or str(address.ip), str(address.ip)
            yield f"{own:<16}  0   FULL/  -        00:00:39    {there:<16}{port}"


def _isis_neighbours(world: World, router: StandIn) -> Iterator[str]:
    yield "\nSystem Id       Type Interface     IP Address      State Holdtime Circuit Id"
    for port, far, far_port in world.neighbours(router.name):
        if "ip router isis" in router.port(port) and (address := far.store.address(far_port)):
            yield f"{far.name:<15} L2   {port:<13} {address.ip!s:<15} UP    29       00"


def _mpls_interfaces(world: World, router: StandIn) -> Iterator[str]:
    yield "Interface              IP            Tunnel   BGP Static Operational"
    for name, block in router.store.interfaces().items():
        ldp, te = "mpls ip" in block, "mpls traffic-eng tunnels" in block
        if ldp or te:
            working = "Yes" if world.is_up(router.name, name) else "No"
            ip, tunnel = "Yes (ldp)" if ldp else "No", "Yes" if te else "No"
            yield f"{name:<22} {ip:<13} {tunnel:<8} No  No     {working}"


def _rsvp_interfaces(world: World, router: StandIn) -> Iterator[str]:
    yield "interface    rsvp       allocated  i/f max  flow max sub max  VRF"
    for wire in world.rsvp.wires:
        if wire.source == router.name:
            held, most = f"{world.rsvp.held(wire)}K", f"{wire.reservable}K"
            yield f"{wire.port:<12} ena        {held:<10} {most:<8} {most:<8} 0"


def _tunnel(world: World, router: StandIn, name: str) -> Iterator[str]:
    block, state, request = (
        router.port(name),
        world.rsvp.tunnels[router.name, name],
        read_request(router, name),
    )
    lsp, number = state.lsp, name.removeprefix("Tunnel")
    title = block.get("description", f"{router.name}_t{number}")
    yield f"\nName: {title:<35} ({name}) Destination: {block.get('tunnel destination', '0.0.0.0')}"
    yield "  Status:"
    admin = "admin-down" if "shutdown" in block else "up"
    oper = (
        "up     Path: valid       Signalling: connected"
        if lsp
        else "down   Path: not valid   Signalling: Down"
    )
    yield f"    Admin: {admin:<10} Oper: {oper}"
    for option in request.options if request else ():
        kind = f"explicit {option.path}" if option.path else "dynamic"
        weight = sum(wire.metric for wire in lsp.wires) if lsp else 0
        basis = f" (Basis for Setup, path weight {weight})" * bool(
            lsp and lsp.option[:2] == option[:2]
        )
        yield f"    path option {option.number}, type {kind}{basis}"
    setup, hold = block.get(f"{TE} priority", "7 7").split()
    affinity = block.get(f"{TE} affinity", "0x0 mask 0xFFFF").replace(" mask ", "/")
    yield "\n  Config Parameters:"
    kbps = block.get(f"{TE} bandwidth", 0)
    autoroute = "enabled" if f"{TE} autoroute announce" in block else "disabled"
    priority = f"Priority: {setup}  {hold}"
    yield f"    Bandwidth: {kbps:<8} kbps (Global)  {priority}   Affinity: {affinity}"
    yield f"    Metric Type: TE (default)\n    AutoRoute: {autoroute}  LockDown: disabled"
    if lsp:
        kind, first = "explicit" if lsp.option.path else "dynamic", lsp.wires[0]
        yield "  Active Path Option Parameters:"
        yield f"    State: {kind} path option {lsp.option.number} is active\n\n  InLabel  :  -"
        yield f"  OutLabel : {first.port}, {label(lsp.instance, number, len(lsp.wires))}"
        yield f"  Next Hop : {first.remote}\n  RSVP Signalling Info:"
        ends = f"Src {router.router_id}, Dst {lsp.request.destination}"
        yield f"       {ends}, Tun_Id {number}, Tun_Instance {lsp.instance}"
        yield f"    RSVP Path Info:\n      My Address: {first.local}"
        rows = (" ".join(lsp.route[start : start + 4]) for start in range(0, len(lsp.route), 4))
        yield "      Explicit Route: " + f" \n{'':22}".join(rows)
        rates = f"ave rate={lsp.bandwidth} kbits, burst=1000 bytes, peak rate={lsp.bandwidth} kbits"
        yield "      Record   Route:   NONE"
        yield f"      Tspec: {rates}\n    RSVP Resv Info:\n      Fspec: {rates}"
    yield "\n  History:"
    if state.error:
        yield f"    Prior LSP:\n      Last Error: {state.error}"


def label(instance: int, tunnel: str, hops: int) -> int:
    """A label to show. The last hop's is implicit null."""
    return 3 if hops == 1 else 16 + (100 * int(tunnel) + instance) % 100_000


_TABLES = {
    "ip interface brief": _interfaces,
    "ip ospf neighbor": _ospf_neighbours,
    "ip rsvp interface": _rsvp_interfaces,
    "isis neighbors": _isis_neighbours,
    "mpls interfaces": _mpls_interfaces,
}
