import pytest

from tests.support.testbed import Bed


@pytest.fixture(scope="session")
def running_bed(tmp_path_factory, own_home):
    bed = Bed(tmp_path_factory.mktemp("testbed"))
    with bed.lab:
        yield bed


@pytest.fixture
def bed(running_bed):
    """The test bed, configured as testbed.yml says."""
    if running_bed.network.apply(force=True):
        running_bed.converged()
    yield running_bed
    running_bed.hang_up()
