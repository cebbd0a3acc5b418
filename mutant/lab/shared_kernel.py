"""What the `vm` and `namespaces` labs share: routers as sets of namespaces on one kernel."""

import io
import shlex
import tarfile
import time
from collections.abc import Callable, Mapping, Sequence
from ipaddress import IPv4Network
from pathlib import Path

from mutant.errors import InputError, LabError
from mutant.lab.credentials import Credentials
from mutant.lab.image import RECIPES
from mutant.lab.linux import check_linux_nodes, environment
from mutant.lab.process import Tethered
from mutant.lab.wiring import cables
from mutant.model.node import Node
from mutant.model.text import located

FIRST_HOST = 101
MAX_ROUTERS = 128


def check_nodes(nodes: Sequence[Node], kind: str, management: IPv4Network) -> None:
    check_linux_nodes(nodes, kind)
    if len(nodes) > MAX_ROUTERS:
        raise InputError(f"a {kind} lab holds up to {MAX_ROUTERS} routers, not {len(nodes)}")
    for node in nodes:
        subnets = [interface.address.network for interface in node.interfaces.values()]
        for subnet in (IPv4Network(node.loopback), *node.networks, *subnets):
            if subnet.overlaps(management):
                problem = f"{subnet} on {node.name} overlaps the lab's management, {management}"
                raise InputError(located(node.origin, problem))


def lab_files(nodes: Sequence[Node], management: IPv4Network) -> dict[str, str]:
    """All that `routers.sh` needs, but for the keys."""
    scripts = sorted([RECIPES / "vm/guest.sh", *(RECIPES / "node").glob("*.sh")])
    files = {script.name: script.read_text() for script in scripts}
    files["routers"] = "".join(
        f"{node.name} {management[FIRST_HOST + place]}/{management.prefixlen}\n"
        for place, node in enumerate(nodes)
    )
    files["links"] = "".join(" ".join((*a, *b)) + "\n" for a, b in cables(nodes))
    for node in nodes:
        settings = environment(node, nodes).items()
        files[f"nodes/{node.name}.env"] = "".join(
            f"export {key}={shlex.quote(value)}\n" for key, value in settings
        )
    return files


def key_files(nodes: Sequence[Node], credentials: Credentials) -> dict[str, str]:
    return {
        f"keys/{node.name}/{name}": text
        for node in nodes
        for name, text in credentials.node_files(node).items()
    }


def archive(files: Mapping[str, str]) -> bytes:
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as tar:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(text.encode()), 0o600
            tar.addfile(entry, io.BytesIO(text.encode()))
    return content.getvalue()


def await_routers(
    process: Tethered,
    logs: Sequence[Path],
    routers: int,
    look: Callable[[str, float], None],
    words: str = "mutant: started",
) -> None:
    """Wait until each router has logged the `words`. A failure ends the process.

    `look` is shown the logs and the time waited, and may raise.
    """
    began = time.monotonic()
    try:
        while True:
            ended, waited = not process.alive, time.monotonic() - began
            said = "".join(log.read_text(errors="replace") for log in logs)
            if said.count(words) >= routers:
                return
            look(said, waited)
            if ended or "failed to start" in said or waited > 180 + 30 * routers:
                last = said.partition("Kernel panic")[0].strip().splitlines()[-8:]
                raise LabError("\n".join(["the lab did not start. Its last words:", *last]))
            time.sleep(0.05)
    except BaseException:
        process.kill()
        raise
