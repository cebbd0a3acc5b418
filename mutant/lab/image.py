"""Builds the router image, once, into the cache."""

import hashlib
import logging
import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from filelock import FileLock, Timeout

from mutant.errors import LabError
from mutant.files.storage import cache_folder
from mutant.lab.host import Obstacle, architecture, missing

RECIPES = Path(str(files("mutant.labs")))
SUITE = "trixie"
# The kernel could boot from NVMe without a module, but QEMU cannot save a guest that has NVMe.
_MAKE_INITRD = "mktirfs --auto-modules=no --microcode=no --include-modules=virtio_blk -o /initrd"

log = logging.getLogger(__name__)


def image_obstacles() -> list[Obstacle]:
    try:
        built = _guest_folder(router_packages()).is_dir()
    except LabError as error:
        return [Obstacle(str(error), "use the emulated lab")]
    return [] if built else missing(mmdebstrap="mmdebstrap", genext2fs="genext2fs", mount="mount")


def router_packages() -> list[str]:
    return (RECIPES / "image/packages.txt").read_text().split()


def router_image() -> Path:
    """The folder that holds `kernel`, `initrd` and `disk.ext2`."""
    return guest_image(router_packages())


def guest_image(packages: list[str], keep: Sequence[str] = ()) -> Path:
    """As `router_image`, with these packages. The files in `keep` are copied to the folder too."""
    copied = ["/kernel", "/initrd", *keep]
    options = [
        "--variant=apt",
        "--format=ext2",
        f"--include={','.join(_with_kernel(packages))}",
        f"--customize-hook=upload {shlex.quote(str(RECIPES / 'image/init'))} /init",
        '--customize-hook=chmod 755 "$1/init" && cp "$1"/boot/vmlinu?-* "$1/kernel"',
        f'--customize-hook=chroot "$1" {_MAKE_INITRD} "$(ls "$1/usr/lib/modules")"',
        '--customize-hook=cd "$1/etc" && rm -f ssh/ssh_host_* resolv.conf apt/apt.conf.d/99mm*',
        *(f"--customize-hook=download {path} {Path(path).name}" for path in copied),
    ]
    return build_once(_guest_folder(packages), SUITE, "disk.ext2", options)


def _with_kernel(packages: list[str]) -> list[str]:
    """The cloud kernel has MPLS."""
    return [*packages, "kmod", "tiny-initramfs", f"linux-image-cloud-{architecture().debian}"]


def _guest_folder(packages: list[str]) -> Path:
    return folder_for(f"{SUITE} {_with_kernel(packages)} {(RECIPES / 'image/init').read_text()}")


def folder_for(recipe: str) -> Path:
    """Where an image is kept. A changed recipe gets another folder."""
    return cache_folder() / f"image-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"


def build_once(folder: Path, suite: str, target: str, options: list[str]) -> Path:
    """Have mmdebstrap write the file `target` in a folder, unless the folder is there."""
    if folder.is_dir():
        return folder
    lock = FileLock(folder.with_suffix(".lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Waiting for another process to build the router image")
        lock.acquire()
    draft = folder.with_suffix(".draft")
    try:
        if not folder.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            _build(draft, suite, target, options)
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        lock.release()
    return folder


def _build(folder: Path, suite: str, target: str, options: list[str]) -> None:
    command = [
        "mmdebstrap",
        f"--architectures={architecture().debian}",
        *(f"--dpkgopt=path-exclude=/usr/share/{name}/*" for name in ("doc", "man", "locale")),
        *(f"--aptopt={option}" for option in _apt_options()),
        *options,
        suite,
        target,
        *_sources(suite),
    ]
    log.info("Building the router image in %s. This takes a minute or two, once.", folder.parent)
    record, began = folder.with_suffix(".log"), time.monotonic()
    with (
        record.open("w") as file,
        subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"INITRD": "No"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        ) as build,
    ):
        assert build.stdout
        try:
            for line in build.stdout:
                file.write(line)
                if re.match(r"I: (running apt|download|extract|install|creating)", line):
                    log.info("  %3.0f s  %s", time.monotonic() - began, line[3:].strip(" .\n"))
        except BaseException:
            os.killpg(build.pid, 15)
            build.communicate()
            raise
    if build.returncode:
        errors = [line for line in record.read_text().splitlines() if line.startswith("E: ")]
        raise LabError("\n".join([f"the router image did not build; see {record}", *errors[:4]]))


def _ask(*command: str) -> str:
    if shutil.which(command[0]) is None:
        return ""
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def _sources(suite: str) -> list[str]:
    """This machine's own Debian mirror, which may be the only one in reach; else the default."""
    mirror = os.environ.get("MUTANT_DEBIAN_MIRROR")
    if not mirror:
        targets = _ask("apt-get", "indextargets", "--format", "$(LABEL) $(REPO_URI)")
        mirror = next(iter(re.findall(r"^Debian (https?://\S+)$", targets, re.MULTILINE)), None)
    return [f"deb {mirror} {suite} main"] if mirror else []


def _apt_options() -> list[str]:
    wanted = r'^Acquire::(?:https?::Proxy|Check-Valid-Until|Check-Date) ".+";$'
    return re.findall(wanted, _ask("apt-config", "dump"), re.MULTILINE | re.IGNORECASE)
