"""How critical each link is to the traffic between other pairs of routers (Kar, section VII)."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from mutant.errors import InputError
from mutant.model.fields import AnyCase, Rate, Strict
from mutant.routing import flows
from mutant.routing.arcs import Floats
from mutant.routing.layout import Layout
from mutant.routing.links import Request
from mutant.routing.state import LinkState

MAX_PAIRS_TIMES_LINKS = 50_000_000


def _weighted(given: Any) -> Any:
    """`a>b,c>d:2` or a list of such pairs, as a mapping of pairs to weights."""
    if isinstance(given, str):
        given = given.split(";" if ";" in given else ",")
    if not isinstance(given, list | tuple):
        return given
    words = [">".join(one) if isinstance(one, list | tuple) else str(one) for one in given]
    found = [re.fullmatch(r"(.*?)(?::([\d.]+))?", word.strip(), re.DOTALL) for word in words]
    return {match[1]: match[2] or 1 for match in found if match and match[1]}


class CriticalitySettings(Strict):
    pairs: Annotated[dict[str, Annotated[float, Field(ge=0)]], BeforeValidator(_weighted)] = {}  # noqa: RUF012
    weighting: Annotated[Literal["equal", "inverse-max-flow"], AnyCase] = "equal"
    delta: Rate = Field(1, ge=1)
    interval: int = Field(1, ge=1)


class Criticality:
    def __init__(
        self, layout: Layout, requests: Sequence[Request], settings: CriticalitySettings
    ) -> None:
        self._layout, self._settings = layout, settings
        weights = {_pair(layout, word): weight for word, weight in settings.pairs.items()}
        weights = weights or {(one.source, one.target): 1.0 for one in requests}
        if len(weights) * len(layout.links) > MAX_PAIRS_TIMES_LINKS:
            most = MAX_PAIRS_TIMES_LINKS // len(layout.links)
            raise InputError(
                f"{len(weights):,} pairs are more than the {most:,} whose flows can be followed "
                "on this network; name those that matter in `pairs`"
            )
        layout.expect(5 * len(weights) * (1 + len(requests) / settings.interval))
        self._place = {pair: place for place, pair in enumerate(weights)}
        ends = [[layout.number[end] for end in pair] for pair in weights]
        self._pairs = np.array(ends, np.int64).reshape(-1, 2)
        self._weights = np.array(list(weights.values()), float)
        self._flows = np.zeros((len(weights), len(layout.links)))
        self._asked = 0

    def weights(self, links: LinkState, request: Request) -> Floats:
        """For each link, the weight of the other pairs that find it critical."""
        return self._weigh(links, request, ranked=False).ravel()

    def ranked(self, links: LinkState, request: Request) -> Floats:
        """The same in columns, one for each maximum flow, from the smallest up."""
        return self._weigh(links, request, ranked=True)

    def _weigh(self, links: LinkState, request: Request, ranked: bool) -> Floats:
        run, arcs, settings = self._layout.run, self._layout.arcs, self._settings
        if not len(self._pairs):
            return np.zeros((len(links.room), 1))
        if self._asked % settings.interval == 0:
            left, delta = links.residual, float(settings.delta)
            self.max_flows = run(flows.max_flows)(arcs, left, self._pairs, self._flows)
            self.critical = run(flows.critical_links)(arcs, left, self._flows, delta)
        self._asked += 1
        weights, levels = self._weights, np.zeros(len(self._pairs), np.int64)
        if settings.weighting == "inverse-max-flow":
            weights = weights / np.maximum(self.max_flows, 1)
        if ranked:
            levels = np.unique(self.max_flows, return_inverse=True)[1]
        own = self._place.get((request.source, request.target), -1)
        return run(flows.weigh)(self.critical, weights, levels, own)


def _pair(layout: Layout, word: str) -> tuple[str, str]:
    source, arrow, target = map(str.strip, word.partition(">"))
    if not arrow:
        raise InputError(f'pairs: "{word}" is not a pair of routers like a>b')
    layout.check(Request(source, target, 0))
    return source, target
