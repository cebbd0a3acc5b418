import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DIAMOND = ROOT / "inventory/diamond.yml"
MUTANT = [sys.executable, "-m", "mutant"]


def mutant(*words, status=0, **options):
    """Run the command as a user would."""
    options.setdefault("input", "")
    done = subprocess.run(
        [*MUTANT, *map(str, words)], capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def edited(text, *changes):
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def eventually(probe, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"still {result!r} after {seconds} s"
        time.sleep(0.25)
    return result


def public_data(name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not beside this checkout")
    return path
