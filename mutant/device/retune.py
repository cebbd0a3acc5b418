"""Changes to single tunnels on live routers, which touch nothing else."""

from collections.abc import Callable, Mapping, Sequence, Set

from mutant.device.device import Device
from mutant.device.fleet import Fleet, as_resize, commit
from mutant.device.plan import Plan, RouterChange, describe
from mutant.errors import RouterError
from mutant.model.tunnel import Tunnel
from mutant.platforms.base import Running
from mutant.platforms.config import Config, Statement
from mutant.platforms.render import render_tunnel


def retune(
    fleet: Fleet,
    tunnels: Mapping[str, Sequence[Tunnel]],
    wait: float,
    held: Set[str] = frozenset(),
    before: Callable[[Plan], None] | None = None,
) -> None:
    """Give each head's placed tunnels their new size and path.

    The daemon names those that it has `held`, which `apply` then leaves as they are, and is
    shown the change `before` anything is sent.
    """
    with fleet.changing(list(tunnels), announce=before is None):
        changes, resized = [], {}
        for head, running in fleet.read(list(tunnels)).items():
            device = fleet.devices[head]
            changes.append(tunnel_change(device, running, changed=tunnels[head]))
            resized[head] = dict(running.record.resized)
            for tunnel in tunnels[head]:
                resized[head].pop(tunnel.name, None)
                if tunnel.name in held:
                    declared = device.node.tunnels[tunnel.name]
                    resized[head][tunnel.name] = as_resize(declared, tunnel.bandwidth)
        if before:
            before(describe(changes))
        commit(changes, resized, wait, force=False, undoable=False)


def tunnel_change(
    device: Device,
    running: Running,
    changed: Sequence[Tunnel] = (),
    created: Sequence[Tunnel] = (),
    deleted: Sequence[str] = (),
) -> RouterChange:
    """To ask for a tunnel's resize is to allow its size to be overwritten, whoever set it."""
    platform, owned = device.platform, set(running.record.owned)
    configured = platform.tunnels(running.config)
    for name in (*(tunnel.name for tunnel in changed), *deleted):
        if name not in configured:
            raise RouterError(device.name, f"{name} is not configured; apply it first")
    for tunnel in (*changed, *created):
        platform.check_tunnel(tunnel)
    old = platform.parse("".join(render_tunnel(device.node, one, False) for one in changed))
    new = platform.parse("".join(render_tunnel(device.node, one, True) for one in created))
    # A shutdown is the operator's to lift, through apply; a resize never does.
    statements = [*(one for one in old if one[-1] != "no shutdown"), *new]
    keep = {tunnel.name for tunnel in changed if tunnel.routing == "keep"}
    wanted, doomed = platform.adapt(Config(statements), running.config, keep)
    scope: set[Statement] = set().union(*(configured[one.name].statements for one in changed))
    # A change that was cut short may have left a path that no option names.
    marks = tuple(f" mutant-{tunnel.name}-" for tunnel in changed)
    scope |= {
        one for one in owned if "explicit-path" in one[0] and any(mark in one[0] for mark in marks)
    }
    for name in deleted:
        doomed |= configured[name].statements | configured[name].steering
    doomed = {one for one in doomed if one not in platform.dialect.containers}
    sizes = {configured[tunnel.name].size for tunnel in changed}
    return RouterChange(device, running, wanted, (scope | doomed) & owned, doomed, sizes)
