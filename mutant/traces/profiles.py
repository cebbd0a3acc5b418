"""Generated traffic with the daily profiles of Dasgupta's Table 4.8."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mutant.errors import InputError
from mutant.model.text import check_choice, check_number
from mutant.model.units import parse_duration, parse_rate
from mutant.traces.trace import Floats, Trace

START = 1_704_067_200  # Monday 1 January 2024, 00:00 UTC
MAX_CELLS = 100_000_000
NOISE_SECONDS, BURST_SECONDS, RAMP_HOURS = 900, 600, 2.0


class Profile(NamedTuple):
    """The local hours on which its peaks are centred, their length, and peak over off-peak."""

    centres: tuple[float, ...]
    hours: float
    ratio: float


PROFILES = {
    "data": Profile((14,), 6, 2),
    "data-long": Profile((15,), 14, 4),
    "voice": Profile((10.5, 19), 4, 4),
}


def daily_shape(profile: str, hours: Floats) -> Floats:
    """Traffic at these local hours, as a share of its peak."""
    centres, length, ratio = PROFILES[check_choice(profile, "the profile", PROFILES)]
    away = np.min([np.abs((hours - centre + 12) % 24 - 12) for centre in centres], axis=0)
    height = np.clip((length / 2 - away) / RAMP_HOURS + 0.5, 0, 1)
    shape: Floats = 1 / ratio + (1 - 1 / ratio) * np.sin(height * np.pi / 2) ** 2
    return shape


def generate_trace(
    profile: str = "data",
    *,
    tunnels: int = 1,
    duration: str | float = "7d",
    step: str | float = "5m",
    peak: str | float = "10M",
    time_zones: Sequence[float] = (0,),
    noise: float = 0.05,
    bursts: float = 0,
    seed: int = 0,
) -> Trace:
    """Tunnels take the `time_zones`, in hours from UTC, in turn.

    `noise` is the standard deviation as a share of the traffic. `bursts` come so often a day,
    last some ten minutes, and add half to twice the peak. A tunnel's traffic depends on the
    seed and its place alone.
    """
    seconds, top = parse_duration(step), parse_rate(peak)
    rows = int(parse_duration(duration) / seconds) if seconds else 0
    if not 2 <= rows <= MAX_CELLS / check_number(tunnels, "tunnels", 1, 10**6):
        raise InputError(f"a trace has two or more rows, and at most {MAX_CELLS:,} samples")
    if not (0 <= noise <= 1 and 0 <= bursts <= 1000 and time_zones and seed >= 0):
        raise InputError("noise is from 0 to 1, bursts up to 1000 a day, and the seed 0 or more")
    elapsed = seconds * np.arange(rows)
    rates, jitter = np.empty((rows, tunnels)), np.empty((rows, tunnels))
    added = np.zeros((rows, tunnels))
    for tunnel in range(tunnels):
        random = np.random.default_rng([seed, tunnel])
        rates[:, tunnel] = daily_shape(
            profile, elapsed / 3600 + time_zones[tunnel % len(time_zones)]
        )
        jitter[:, tunnel] = random.standard_normal(rows)
        for began in random.uniform(
            0, rows * seconds, random.poisson(bursts * rows * seconds / 86400)
        ):
            ended, height = began + random.exponential(BURST_SECONDS), random.uniform(0.5, 2)
            overlap = np.minimum(elapsed + seconds, ended) - np.maximum(elapsed, began)
            added[:, tunnel] += height * np.maximum(overlap, 0) / seconds
    kept = np.exp(-seconds / NOISE_SECONDS)
    for row in range(1, rows):
        jitter[row] = kept * jitter[row - 1] + np.sqrt(1 - kept**2) * jitter[row]
    traffic = top * (rates * np.maximum(1 + noise * jitter, 0) + added)
    return Trace(START + elapsed, [f"Tunnel{n + 1}" for n in range(tunnels)], traffic.round())
