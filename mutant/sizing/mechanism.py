"""The interface of sizing mechanisms. They do no I/O and read no clock."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mutant.model.fields import Duration, Strict, read_settings

Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Samples:
    """Rates measured at `time` (seconds since the epoch) for some tunnels of a group.

    `tunnels` holds their places in the group; `rate` and `reserved` follow it, in bit/s.
    A gap is never among them. `index` picks the same tunnels, and is a slice if they are all.
    """

    time: float
    tunnels: Indexes
    rate: Floats
    reserved: Floats
    index: Indexes | slice


class Mechanism(ABC):
    """Sizes a group of tunnels, held as arrays.

    `period` is the time until each tunnel's next sample, and a mechanism may change it.
    A tunnel without a max has an infinite one. The settings named in `periods` are made no
    shorter than `finest`. `sweep` has the values that a sweep tries by default.
    """

    class Settings(Strict):
        sample: Duration = Field(300, gt=0)
        cost_bound: float | None = Field(None, ge=1)

        periods: ClassVar[tuple[str, ...]] = ("sample",)

        @property
        def needs_max(self) -> bool:
            """Whether a tunnel must have a max to be sized with these settings."""
            return False

    sweep: ClassVar[dict[str, list[Any]]] = {}

    def __init__(
        self, minimum: ArrayLike, maximum: ArrayLike, finest: float = 0, **settings: Any
    ) -> None:
        read = self.read_settings(settings)
        self.settings: Any = read.model_copy(
            update={key: max(getattr(read, key), finest) for key in read.periods}
        )
        self.minimum: Floats = np.array(minimum, dtype=float, ndmin=1)
        self.maximum: Floats = np.array(maximum, dtype=float, ndmin=1)
        self.count = len(self.maximum)
        self.period: Floats = np.full(self.count, float(self.settings.sample))
        self.start()

    @classmethod
    def read_settings(cls, settings: dict[str, Any]) -> Any:
        return read_settings(cls.Settings, settings)

    @classmethod
    def first_size(cls, settings: Any) -> float:
        """The reservation that a replay begins with; infinite for the tunnel's max."""
        return 0.0

    def start(self) -> None:  # noqa: B027
        """Set up the mechanism's memory."""

    @abstractmethod
    def propose(self, samples: Samples) -> Floats:
        """A reservation for each sample's tunnel, or NaN to leave it."""

    def reason(self, tunnel: int) -> str:
        """Why the last proposal for this tunnel was made."""
        return f"proposed by {type(self).__name__}"

    def causes(self, tunnels: Indexes) -> list[str]:
        """A word for the rule behind each one's last proposal, for a replay to count."""
        return []

    def step(self, time: float, tunnels: ArrayLike, rate: ArrayLike, reserved: ArrayLike) -> Floats:
        """Feed in samples, NaN for a gap. Returns new sizes within min and max, NaN for none."""
        places = np.asarray(tunnels, dtype=np.intp)
        rates, held = np.array(rate, dtype=float), np.array(reserved, dtype=float)
        index: Indexes | slice = places
        sizes: Floats
        if np.count_nonzero(known := np.isfinite(rates)) == len(rates):
            if len(places) == self.count and not np.count_nonzero(places[1:] <= places[:-1]):
                index = slice(None)
            sizes = self.propose(Samples(time, places, rates, held, index))
        else:
            sizes, some = np.full(len(places), np.nan), places[known]
            if len(some):
                sizes[known] = self.propose(Samples(time, some, rates[known], held[known], some))
        sizes = np.minimum(np.maximum(sizes, self.minimum[index]), self.maximum[index])
        sizes[(sizes == held) | (sizes == np.inf)] = np.nan
        return sizes


class TunnelMechanism(ABC):
    """Sizes one tunnel: the simple way to write a mechanism. Each tunnel has its own instance."""

    Settings: ClassVar[type[Mechanism.Settings]] = Mechanism.Settings

    def __init__(self, minimum: float, maximum: float, settings: Any) -> None:
        self.minimum, self.maximum, self.settings = minimum, maximum, settings
        self.period: float = settings.sample
        self.reason = f"proposed by {type(self).__name__}"
        self.start()

    def start(self) -> None:  # noqa: B027
        """Set up the mechanism's memory."""

    @abstractmethod
    def decide(self, time: float, rate: float, reserved: float) -> float | None:
        """The new reservation in bit/s, or None to leave it."""

    @classmethod
    def grouped(cls) -> type[Mechanism]:
        """This mechanism behind the interface of a group."""
        return type(cls.__name__, (_Group,), {"Settings": cls.Settings, "member": cls})


class _Group(Mechanism):
    member: ClassVar[type[TunnelMechanism]]

    def start(self) -> None:
        limits = zip(self.minimum.tolist(), self.maximum.tolist(), strict=True)
        self.members = [self.member(low, high, self.settings) for low, high in limits]
        self.period[:] = [member.period for member in self.members]

    def propose(self, samples: Samples) -> Floats:
        sizes = []
        for tunnel, rate, reserved in zip(
            samples.tunnels.tolist(), samples.rate.tolist(), samples.reserved.tolist(), strict=True
        ):
            member = self.members[tunnel]
            size = member.decide(samples.time, rate, reserved)
            sizes.append(math.nan if size is None else size)
            self.period[tunnel] = member.period
        return np.array(sizes, dtype=float)

    def reason(self, tunnel: int) -> str:
        return self.members[tunnel].reason
