import pytest

from mutant import AdmissionError, Network
from mutant.control.decision import fit, whole_size
from mutant.routing.database import TEDatabase
from mutant.routing.layout import Layout
from mutant.routing.links import Link
from mutant.routing.placement import place
from tests.support.tools import DIAMOND


def test_a_refused_reservation_leaves_the_old_one():
    link = Link("a", "b", "e", reservable=10)
    database = TEDatabase(Layout([link]))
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
