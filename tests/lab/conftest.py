import pytest

from mutant.lab.image import router_image
from tests.support.pair import PAIR
from tests.support.tools import mutant


@pytest.fixture
def pair(tmp_path):
    path = tmp_path / "pair.yml"
    path.write_text(PAIR)
    yield path
    mutant("lab", "down", path)


@pytest.fixture
def no_saved_guests(tmp_path, monkeypatch):
    """A cache that has the router image alone. Gives the folder where guests will be saved."""
    image, cache = router_image(), tmp_path / "cache"
    cache.mkdir()
    (cache / image.name).symlink_to(image)
    monkeypatch.setenv("MUTANT_CACHE", str(cache))
    monkeypatch.setenv("MUTANT_ACCEL", "tcg")
    return cache / "guests"
