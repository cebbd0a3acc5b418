"""The smallest vm lab, for tests of starting and ending one."""

from pathlib import Path

from mutant.files.labstate import lab_folder

PAIR = """
name: pair
routers: {a: {loopback: 10.255.0.1}, b: {loopback: 10.255.0.2}}
links: [{ends: ["a:eth1", "b:eth1"], capacity: 1G}]
"""


def guests(name):
    """Processes that work in the folder of a lab whose name begins so."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            command = (process / "cmdline").read_text()
        except OSError:
            continue
        if f"{lab_folder(name)}" in command and "qemu-system" in command:
            found.append(int(process.name))
    return found
