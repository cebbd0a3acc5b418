"""A reservation that never follows its traffic."""

import numpy as np

from mutant.sizing import Floats, Mechanism, Rate, Samples


class Static(Mechanism):
    """Reserve `size`. Without one, a tunnel stays as it is; in replay that is at its max."""

    class Settings(Mechanism.Settings):
        size: Rate | None = None

    settings: Settings

    @classmethod
    def first_size(cls, settings: Settings) -> float:
        return np.inf if settings.size is None else settings.size

    def propose(self, samples: Samples) -> Floats:
        size = self.settings.size
        return np.full(len(samples.rate), np.nan if size is None else float(size))

    def reason(self, tunnel: int) -> str:
        return "its size is fixed"
