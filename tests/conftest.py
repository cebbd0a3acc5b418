import os
import shutil

import pytest
from hypothesis import settings

from mutant.lab.emulated.faults import FAULTS
from tests.support.install import install
from tests.support.testbed import ROUTERS, Bed, StandInBed

settings.register_profile(
    "seeded", derandomize=True, max_examples=100, deadline=None, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """Keep the tests' labs and locks apart from the user's. The image cache is shared."""
    os.environ["MUTANT_HOME"] = str(tmp_path_factory.mktemp("home"))
    os.environ.setdefault("MUTANT_LAB", "vm")


def _shares_the_lab(item):
    platform = getattr(item, "callspec", None) and "frr" in item.callspec.id
    in_contract = platform and item.path.name == "test_contract.py"
    return bool(in_contract or "running_bed" in getattr(item, "fixturenames", ()))


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "lab" and item.path.parent.parent.name == "tests":
            item.add_marker(pytest.mark.lab)
    # The shared lab comes last, so that its routers do not load the machine for the others.
    items.sort(key=lambda item: (item.get_closest_marker("lab") is not None, _shares_the_lab(item)))


@pytest.fixture(scope="session")
def running_bed(tmp_path_factory, own_home):
    bed = Bed(tmp_path_factory.mktemp("testbed"))
    with bed.lab:
        yield bed


@pytest.fixture
def bed(running_bed):
    """Real FRR, configured as testbed.yml says."""
    running_bed.network.apply(force=True)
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


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """An environment of its own, and the wheel and git repository to install MuTANT from."""
    return install(tmp_path_factory.mktemp("installed"))
