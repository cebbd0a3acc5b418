"""Reads a topology in whichever format it is."""

import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from mutant.errors import InputError
from mutant.model.files import read_bytes
from mutant.model.inventory import load_inventory
from mutant.model.text import located
from mutant.model.units import parse_rate
from mutant.routing.placement import is_left_to_router, pinned_request
from mutant.routing.topology import Topology
from mutant.topologies import repetita
from mutant.topologies.gml import read_gml
from mutant.topologies.graph import Graph, LinkRow, RouterRow, assemble
from mutant.topologies.nodelink import read_node_link
from mutant.topologies.sheet import Sheet
from mutant.traces.table import read_text

MAX_BYTES = 32 * 2**20

_COLUMNS = {
    "a": ("from", "source", "src", "node_a"),
    "b": ("to", "target", "dst", "dest", "destination", "node_b"),
    "capacity": ("bandwidth", "speed"),
    "metric": ("weight", "cost"),
    "length": ("distance",),
    "attributes": (),
    "domain": ("area",),
    "capacity_back": (),
    "metric_back": (),
}


def read_topology(source: str | Path, *, capacity: str | float | None = None) -> Graph:
    """A file, or `topohub:KEY`. `capacity` is for the links that have none."""
    path, speed = _locate(str(source)), None if capacity is None else parse_rate(capacity)
    if re.match(rb"[\x00\xef\xbb\xbf\xfe\xff\s]*<", read_bytes(path, MAX_BYTES)):
        from mutant.topologies.graphml import read_graphml

        return read_graphml(path, MAX_BYTES, speed)
    text, kind = read_text(path, MAX_BYTES), path.suffix.lower()
    if kind in (".yml", ".yaml") or re.search(r"(?im)^routers *:", text):
        return _read_inventory(path)
    if text.lstrip().startswith("{"):
        return read_node_link(path, text, speed)
    if kind == ".json":
        raise InputError(f'{path}:1: node-link JSON is an object with "nodes" and "edges"')
    if kind == ".gml" or re.search(r"(?im)^[ \t]*graph\s*\[", text):
        return read_gml(path, text, speed)
    if kind == ".graph" or re.match(r"(?i)\s*nodes +\d", text):
        return repetita.read_graph(path, text, speed)
    return _read_csv(path, text, speed)


def _locate(source: str) -> Path:
    if not source.startswith("topohub:"):
        return Path(source)
    key = source.removeprefix("topohub:")
    try:
        path = Path(str(files("topohub")), "data", f"{key}.json")
    except ModuleNotFoundError:
        raise InputError(f"{source} needs topohub: pip install topohub") from None
    if not re.fullmatch(r"\w[\w-]*(/\w[\w.-]*)+", key) or not path.is_file():
        raise InputError(f'topohub has no "{key}"; a key looks like sndlib/abilene')
    return path


def _read_csv(path: Path, text: str, capacity: int | None) -> Graph:
    numeric = ["capacity", "metric", "length", "capacity_back", "metric_back"]
    sheet, routers, links = Sheet(path, text, _COLUMNS, numeric), dict[str, RouterRow](), []
    for row in sheet.rows:
        with sheet.at(row):
            link = LinkRow(
                *(sheet.need(row, "a"), sheet.need(row, "b"), sheet.origin(row)),
                sheet.rate(row, "capacity"),
                sheet.number(row, "metric"),
                sheet.number(row, "length"),
                sheet.whole(row, "attributes") or 0,
                sheet.cell(row, "domain"),
            )
            speed, metric = sheet.rate(row, "capacity_back"), sheet.number(row, "metric_back")
        for end in (link.a, link.b):
            routers.setdefault(end, RouterRow(end, link.origin))
        link.one_way = speed is not None or metric is not None
        links.append(link)
        if link.one_way:
            back = replace(link, a=link.b, b=link.a)
            back.capacity = link.capacity if speed is None else speed
            back.metric = link.metric if metric is None else metric
            links.append(back)
    graph = assemble(path, list(routers.values()), links, capacity)
    graph.notes += sheet.notes
    return graph


def _read_inventory(path: Path) -> Graph:
    """Its requests are its tunnels, in the order in which `apply` places them."""
    inventory = load_inventory(path)
    topology = Topology(inventory.nodes.values(), inventory.folder)
    graph = Graph(list(topology.nodes), topology.links, folder=inventory.folder)
    database = topology.database()
    tunnels = [
        (head, one) for head, node in topology.nodes.items() for one in node.tunnels.values()
    ]
    for head, tunnel in sorted(tunnels, key=lambda pair: (not pair[1].path, pair[1].setup)):
        if is_left_to_router(topology, tunnel) or (head, tunnel.name) not in topology.requests:
            graph.notes.append(f"{head}:{tunnel.name} is left out: its path is not known here")
            continue
        try:
            request = pinned_request(topology, database, head, tunnel, tunnel.bandwidth)
        except InputError as error:
            raise InputError(located(tunnel.origin, f"tunnel {tunnel.name}: {error}")) from None
        database.book((head, tunnel.name), tunnel.bandwidth, request.pinned, request.pinned_backup)
        graph.requests.append(request)
    return graph
