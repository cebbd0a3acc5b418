"""Commands, cut links and traffic on Linux lab routers, all over SSH."""

import io
import json
import secrets
import shlex
from collections.abc import Sequence
from ipaddress import IPv4Address
from typing import BinaryIO

from mutant.device.device import Device
from mutant.errors import InputError, LabError
from mutant.lab.runtime import Traffic
from mutant.lab.wiring import cables
from mutant.model.node import Node
from mutant.model.text import located
from mutant.model.tunnel import Tunnel
from mutant.transport import ssh

PAYLOAD = 1200
HEADERS = 14 + 4 + 20 + 8  # Ethernet, the binding label, IP and UDP: all that the tunnel counts.
OWN_INTERFACES = ("eth0", "lan0")

# With no terminal, nothing else would end the command when the SSH session closes.
_TETHER = (
    'exec 3<&0; "$@" 3<&- & child=$!; (read -r _ <&3; kill $child) >/dev/null 2>&1 & '
    "wait $child; status=$?; kill $! 2>/dev/null; exit $status"
)


def check_linux_nodes(nodes: Sequence[Node], kind: str) -> None:
    for node in nodes:
        if node.platform != "frr":
            problem = f"{node.name} is {node.platform}, and the {kind} lab runs only frr"
            raise InputError(located(node.origin, problem))
        for name in set(OWN_INTERFACES) & node.interfaces.keys():
            problem = f"the lab keeps {node.name}:{name} for itself; number links from eth1"
            raise InputError(located(node.interfaces[name].origin, problem))


def environment(node: Node, nodes: Sequence[Node]) -> dict[str, str]:
    """What the start-up script is told."""
    wired = [port for cable in cables(nodes) for name, port in cable if name == node.name]
    addresses = [f"{next(iter(net.hosts()))}/{net.prefixlen}" for net in node.networks]
    values = {"NAME": node.name, "INTERFACES": " ".join(wired), "NETWORKS": " ".join(addresses)}
    return {f"MUTANT_{key}": value for key, value in values.items() if value}


class LinuxRouters:
    def run(self, device: Device, command: Sequence[str], out: BinaryIO, err: BinaryIO) -> int:
        access = device.access
        assert access.ssh
        connection = ssh.connect(device.name, access.host, access.ssh)
        try:
            line = shlex.join(["exec", "sh", "-c", _TETHER, "sh", *command])
            return ssh.run(device.name, connection, line, out, err)
        finally:
            ssh.disconnect(connection)

    def set_link(self, device: Device, interface: str, up: bool) -> None:
        self._output(device, ["ip", "link", "set", "dev", interface, "up" if up else "down"])

    def traffic(
        self, head: Device, tail: Device, tunnel: Tunnel, rate: int, seconds: int
    ) -> Traffic:
        target = str(steered_address(tunnel, tail.node))
        route = self._output(head, ["ip", "route", "get", target], check=False)
        if f" dev {tunnel.name} " not in route:
            raise LabError(f"{head.name} does not send {target} into {tunnel.name}; apply first")
        output = self._iperf(head, tail, target, rate, seconds, buffer := "-w 4M")
        if "socket buffer size" in output:
            # On the host's kernel, the host's limit holds.
            output = self._iperf(head, tail, target, rate, seconds, buffer := "")
        if "unable to read from stream socket" in output:
            # iperf3 opens its stream with one datagram, which a converging network may lose.
            output = self._iperf(head, tail, target, rate, seconds, buffer)
        try:
            result = json.loads(output)
            total = result["end"]["sum_sent"]
            received = result["end"]["sum_received"]
        except (ValueError, KeyError):
            said = output.rpartition('"error":')[2].strip(' \t\n"}')
            raise LabError(f"no traffic got through {head.name}:{tunnel.name}: {said}") from None
        bits = 8 * total["packets"] * (PAYLOAD + HEADERS)
        return Traffic(
            bits / total["seconds"], total["seconds"], total["packets"], received["lost_packets"]
        )

    def _iperf(
        self, head: Device, tail: Device, target: str, rate: int, seconds: int, buffer: str
    ) -> str:
        port = str(10000 + secrets.randbelow(20000))
        listen = 'iperf3 -s -1 -D -B "$1" -p "$2" --idle-timeout 30'
        ready = 'for _ in $(seq 99); do ss -Hltn "sport = $2" | grep -q . && break; sleep .1; done'
        self._output(tail, ["sh", "-c", f"{listen} && {ready}", "sh", target, port])
        payload_rate = round(rate * PAYLOAD / (PAYLOAD + HEADERS))
        send = f"iperf3 --json --udp -i 0 {buffer} -l {PAYLOAD} -b {payload_rate} -t {seconds}"
        ends = f"-B {head.node.loopback} -c {target} -p {port} --connect-timeout 15000"
        return self._output(head, f"{send} {ends}".split(), check=False)

    def fault(self, device: Device, fault: str, count: int) -> None:
        raise InputError(f"{device.name} is real FRR, and faults are for stand-ins; use `lab exec`")

    def _output(self, device: Device, command: Sequence[str], check: bool = True) -> str:
        out, err = io.BytesIO(), io.BytesIO()
        if self.run(device, command, out, err) and check:
            raise LabError(f"{device.name}: {command[0]}: {err.getvalue().decode().strip()}")
        return (out.getvalue() or err.getvalue()).decode(errors="replace")


def steered_address(tunnel: Tunnel, tail: Node) -> IPv4Address:
    """An address that answers on the tail, and that the head steers into the tunnel."""
    for address in (*(next(iter(network.hosts())) for network in tail.networks), tail.loopback):
        if any(address in prefix for prefix in tunnel.steer):
            return address
    raise InputError(
        f"nothing can be sent through {tunnel.name}: give {tail.name} a prefix under `networks`, "
        "and list it under the tunnel's `steer`"
    )
