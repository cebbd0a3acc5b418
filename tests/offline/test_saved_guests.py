"""Which saved guests fit a start, and which make room. `tests/lab` resumes real ones."""

import os

from mutant.lab import saved_guest
from mutant.lab.saved_guest import SavedGuest, make_room


def test_those_unused_the_longest_make_room(tmp_path):
    for name, used in [("new", 30), ("old", 10), ("middle", 20)]:
        with (tmp_path / name).open("wb") as file:
            file.truncate(saved_guest.MAX_BYTES // 2)
        os.utime(tmp_path / name, (used, used))
    make_room(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {"new", "middle"}


def test_a_saved_guest_fits_only_the_same_command_routers_and_image(tmp_path, monkeypatch):
    monkeypatch.setenv("MUTANT_CACHE", str(tmp_path))
    image = tmp_path / "disk"
    image.touch()
    same = ["-smp", "2"], b"routers", [image]
    path = SavedGuest(*same)._path
    path.parent.mkdir()
    path.touch()
    assert SavedGuest(*same).exists
    assert not SavedGuest(["-smp", "1"], b"routers", [image]).exists
    assert not SavedGuest(["-smp", "2"], b"other routers", [image]).exists
    os.utime(image, (1, 1))
    assert not SavedGuest(*same).exists
