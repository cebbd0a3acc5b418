"""RRD files as a trace."""

from pathlib import Path

import numpy as np

from mutant.errors import InputError
from mutant.traces.trace import Trace


def read_rrd(path: Path, unit: int) -> Trace:
    """A file or a folder of them, each at its finest step. Of the daemon's, only the traffic."""
    try:
        import rrdtool
    except ImportError:
        raise InputError(f"{path}: RRD files need the extra `rrd` (rrdtool-bindings)") from None
    folder = next((one for one in (path / "rrd/tunnels", path / "tunnels") if one.is_dir()), path)
    files = sorted(folder.rglob("*.rrd")) if path.is_dir() else [path]
    columns: dict[str, dict[int, float]] = {}
    for file in files:
        place = str(file.absolute())
        try:
            facts = rrdtool.info(place)
            archives = [
                key.removesuffix("cf")
                for key, kind in facts.items()
                if key.endswith(".cf") and kind == "AVERAGE"
            ]
            if not archives:
                raise InputError(f"{file}: it has no AVERAGE archive")
            finest = min(archives, key=lambda archive: facts[f"{archive}pdp_per_row"])
            step = facts["step"] * facts[f"{finest}pdp_per_row"]
            end = facts["last_update"] // step * step
            span = f"--start={end - step * (facts[f'{finest}rows'] - 1)}", f"--end={end - 1}"
            (start, _, step), sources, rows = rrdtool.fetch(
                place, "AVERAGE", f"--resolution={step}", *span
            )
        except rrdtool.OperationalError as error:
            raise InputError(f"{file}: {error}") from None
        stem = (
            ":".join(file.relative_to(folder).with_suffix("").parts) if path.is_dir() else file.stem
        )
        for source in ["traffic"] if "traffic" in sources else sources:
            name = stem if source == "traffic" or len(sources) == 1 else f"{stem}:{source}"
            values = (row[sources.index(source)] for row in rows)
            columns[name] = {
                start + step * n: unit * value
                for n, value in enumerate(values, 1)
                if value is not None
            }
    times = sorted({time for column in columns.values() for time in column})
    if len(times) < 2:
        raise InputError(f"{path}: no RRD file there has two samples")
    rates = np.array([[column.get(time, np.nan) for column in columns.values()] for time in times])
    return Trace(np.array(times, dtype=float), list(columns), rates)
