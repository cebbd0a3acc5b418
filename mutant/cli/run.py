"""`mutant run`."""

import logging
from contextlib import suppress
from typing import Annotated

import typer

import mutant
from mutant.cli.common import Inventory


def run(
    inventory: Inventory,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Decide, but change nothing.")] = False,
    seconds: Annotated[str | None, typer.Option(help="Stop after so long, as 90 or 2h.")] = None,
) -> None:
    """Resize and reroute tunnels as their mechanisms direct, until stopped."""
    log = logging.getLogger("mutant")
    for handler in log.handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    with mutant.Network.load(inventory) as network, suppress(KeyboardInterrupt):
        mutant.Controller(network, dry_run=dry_run).run(seconds)
