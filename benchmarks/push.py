"""Pushing 100 lines to a lab router: `apply` against netmiko's `send_config_set`."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from netmiko import ConnectHandler, redispatch
from netmiko.base_connection import BaseConnection

from mutant import Lab, Network

RUNS = 3
INVENTORY = "name: push-benchmark\ntemplates: .\nrouters: {r1: {loopback: 10.255.0.1}}\n"
WORKLOADS = {
    "OSPF networks": ["router ospf", *(f" network 10.9.{n}.0/24 area 0" for n in range(99))],
    "static routes": [f"ip route 10.9.{n}.0/24 blackhole" for n in range(100)],
}


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def plain_netmiko(lab: Lab) -> BaseConnection:
    """netmiko has no FRR driver; its IOS one drives vtysh."""
    (router,) = lab.status()
    connection = ConnectHandler(
        device_type="terminal_server",
        host=router.host,
        port=router.ssh_port,
        username="root",
        key_file=str(lab.folder / "key"),
    )
    connection.write_channel("exec vtysh\n")
    connection.read_until_pattern(r"\nr1# ", read_timeout=30)
    redispatch(connection, "cisco_ios")
    return connection


def compare(network: Network, peer: BaseConnection, extra: Path, lines: list[str]) -> list[float]:
    """The two take turns on open connections, each from the same configuration."""
    ours, theirs = [], []
    undo = [line if line == "router ospf" else f"no {line.strip()}" for line in lines]
    for _ in range(RUNS):
        extra.write_text("\n".join(lines))
        ours.append(timed(network.apply))
        extra.write_text("")
        removed = str(network.apply())
        assert all(line in removed for line in lines)
        theirs.append(timed(lambda: peer.send_config_set(lines, read_timeout=60)))
        assert lines[-1] in peer.send_command("show running-config")
        peer.send_config_set(undo, read_timeout=60)
    return [statistics.median(ours), statistics.median(theirs)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        inventory, extra = Path(name, "push.yml"), Path(name, "frr/extra.j2")
        inventory.write_text(INVENTORY)
        extra.parent.mkdir()
        with Lab(inventory) as lab, plain_netmiko(lab) as peer:
            lab.network.apply()
            for title, lines in WORKLOADS.items():
                ours, theirs = compare(lab.network, peer, extra, lines)
                print(f"{title}: apply {ours:.2f} s, netmiko {theirs:.2f} s, {theirs / ours:.1f}x")


if __name__ == "__main__":
    main()
