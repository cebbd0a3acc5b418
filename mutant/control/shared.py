"""What the parts of a running controller have in common."""

from collections.abc import Callable
from dataclasses import dataclass

from mutant.control.clock import SteadyClock
from mutant.control.history import History
from mutant.control.planner import Planner
from mutant.control.store import Store
from mutant.device.fleet import Fleet
from mutant.device.sampler import Sample
from mutant.model.schema import DaemonEntry

OnSample = Callable[[str, str, Sample, int], None]


@dataclass(frozen=True)
class Shared:
    fleet: Fleet
    settings: DaemonEntry
    planner: Planner
    store: Store
    history: History
    clock: SteadyClock
    dry_run: bool
    on_sample: OnSample | None


@dataclass
class Beat:
    """When something is next due, by the monotonic clock, and how often it has been late."""

    due: float = 0.0
    late: int = 0
    missed: int = 0

    def advance(self, now: float, period: float) -> None:
        """Keep the beat, but never crowd the next run against a late one."""
        delay = now - self.due if self.due else 0.0
        self.missed += max(int(delay // period), 0)
        self.late += delay > max(period / 10, 0.5)
        self.due = (self.due if self.due and delay < period / 2 else now) + period
