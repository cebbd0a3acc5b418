"""The namespaces lab needs MPLS in the kernel, so it is run inside the vm lab's guest."""

import io
import json
import re
import shlex
import sys
import tarfile
from pathlib import Path

import pytest

from mutant.lab import qemu
from mutant.lab.image import router_image
from mutant.lab.process import Tethered
from tests.support.guest_python import add_python
from tests.support.tools import eventually

INSIDE = Path(__file__).with_name("inside_the_guest.py")
# The guest's own files lie over this machine's, which so add only Python and MuTANT.
GUEST = """
set -e
modprobe -a virtio_rng bridge veth dummy overlay loop
mkdir -p /run/upper /run/work /run/both
mount -t overlay -o lowerdir=/:/run/lab/host,upperdir=/run/upper,workdir=/run/work overlay /run/both
cd /run/both
for special in proc sys dev; do mount --rbind /$special $special; done
mkdir -p cache/{image}
ln -s /dev/vdb cache/{image}/disk.ext2
ip link set lo up
ping -q -i 86400 127.0.0.1 >/dev/null &  # As in labs/vm/guest.sh.
MUTANT_CACHE=/cache MUTANT_HOME=/state chroot . {python} {script} || true
echo "guest: done"
sleep 60
"""


@pytest.mark.xdist_group("ospf")
def test_the_namespaces_lab_runs_real_routers_and_leaves_nothing_behind(tmp_path):
    image = router_image()
    words = {"image": image.name, "python": sys.executable, "script": str(INSIDE)}
    script = GUEST.format(**{key: shlex.quote(word) for key, word in words.items()}).encode()
    with tarfile.open(tmp_path / "lab.tar", "w", dereference=True) as archive:
        entry = tarfile.TarInfo("guest.sh")
        entry.size = len(script)
        archive.addfile(entry, io.BytesIO(script))
        add_python(archive, INSIDE, tmp_path)
    command = qemu.command(image, tmp_path, "tcg", {}, qemu.processors())
    command[command.index("-m") + 1] = "2500"
    command[command.index("-cpu") + 1] = "max"  # numpy needs more than the plainest processor.
    console = tmp_path / "console.log"
    console.touch()
    guest = Tethered(command, tmp_path / "qemu.log")
    try:
        eventually(
            lambda: "guest: done" in console.read_text(errors="replace") or not guest.alive, 900
        )
    finally:
        guest.kill()
        (tmp_path / "lab.tar").unlink()
    said = console.read_text(errors="replace")
    assert (told := re.search(r"guest: (\{.*\})", said)), said[-4000:]
    assert json.loads(told[1]) == {
        "kind": "namespaces",
        "default routes": "",
        "lost": 0,
        "dropped at twice the capacity": pytest.approx(0.5, abs=0.15),
        "paths": [["east"], ["hub", "east"]],
        "left": [],
    }
