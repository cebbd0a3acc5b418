"""`mutant status`."""

from dataclasses import asdict

import mutant
from mutant.cli.common import Inventory, Json, print_json, print_table
from mutant.model.units import format_rate


def status(inventory: Inventory, as_json: Json = False) -> None:
    """Read every tunnel's state, size and path from its head-end."""
    with mutant.Network.load(inventory) as network:
        tunnels = network.status()
    if as_json:
        print_json({"tunnels": [asdict(tunnel) for tunnel in tunnels]})
        return
    print_table(
        ["ROUTER", "TUNNEL", "STATE", "BANDWIDTH", "PATH", ""],
        (
            [t.router, t.name, t.state, format_rate(t.bandwidth), " > ".join(t.path), t.problem]
            for t in tunnels
        ),
    )
