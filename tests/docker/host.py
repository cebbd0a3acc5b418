"""A QEMU guest with a real Docker engine and MPLS. The engine listens on a loopback port."""

import io
import shlex
import subprocess
import sys
import tarfile
from pathlib import Path

from mutant.lab import clab_program, containerlab, qemu
from mutant.lab.credentials import Credentials, Endpoint
from mutant.lab.host import free_ports
from mutant.lab.image import RECIPES, router_image
from mutant.lab.process import Tethered
from mutant.lab.shared_kernel import FIRST_HOST, await_routers
from tests.docker.images import host_image, plain_frr
from tests.support.guest_python import add_python
from tests.support.tools import eventually

GUEST = Path(__file__).with_name("guest.sh")
# Of the router's disk, a container has no use for these.
NOT_IMPORTED = "boot kernel usr/lib/modules var/lib/apt var/cache usr/lib/*/gconv usr/lib/*/perl*"
WITH_PYTHON = """
mkdir -p /run/upper /run/work /run/both
mountpoint -q /run/both ||
    mount -t overlay -o lowerdir=/:/tmp/host,upperdir=/run/upper,workdir=/run/work overlay /run/both
MUTANT_HOME=/tmp/state unshare --mount sh -ec '
    for shared in proc sys dev tmp run; do mount --rbind /$shared /run/both/$shared; done
    exec chroot /run/both "$@"' sh"""


class DockerHost:
    def __init__(self, folder, processors=None):
        self.folder, self.image = folder, host_image()
        self._processors = processors or qemu.processors()
        self._ssh_port, self._engine_port = free_ports(2)
        self._imported = set()
        (folder / "bin").mkdir()
        (folder / "bin/docker").symlink_to(self.image / "docker")
        self.address = f"tcp://127.0.0.1:{self._engine_port}"

    def start(self):
        credentials = Credentials(["guest"])
        endpoint = Endpoint("127.0.0.1", self._ssh_port, 0)
        credentials.write_client_files(self.folder, {"guest": endpoint})
        files = {
            "guest.sh": GUEST.read_text(),
            "ssh_host_key": credentials.host_keys["guest"].private,
            "authorized_keys": credentials.user_key.public,
        }
        (self.folder / "lab.tar").write_bytes(archive(files, mode=0o600))
        logs = [self.folder / "qemu.log", self.folder / "console.log"]
        logs[1].touch()
        self.process = Tethered(self._command(), logs[0])
        await_routers(self.process, logs, 1, lambda said, waited: None)
        eventually(lambda: self.docker("version", check=False), 300)

    def stop(self):
        self.process.kill()

    def docker(self, *words, check=True, **options):
        """Run the client on this machine, which is far quicker than in the guest."""
        command = [self.image / "docker", "--host", self.address, *words]
        return _output(command, check, **options)

    def run(self, script, check=True, **options):
        """Run a shell script in the guest."""
        login = ["ssh", "-F", self.folder / "ssh_config", "guest"]
        return _output([*login, f"set -e; {script}"], check, **options)

    def write(self, folder, files):
        self.run(f"mkdir -p {folder}; tar -xC {folder}", input=archive(files))

    def plain_frr(self, version):
        """The name of an image that has this version of FRR, and no sshd or snmpd."""
        name = f"plain-frr:{version}"
        if name not in self._imported:
            start = 'CMD ["/usr/lib/frr/docker-start"]'
            self.docker("import", "--change", start, plain_frr(version), name)
            self._imported.add(name)
        return name

    def router_image(self):
        """MuTANT's own image. No registry can be reached, so its tree is the vm lab's disk."""
        if containerlab.IMAGE not in self._imported:
            scripts = {one.name: one.read_text() for one in (RECIPES / "node").glob("*.sh")}
            self.write("/tmp/scripts/etc/mutant-node", scripts)
            excluded = shlex.join(f"--exclude=./{path}" for path in NOT_IMPORTED.split())
            changes = [
                '--change=CMD ["sh", "/etc/mutant-node/start.sh"]',
                f"--change=LABEL {containerlab.RECIPE_LABEL}={containerlab.recipe_digest()}",
            ]
            self.run(
                "mount -o ro /dev/vdc /mnt; "
                f"tar -c {excluded} -C /mnt . -C /tmp/scripts ./etc/mutant-node | "
                f"docker import {shlex.join(changes)} - {containerlab.IMAGE}"
            )
            self._imported.add(containerlab.IMAGE)
        return containerlab.IMAGE

    def install_containerlab(self):
        """Copy it in from this machine, where it must never run."""
        content = Path(clab_program.find()).read_bytes()
        self.run("cat >/tmp/containerlab; chmod 755 /tmp/containerlab", input=content)
        self.run("ln -sf /tmp/containerlab /usr/bin/containerlab")

    def run_python(self, script):
        """Run a script with this machine's Python and MuTANT, beneath the guest's own files."""
        content = io.BytesIO()
        with tarfile.open(fileobj=content, mode="w", dereference=True) as tar:
            add_python(tar, script, self.folder)
        self.run("tar -xC /tmp", input=content.getvalue())
        return self.run(f"{WITH_PYTHON} {shlex.join([sys.executable, str(script)])}")

    def _command(self):
        command = qemu.command(self.image, self.folder, "tcg", {}, self._processors)
        guest = qemu.MANAGEMENT[FIRST_HOST]
        ports = {self._ssh_port: 22, self._engine_port: 2375}
        forwards = [f"hostfwd=tcp:127.0.0.1:{ours}-{guest}:{its}" for ours, its in ports.items()]
        command[command.index("-netdev") + 1] += f",restrict=on,{','.join(forwards)}"
        command[command.index("-m") + 1] = "4000"
        if clab_program.find():  # MuTANT itself will run there, and numpy needs more instructions.
            command[command.index("-cpu") + 1] = "max"
        root = next(place for place, word in enumerate(command) if "disk.ext2" in word)
        command[root] = command[root].replace("readonly=on", "snapshot=on")
        router_disk = qemu.escaped(router_image() / "disk.ext2")
        return [*command, "-drive", f"file={router_disk},if=virtio,format=raw,readonly=on"]


def archive(files, mode=0o644):
    """A tar file of these texts, by name."""
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as tar:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(text.encode()), mode
            tar.addfile(entry, io.BytesIO(text.encode()))
    return content.getvalue()


def _output(command, check, input=b"", timeout=1800):
    """What a command printed; nothing if it failed and may."""
    done = subprocess.run(command, input=input, capture_output=True, timeout=timeout)
    assert not (check and done.returncode), (done.stdout + done.stderr).decode()[-6000:]
    return "" if done.returncode else done.stdout.decode()
