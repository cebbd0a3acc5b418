"""`mutant init`, `mutant doctor` and `mutant schema`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mutant.cli.common import Json, print_json, print_table


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    platform: Annotated[str, typer.Option(help="frr, or ios for stand-ins.")] = "frr",
) -> None:
    """Start a folder with an inventory, a mechanism and a test."""
    from mutant.starter import start_folder

    for path in start_folder(folder, platform):
        print(f"Wrote {path}")
    print("In that folder, try `mutant check network.yml`, and then `pytest`.")


def doctor(
    inventory: Annotated[
        Path | None, typer.Argument(metavar="[INV]", help="Check its routers too.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check this machine and the routers, and give the fix for each failure."""
    from mutant.doctor import examine

    findings = examine(inventory)
    if as_json:
        print_json({"findings": [asdict(one) for one in findings]})
    else:
        print_table(
            ["CHECK", "STATE", "DETAIL"],
            ([f.subject, f.state, f.detail + f". Fix: {f.fix}" * bool(f.fix)] for f in findings),
        )
    if any(one.state == "failed" for one in findings):
        raise typer.Exit(1)


def schema() -> None:
    """Print the inventory's JSON Schema, for editors."""
    from mutant.model.jsonschema import inventory_schema

    print_json(inventory_schema())
