"""The `namespaces` lab: the routers run on this machine's own kernel."""

import logging
import os
import time
from collections.abc import Sequence
from ipaddress import IPv4Network
from pathlib import Path

from filelock import FileLock

from mutant.errors import LabError
from mutant.lab import host
from mutant.lab.credentials import Credentials, Endpoint
from mutant.lab.image import RECIPES, image_obstacles, router_image
from mutant.lab.linux import LinuxRouters
from mutant.lab.process import Tethered
from mutant.lab.runtime import Started
from mutant.lab.shared_kernel import (
    FIRST_HOST,
    archive,
    await_routers,
    check_nodes,
    key_files,
    lab_files,
)
from mutant.model.node import Node

# Each lab takes a /24 of these, behind a host interface of its own.
MANAGEMENT = IPv4Network("198.19.128.0/18")
ISOLATE = ["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]

log = logging.getLogger(__name__)


class Namespaces(LinuxRouters):
    def obstacles(self) -> list[host.Obstacle]:
        found = host.missing(
            ip="iproute2", mount="mount", unshare="util-linux", nsenter="util-linux"
        )
        if os.geteuid() != 0:
            found.append(host.Obstacle("it needs root", "run as root"))
        elif not found and not host.succeeds(*ISOLATE, "true"):
            found.append(host.Obstacle("namespaces cannot be made", "use a privileged container"))
        return found + host.lacks_mpls(may_load=True) + image_obstacles()

    def start(self, nodes: Sequence[Node], folder: Path) -> Started:
        check_nodes(nodes, "namespaces", MANAGEMENT)
        host.refuse("namespaces", self.obstacles())
        host.succeeds("modprobe", "-a", *host.MPLS_MODULES)
        disk, credentials = router_image() / "disk.ext2", Credentials(one.name for one in nodes)
        log.info("Starting %d routers (in namespaces)", len(nodes))
        with FileLock(folder.parent / ".subnets.lock"):
            interface, subnet = _free_subnet()
            files = lab_files(nodes, subnet) | key_files(nodes, credentials)
            (folder / "lab.tar").write_bytes(archive(files))
            script = ["sh", str(RECIPES / "namespaces/host.sh"), str(disk)]
            process = Tethered([*ISOLATE, *script], folder / "console.log")
            try:
                _connect(process, interface, subnet)
            except BaseException:
                process.kill()
                raise
        await_routers(process, [folder / "console.log"], len(nodes), lambda said, waited: None)
        endpoints = {
            node.name: Endpoint(str(subnet[FIRST_HOST + place]), 22, 161)
            for place, node in enumerate(nodes)
        }
        return Started(
            process, "FRR in namespaces", credentials.write_client_files(folder, endpoints)
        )


def _free_subnet() -> tuple[str, IPv4Network]:
    for number, subnet in enumerate(MANAGEMENT.subnets(new_prefix=24)):
        routed = host.output("ip", "route", "show", "table", "all", "root", str(subnet))
        if not routed and not host.succeeds("ip", "link", "show", f"mutant{number}"):
            return f"mutant{number}", subnet
    raise LabError(f"every subnet of {MANAGEMENT} is in use on this machine")


def _connect(process: Tethered, interface: str, subnet: IPv4Network) -> None:
    """The pair of interfaces goes when the lab's namespace does."""
    own = Path("/proc/self/ns/net").readlink()
    while process.alive and Path(f"/proc/{process.pid}/ns/net").readlink() == own:
        time.sleep(0.02)
    peer = ["peer", "name", "eth0", "netns", str(process.pid)]
    host.output("ip", "link", "add", interface, "up", "type", "veth", *peer)
    host.output("ip", "address", "add", f"{subnet[1]}/{subnet.prefixlen}", "dev", interface)
