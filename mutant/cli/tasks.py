"""`mutant modify`."""

from pathlib import Path
from typing import Annotated

import typer

import mutant
from mutant.cli.change import Force, Wait
from mutant.cli.common import Inventory


def modify(
    inventory: Inventory,
    tasks: Annotated[Path, typer.Argument(metavar="TASKS.xml", help="The task file.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the change.")] = False,
    force: Force = False,
    wait: Wait = None,
) -> None:
    """Create, resize, reroute and delete tunnels as an XML file says, all or nothing."""
    with mutant.Network.load(inventory) as network:
        done = network.modify(tasks, force=force, wait=wait, dry_run=dry_run)
    print(f"{done}\nApplied" if done and not dry_run else done)
