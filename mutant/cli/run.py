"""`mutant run` and `mutant report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import mutant
from mutant.cli.common import Inventory


def run(
    inventory: Inventory,
    state: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to keep state.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Decide, but change nothing.")] = False,
    listen: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="Serve a page and metrics.")
    ] = None,
    seconds: Annotated[str | None, typer.Option(help="Stop after so long, as 90 or 2h.")] = None,
) -> None:
    """Resize and reroute tunnels as traffic and links change, until stopped."""
    from mutant.daemon import run_daemon

    for handler in logging.getLogger("mutant").handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    run_daemon(inventory, state, dry_run, listen, seconds)


def report(
    state: Annotated[
        Path, typer.Argument(metavar="STATE", help="A state folder, or its inventory.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For report.html and report.json.")
    ] = Path(),
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Export the samples.")
    ] = None,
) -> None:
    """Write a report of a daemon's state. The daemon may be running."""
    if state.is_file():
        from mutant.daemon import default_state

        state = default_state(mutant.Network.load(state))
    mutant.write_state_report(state, out, trace)
    print(out / "report.html")
