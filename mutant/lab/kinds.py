"""The kinds of lab, and the choice among them."""

import os
from collections.abc import Sequence

from mutant.lab.containerlab import Containerlab
from mutant.lab.emulated.runtime import Emulated
from mutant.lab.namespaces import Namespaces
from mutant.lab.runtime import Runtime
from mutant.lab.vm import VirtualMachine
from mutant.model.node import Node
from mutant.model.text import check_choice

RUNTIMES: dict[str, type[Runtime]] = {
    "namespaces": Namespaces,
    "containerlab": Containerlab,
    "vm": VirtualMachine,
    "emulated": Emulated,
}
# For real FRR, the quickest first.
REAL = ("namespaces", "containerlab", "vm")


def kinds_to_try(asked: str, nodes: Sequence[Node]) -> list[str]:
    """For `auto`, those that this machine can run. With none, `vm`, which says what it lacks."""
    if asked != "auto":
        return [asked]
    if nodes and nodes[0].platform == "ios":
        return ["emulated"]
    if chosen := os.environ.get("MUTANT_LAB"):
        return [check_choice(chosen, "MUTANT_LAB", REAL)]
    return [kind for kind in REAL if not RUNTIMES[kind]().obstacles()] or ["vm"]
