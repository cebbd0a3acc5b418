"""`lab up` and the first `apply` of the diamond, each as a whole process.

A cold start boots the guest and saves it, and the warm start after it resumes that guest. With
`--against PYTHON`, the MuTANT that another Python has installed takes turns with this one.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from mutant.files.storage import cache_folder


def start_once(python: str, inventory: Path, cache: Path) -> tuple[float, float]:
    """The seconds of `lab up`, and of `apply`."""
    environment = os.environ | {"MUTANT_CACHE": str(cache)}

    def timed(*words: str) -> float:
        began = time.monotonic()
        command = [python, "-m", "mutant", *words, str(inventory)]
        subprocess.run(
            command, check=True, capture_output=True, cwd=inventory.parent, env=environment
        )
        return time.monotonic() - began

    try:
        return timed("lab", "up"), timed("apply", "--yes")
    finally:
        timed("lab", "down")


def cache_without_guests(folder: Path) -> Path:
    folder.mkdir()
    for entry in cache_folder().iterdir():
        if entry.name != "guests":
            (folder / entry.name).symlink_to(entry)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    diamond = yaml.safe_load((files("mutant.inventory") / "diamond.yml").read_text())
    diamond |= {"name": f"startup-{os.getpid()}", "lab": "vm"}
    diamond.pop("shape", None)  # Release 1 does not know the key.
    turns = {"cold": sys.executable, "warm": sys.executable}
    if options.against:
        turns[options.against] = options.against
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with TemporaryDirectory() as folder:
        inventory = Path(folder, "diamond.yml")
        inventory.write_text(yaml.safe_dump(diamond))
        for python in set(turns.values()):
            start_once(python, inventory, cache_folder())  # Each builds its image the first time.
        for number in range(options.rounds):
            cache = cache_without_guests(Path(folder, f"cache-{number}"))
            for turn, python in turns.items():
                times[turn].append(start_once(python, inventory, cache))
    warm = statistics.median(map(sum, times["warm"]))
    for turn, rounds in times.items():
        total = statistics.median(map(sum, rounds))
        each = ", ".join(f"{up:.1f} + {apply:.1f}" for up, apply in rounds)
        print(f"{turn}: {total:.1f} s, {total / warm:.2f} times warm (lab up + apply: {each})")


if __name__ == "__main__":
    main()
