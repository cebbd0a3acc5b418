"""A daemon's state as plain data: what the JSON, the live page and the report all show."""

import math
from collections import Counter, defaultdict
from dataclasses import asdict
from typing import Any

from mutant.control.store import StateReader

JOURNAL_SHOWN = 100
POLLS_SHOWN = 288

Point = tuple[float, float | None, float]


def read_view(state: StateReader) -> dict[str, Any]:
    topology = state.fact("topology", {"routers": [], "links": []})
    links = {(link["source"], link["port"]): link for link in topology["links"]}
    reserved: Counter[tuple[str, str]] = Counter()
    latest = {router: read_series(state, router, 24) for router in topology["routers"]}
    tunnels, shared = [], state.fact("shared", {})
    loads: dict[tuple[str, str], Counter[object]] = defaultdict(Counter)
    for row in state.tunnels():
        path, backup = (_walk(links, row.router, ports) for ports in (row.path, row.backup))
        risk = shared.get(f"{row.router}:{row.name}")
        reserved.update(dict.fromkeys(path if risk else {*path, *backup}, row.bandwidth))
        for end in backup if risk else ():
            loads[end].update(dict.fromkeys(_failures(links, path, risk), row.bandwidth))
        points = latest.get(row.router, {}).get(row.name)
        cut = not backup and not all(links[end]["up"] for end in path)
        problem = row.problem or "a link of its path is down" * cut
        tunnels.append(
            {
                "router": row.router,
                "name": row.name,
                "state": "down" if problem else "up",
                "bandwidth": row.bandwidth,
                "path": [links[end]["target"] for end in path],
                "traffic": points[-1][1] if points else None,
                "problem": problem,
                "description": row.description,
            }
        )
    reserved.update({end: max(load.values(), default=0) for end, load in loads.items()})
    return {
        "network": state.fact("network", ""),
        "time": state.last_time(),
        "routers": topology["routers"],
        "links": [link | {"reserved": reserved[end]} for end, link in links.items()],
        "tunnels": tunnels,
        "journal": [asdict(one) | {"lines": lines} for one, lines in state.journal(JOURNAL_SHOWN)],
    }


def _failures(
    links: dict[tuple[str, str], dict[str, Any]], path: list[tuple[str, str]], risk: str
) -> list[object]:
    spans = [frozenset([end, (links[end]["target"], links[end]["target_port"])]) for end in path]
    return [*spans, *(router for router, _ in path[1:] if risk == "router")]


def read_series(
    state: StateReader, router: str, polls: int = POLLS_SHOWN
) -> dict[str, list[Point]]:
    """Each tunnel's recent (time, traffic or None, reservation)."""
    series: dict[str, list[Point]] = defaultdict(list)
    for row in state.samples(router=router, last=polls):
        for name, rate, size in zip(
            row.tunnels, row.rates.tolist(), row.reserved.tolist(), strict=True
        ):
            series[name].append((row.time, None if math.isnan(rate) else rate, size))
    return series


def _walk(
    links: dict[tuple[str, str], Any], router: str, ports: list[str]
) -> list[tuple[str, str]]:
    ends = []
    for port in ports:
        if (router, port) not in links:
            return []
        ends.append((router, port))
        router = links[router, port]["target"]
    return ends
