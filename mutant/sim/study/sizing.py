"""The mechanisms of a simulated network's tunnels."""

from collections import Counter
from typing import Any

import numpy as np

from mutant.errors import InputError, MutantError
from mutant.routing.arcs import Floats, Ints
from mutant.routing.method import split_choice
from mutant.routing.resizing import GRAIN
from mutant.sim.feeder import Feeder
from mutant.sim.study.inputs import Job
from mutant.sim.study.traffic import Traffic
from mutant.sizing.registry import find_mechanism


class Sizing:
    """The scenario's mechanism sizes every tunnel. Without one, an inventory's tunnels have their
    own, and others are static at their peaks. `first` is NaN to start at the first sample."""

    def __init__(self, job: Job, traffic: Traffic) -> None:
        tunnels = [one.tunnel for one in traffic.requests]
        self.minimum = np.array([one.min if one else 0 for one in tunnels], float)
        self.maximum = np.array(
            [np.inf if not one or one.max is None else one.max for one in tunnels], float
        )
        self.first = np.array([one.bandwidth if one else np.nan for one in tunnels], float)
        self.cost_bound: list[float | None] = [None] * len(tunnels)
        self.causes = Counter[tuple[int, str]]()
        self.notes: list[str] = []
        self.settings: Any = None
        self._groups: list[tuple[Ints, Feeder]] = []
        members: dict[str, tuple[dict[str, Any], list[int]]] = {}
        for place, tunnel in enumerate(tunnels):
            if choice := job.run.mechanism or (tunnel.mechanism if tunnel else {"name": "static"}):
                members.setdefault(repr(choice), (choice, []))[1].append(place)
        for choice, places in members.values():
            name, settings = split_choice(choice)
            try:
                self._add(job, traffic, name, settings, np.array(places))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None

    def _add(
        self, job: Job, traffic: Traffic, name: str, given: dict[str, Any], places: Ints
    ) -> None:
        kind = find_mechanism(name, job.folder)
        self.settings = settings = kind.read_settings(given)
        first, peaks = kind.first_size(settings), np.maximum(traffic.peaks, self.minimum)[places]
        if (settings.needs_max or first == np.inf) and np.isinf(self.maximum[places]).any():
            limits = self.maximum[places]
            self.maximum[places] = np.where(
                np.isinf(limits), GRAIN * np.ceil(peaks / GRAIN), limits
            )
            hindsight = f"{name}: each tunnel's max is its peak in the trace, which is hindsight"
            self.notes += [hindsight] * bool(job.trace)
        if first and (job.run.mechanism or np.isnan(self.first[places]).all()):
            self.first[places] = np.minimum(first, self.maximum[places])
        if any(getattr(settings, key) < 0.99 * traffic.step for key in settings.periods):
            self.notes.append(f"{name}: it cannot sample more often than every {traffic.step:g} s")
        for place in places:
            self.cost_bound[place] = settings.cost_bound
        mechanism = kind(self.minimum[places], self.maximum[places], traffic.step, **given)
        self._groups.append((places, Feeder(mechanism, traffic.start, traffic.step)))

    def whole(self, sizes: Floats) -> Floats:
        """As the daemon rounds them: up to whole kbit/s, within the tunnels' limits."""
        rounded: Floats = GRAIN * np.ceil(sizes.round() / GRAIN)
        return rounded.clip(self.minimum, self.maximum)

    def propose(self, time: float, rates: Floats, held: Floats, counted: bool) -> Floats:
        sizes = np.full(len(rates), np.nan)
        for places, feeder in self._groups:
            try:
                sizes[places] = proposed = feeder.feed(time, rates[places], held[places])
                if counted and len(changed := np.flatnonzero(proposed == proposed)):
                    causes = feeder.mechanism.causes(changed)
                    self.causes.update(zip(places[changed].tolist(), causes, strict=False))
            except MutantError:
                raise
            except Exception as error:
                name = type(feeder.mechanism).__name__
                raise InputError(f"{name} raised {type(error).__name__}: {error}") from error
        return self.whole(sizes)
