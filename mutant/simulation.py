"""A scenario from its file to its results and report."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mutant.model.text import check_number
from mutant.sim.study.results import Simulation, gather
from mutant.sim.study.runner import run_all
from mutant.sim.study.scenario import load_scenario


def simulate(
    scenario: str | Path,
    out: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Run a scenario file, or a ready scenario by its name.

    `settings` overrule the scenario's, by dotted keys. Results are written to `out`, and runs
    that are there already are not done again. `scheduler` is the address of a Dask cluster.
    """
    if workers is not None:
        check_number(workers, "workers", 1, 1024)
    loaded = load_scenario(scenario, settings)
    with TemporaryDirectory() as scratch:
        store = Path(scratch if out is None else out, "runs")
        simulation = gather(loaded, *run_all(loaded, store, workers, scheduler))
    if out is not None:
        from mutant.report.study import write_study_report

        simulation.save(Path(out))
        write_study_report(Path(out, "report.html"), simulation)
    return simulation
