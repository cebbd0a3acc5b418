"""Reading and replaying a trace, against the time that pandas takes only to read it.

python benchmarks/replay.py [TRACE]; without one, a generated trace of Abilene's size.
"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas

from mutant import Trace, generate_trace, read_trace, replay

MECHANISMS = ["static", "dynamic", "trend", "autobw", "forecast"]


def best(work: Callable[[], object], runs: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=runs))


def measure(path: Path) -> None:
    trace = read_trace(path)
    names = [f"{name}/{copy}" for copy in range(10) for name in trace.names]
    tenfold = Trace(trace.times, names, np.tile(trace.rates, 10))
    peer = best(partial(pandas.read_csv, path), 5)
    print(f"pandas reads {trace.rates.size:,} samples in {peer:.3f} s")
    for name in MECHANISMS:
        whole = best(partial(replay, path, name), 3)
        small, large = (
            best(partial(replay, trace, name), 2),
            best(partial(replay, tenfold, name), 1),
        )
        print(
            f"{name}: {whole:.2f} s, {whole / peer:.1f}x pandas; 10x tunnels {large / small:.1f}x"
        )


def main() -> None:
    if sys.argv[1:]:
        measure(Path(sys.argv[1]))
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv.gz")
        generate_trace(tunnels=132, duration="14d", noise=0.2, bursts=1).save(path)
        measure(path)


if __name__ == "__main__":
    main()
