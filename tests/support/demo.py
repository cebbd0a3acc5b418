import re

from mutant import simulate
from mutant.model.units import format_rate


def assert_the_simulator_agrees(printed, out):
    """Fed the demo's samples, it makes the resizes and picks the paths that the demo printed."""
    seen = re.findall(r"pe1:Tunnel1 +(\S+) +(\S+) +(p\d) > pe2", printed)
    modelled = [
        (
            *(format_rate(one[key]) for key in ("old_bandwidth", "new_bandwidth")),
            one["new_path"][4:6],
        )
        for one in simulate(out / "scenario.yml").journal
        if one["why"] == "resize"
    ]
    assert len(seen) >= 4
    assert modelled == seen
