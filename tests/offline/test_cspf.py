import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mutant import AdmissionError, Network
from mutant.control.decision import fit, whole_size
from mutant.routing.cspf import cspf, widest
from mutant.routing.database import Link, TEDatabase, cost
from mutant.routing.placement import place
from tests.support.tools import DIAMOND

NODES = list("abcde")
node = st.sampled_from(NODES)
edges = st.lists(st.tuples(node, node, st.integers(1, 4), st.integers(0, 9)), max_size=16)
requests = st.lists(st.tuples(st.integers(0, 4), node, node, st.integers(0, 6)), max_size=12)


@given(edges, requests)
def test_cspf_agrees_with_brute_force_and_never_overbooks(edges, requests):
    links = [Link(a, b, f"e{n}", metric, room) for n, (a, b, metric, room) in enumerate(edges)]
    database, held = TEDatabase(links, NODES), {}
    for tunnel, source, target, size in requests:
        if source == target:
            continue
        others = [one for key, one in held.items() if key != tunnel]
        left = {
            link: link.reservable - sum(s for s, path in others if link in path) for link in links
        }
        every = [
            [database.graph.edges[edge]["link"] for edge in path]
            for path in nx.all_simple_edge_paths(database.graph, source, target)
        ]
        widths = [min(left[link] for link in path) for path in every]
        fitting = [path for path, width in zip(every, widths, strict=True) if width >= size]
        path = cspf(database, source, target, size, tunnel)
        assert widest(database, source, target, tunnel) == max(widths, default=None)
        assert (path is None) == (not fitting)
        if path:
            assert list(path) in fitting
            assert (cost(path), len(path)) == min((cost(one), len(one)) for one in fitting)
            database.admit(tunnel, size, path)
            held[tunnel] = size, path
        assert all(database.reserved(link) <= link.reservable for link in links)
    for tunnel in held:
        database.release(tunnel)
    assert not any(map(database.reserved, links))


def test_a_refused_reservation_leaves_the_old_one():
    link = Link("a", "b", "e", reservable=10)
    database = TEDatabase([link])
    database.admit("t", 6, (link,))
    with pytest.raises(AdmissionError):
        database.admit("t", 11, (link,))
    assert database.reserved(link) == 6


@pytest.fixture
def resize():
    topology = Network.load(DIAMOND)._fleet.topology()
    ledger, tunnel = topology.database(), topology.nodes["pe1"].tunnels["Tunnel1"]
    place(topology, ledger, "pe1", tunnel, 10**6)

    def resize(size, bound=None):
        new, remark = fit(topology, ledger, "pe1", tunnel, int(size), bound)
        ledger.admit(("pe1", "Tunnel1"), new.bandwidth, new.path)
        return new.bandwidth, new.path[0].target, remark

    resize.tunnel = tunnel
    return resize


def test_a_resize_moves_out_and_back_and_takes_what_fits(resize):
    assert resize(10e6) == (10e6, "p1", "")
    assert resize(11e6) == (11e6, "p2", "")
    assert resize(50e6) == (
        30e6,
        "p2",
        "50M fits on no path, so it takes the largest size that does",
    )
    with pytest.raises(AdmissionError, match="50M fits on no path"):
        resize(50e6)
    assert resize(2e6) == (2e6, "p1", "")


def test_the_path_cost_bound_refuses_a_costlier_path(resize):
    with pytest.raises(AdmissionError, match=r"costs 40, over 1\.9 times 20"):
        resize(11e6, bound=1.9)
    assert resize(11e6, bound=2)[1] == "p2"


def test_sizes_are_whole_kilobits_within_the_max(resize):
    sizes = [whole_size(resize.tunnel, size) for size in (0, 1000.0000001, 1001, 3e7)]
    assert sizes == [0, 1000, 2000, 20_000_000]
