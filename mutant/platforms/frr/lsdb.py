"""OSPF's link-state database, from which ospfd derives its TE database and sometimes errs.

A link that comes back is advertised under a new opaque id. If the old advertisement is flushed
after that, ospfd drops the link's label from its TE database, until a refresh half an hour later.
"""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

SHOW = "show ip ospf database opaque-area json"
# ospfd keeps its other mpls-te settings, and pathd its policies, so no packet is lost.
REBUILD = ["router ospf", "no mpls-te", "mpls-te on", "exit"]
# A router's own failed link leaves its TE database only when the flushed advertisement expires,
# by default after a minute. The running configuration never shows this line.
EXPIRE_SOON = ["router ospf", "ospf maxage-delay 1", "exit"]
MAX_AGE = 3600


class Advertised(NamedTuple):
    """`links` are the sending addresses that have labels. While flushed advertisements `linger`,
    a rebuilt TE database would take them for live ones."""

    links: set[str]
    linger: bool


def advertised(reply: str) -> Advertised:
    try:
        found = list(_link_advertisements(json.loads(reply[reply.index("{") :])))
    except ValueError:
        found = []
    live = [link for age, link in found if age < MAX_AGE]
    labelled = {link.get("linkData") for link in live if link.get("adjacencySID")}
    return Advertised(labelled, len(live) < len(found))


def _link_advertisements(data: Any) -> Iterator[tuple[int, Any]]:
    if isinstance(data, dict) and data.get("opaqueType", "").startswith("Extended Link"):
        yield data["lsaAge"], data.get("opaqueValues", {}).get("extendedLink", {})
    elif isinstance(data, dict | list):
        for part in data.values() if isinstance(data, dict) else data:
            yield from _link_advertisements(part)
