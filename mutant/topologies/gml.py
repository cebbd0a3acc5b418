"""GML, as the Topology Zoo writes it. networkx refuses its parallel links and repeated labels."""

import html
import re
from pathlib import Path

from mutant.errors import InputError
from mutant.topologies.graph import Graph, assemble
from mutant.topologies.records import Record, link_row, router_row

MAX_DEPTH = 20

_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]"]+|"')


def read_gml(path: Path, text: str, capacity: int | None) -> Graph:
    found: dict[tuple[str, ...], list[Record]] = {}
    keys: list[str] = []
    blocks, key, line, counted = [Record("", {})], "", 1, 0
    for match in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        token, here = match[0], f"{path}:{line}"
        if token.startswith("#"):
            continue
        if token == "]" and not key and keys:
            found.setdefault(tuple(keys), []).append(blocks.pop())
            keys.pop()
        elif not key and token[0].isalpha():
            key = token.lower()
        elif not key or token in ("]", '"'):
            raise InputError(f"{here}: not valid GML: {token[:40]} is out of place")
        elif token == "[":
            if len(keys) == MAX_DEPTH:
                raise InputError(f"{here}: nested deeper than the limit of {MAX_DEPTH} levels")
            blocks.append(Record(here, {}))
            keys.append(key)
            key = ""
        else:
            blocks[-1].values[key], key = html.unescape(token.strip('"')), ""
    if keys or key:
        raise InputError(f'{path}:{line}: the file ends inside "{key or keys[-1]}"')
    if len(graphs := found.get(("graph",), [])) != 1:
        raise InputError(f"{path}:1: it has {len(graphs)} graphs, not one")
    directed = graphs[0].text("directed") == "1"
    routers = [router_row(node) for node in found.get(("graph", "node"), [])]
    links = [link_row(edge, directed) for edge in found.get(("graph", "edge"), [])]
    return assemble(path, routers, links, capacity)
