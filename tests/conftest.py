import os
import shutil

import pytest
from hypothesis import settings

from mutant.lab.emulated.faults import FAULTS
from tests.support.testbed import ROUTERS, Bed, StandInBed

settings.register_profile(
    "seeded", derandomize=True, max_examples=100, deadline=None, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """Keep the tests' labs and locks apart from the user's. The image cache is shared."""
    os.environ["MUTANT_HOME"] = str(tmp_path_factory.mktemp("home"))


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "lab" and item.path.parent.parent.name == "tests":
            item.add_marker(pytest.mark.lab)
    items.sort(key=lambda item: item.get_closest_marker("lab") is not None)


@pytest.fixture(scope="session")
def running_bed(tmp_path_factory, own_home):
    bed = Bed(tmp_path_factory.mktemp("testbed"))
    with bed.lab:
        yield bed


@pytest.fixture
def bed(running_bed):
    """Real FRR, configured as testbed.yml says."""
    if running_bed.network.apply(force=True):
        running_bed.converged()
    yield running_bed
    running_bed.hang_up()


@pytest.fixture(scope="session")
def running_stand_ins(tmp_path_factory, own_home):
    bed = StandInBed(tmp_path_factory.mktemp("stand-ins"), "stand-ins")
    with bed.lab:
        yield bed


@pytest.fixture
def blank_ios(running_stand_ins):
    """IOS stand-ins as delivered."""
    bed = running_stand_ins
    for router in ROUTERS:
        for fault in FAULTS.keys() - {"reboot"}:
            bed.lab.fault(router, fault, 0)
        bed.lab.fault(router, "reboot")
    shutil.rmtree(bed.lab.folder / "records", ignore_errors=True)
    bed.transport = "ssh"
    bed.network = bed.load()
    yield bed
    bed.hang_up()


@pytest.fixture
def ios(blank_ios):
    """IOS stand-ins, configured as testbed.yml says."""
    blank_ios.network.apply()
    return blank_ios
