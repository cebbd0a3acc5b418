"""What each tunnel's next sample is likely to be: a level, and the odds of multiples of it."""

import numpy as np

from mutant.sizing import Floats, Samples

HOUR, DAY = 3600.0, 86400.0
# Multiples of the level at which odds are kept: close together near 1, and out to about 180.
LOG_MULTIPLES = 0.19 * np.sinh(np.linspace(-1.9, 4.0, 40))
MULTIPLES = np.exp(LOG_MULTIPLES)

LEVEL_TIME = 1.6 * HOUR
LEVEL_CLIP, LEVEL_JUMP, LEVEL_FLOOR = 5.0, 0.5, 0.1
PROFILE_DAYS = 4
# How long each record of past surprises remembers, and its share of the odds.
MEMORIES = np.array([1 * HOUR, 8 * HOUR, 60 * HOUR])
SHARES = np.array([0.15, 0.15, 0.5])
# The longer two forget their largest single surprise, so a wild sample is gone within hours.
FORGIVEN = [False, True, True]
LAST_SAMPLE_SHARE, LAST_SAMPLE_TIME = 0.2, 250
_UNSEEN = 0.007 / (1 + MULTIPLES**3)
LEAST_BLUR = 0.1
_RAMP = np.array([np.ones(len(MULTIPLES)), -LOG_MULTIPLES])


class Outlook:
    """A part of `Forecast`: its attributes are the mechanism's, so that they are remembered."""

    count: int

    def start_outlook(self) -> None:
        self.age = np.zeros(self.count)
        self.level, self.daily, self.previous = (np.zeros(self.count) for _ in range(3))
        self.spread = np.full(self.count, 0.1)
        self.profile = np.zeros((self.count, 24))
        self.recent, self.today, self.usual = (
            np.zeros((self.count, len(MULTIPLES))) for _ in range(3)
        )

    def learn(self, samples: Samples, seconds: Floats, tiny: float) -> tuple[Floats, Floats]:
        """Take in samples that each cover `seconds`. `tiny` is a rate too small to matter.

        Returns the level expected next, and the odds that traffic exceeds each multiple of it.
        """
        i, rate = samples.index, samples.rate + tiny
        expected = np.where(self.age[i] > 0, self.level[i], rate)
        self.age[i] = age = self.age[i] + seconds
        # While young, a memory is the plain mean of all that it has seen.
        gains = np.maximum(-np.expm1(-seconds / MEMORIES[:, None]), seconds / age)
        surprise = np.log(rate / expected)
        self.spread[i] = spread = self.spread[i] + gains[-1] * (
            np.minimum(np.abs(surprise), 1) - self.spread[i]
        )
        self.level[i] = level = self._next_level(samples, seconds, rate, expected)

        exceeded = _ramp(surprise, 0.5 * spread + LEAST_BLUR)
        # The last sample says less of the next, the longer samples are.
        blur = np.sqrt(seconds / LAST_SAMPLE_TIME) * (spread + LEAST_BLUR)
        odds = _ramp(np.log(rate / level), blur)
        odds *= LAST_SAMPLE_SHARE
        odds += spread[:, None] * _UNSEEN
        records = (self.recent, self.today, self.usual)
        # Tunnels sampled together mostly share their gains, and a number is quicker than a column.
        alike = not np.count_nonzero(gains != gains[:, :1])
        columns = gains[:, 0] if alike else gains[:, :, None]
        for record, gain, share, forgiven in zip(records, columns, SHARES, FORGIVEN, strict=True):
            own = record[i]
            own += gain * (exceeded - own)
            record[i] = own
            odds += share * np.maximum(own - gain, 0) if forgiven else share * own
        return level, odds

    def rise(self, samples: Samples, rows: np.ndarray, hours: Floats, step: float) -> Floats:
        """The factor by which this time of day usually lifts traffic after the next sample."""
        profile, hour = self.profile[samples.tunnels[rows]], (samples.time + step) % DAY / HOUR
        ahead = np.arange(1, 14)
        coming = np.where(
            ahead <= hours[:, None] + 1, profile[:, (int(hour) + ahead) % 24], -np.inf
        )
        factor: Floats = np.exp(np.maximum(coming.max(axis=1) - _at(profile, hour), 0))
        return factor

    def _next_level(
        self, samples: Samples, seconds: Floats, rate: Floats, expected: Floats
    ) -> Floats:
        """One sample moves the level little; two running are a shift, and it follows at once."""
        i, hour = samples.index, samples.time % DAY / HOUR
        age, clipped = self.age[i], np.minimum(rate, LEVEL_CLIP * expected)
        self.daily[i] = daily = self.daily[i] + seconds / np.minimum(age, DAY) * (
            expected - self.daily[i]
        )
        level = expected - np.expm1(-seconds / LEVEL_TIME) * (clipped - expected)
        level = np.maximum(
            level, np.maximum(LEVEL_JUMP * np.minimum(rate, self.previous[i]), LEVEL_FLOOR * daily)
        )
        self.previous[i] = rate

        profile = self.profile[i]
        now, slot = _at(profile, hour), int(hour)
        gain = np.minimum(seconds / HOUR, 1) / np.minimum(age / DAY + 1.5, PROFILE_DAYS)
        seen = np.minimum(np.maximum(np.log(clipped / daily), -1), 1)
        self.profile[i, slot] = profile[:, slot] = profile[:, slot] + gain * (
            seen - profile[:, slot]
        )
        carried: Floats = level * np.exp(_at(profile, hour + float(seconds.max()) / HOUR) - now)
        return carried


def _ramp(log_ratio: Floats, width: Floats) -> Floats:
    """Whether a ratio exceeds each multiple, blurred over `width`."""
    above: Floats = np.einsum("ki,kj->ij", np.array([log_ratio / width + 0.5, 1 / width]), _RAMP)
    return above.clip(0, 1, out=above)


def _at(profile: Floats, hour: float) -> Floats:
    slot, part = divmod(hour - 0.5, 1)
    between: Floats = (
        profile[:, int(slot) % 24] * (1 - part) + profile[:, int(slot + 1) % 24] * part
    )
    return between
