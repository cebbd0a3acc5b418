"""A vm lab that starts from the guest that an earlier start saved."""

import os
import signal
import subprocess
import time

from mutant import Lab
from mutant.files.labstate import lab_folder, running_lab
from tests.support.pair import guests
from tests.support.tools import MUTANT, eventually, mutant


def has_booted():
    return "Linux version" in (lab_folder("pair") / "console.log").read_text()


def secrets(lab):
    """A line of the routers' host key, the user's public key, and the SNMP community."""
    keys = "/etc/mutant-node/keys"
    return {
        lab.exec("a", ["sed", "-n", "4p", f"{keys}/ssh_host_key"]).stdout.strip(),
        lab.exec("a", ["cat", f"{keys}/authorized_keys"]).stdout.split()[1],
        (lab.folder / "snmp.conf").read_text().split()[1],
    }


def test_a_later_start_resumes_blank_routers_with_new_secrets(no_saved_guests, pair):
    with Lab(pair) as lab:
        assert has_booted()
        first = secrets(lab)
        lab.network.apply()
        assert not lab.network.plan()
        lab.exec("a", ["touch", "/left-behind"])
    (saved,) = no_saved_guests.iterdir()
    assert no_saved_guests.stat().st_mode & 0o077 == 0
    content = saved.read_bytes()
    assert b"MUTANT_INTERFACES" in content
    assert [secret for secret in first if secret.encode() in content] == []

    with Lab(pair) as lab:
        assert not has_booted()
        assert not secrets(lab) & first
        assert "reseeded due to virtual machine fork" in lab.exec("a", ["dmesg"]).stdout
        before = time.time()
        assert before - 2 < float(lab.exec("a", ["date", "+%s.%N"]).stdout) < time.time() + 2
        assert lab.exec("a", ["test", "-e", "/left-behind"]).returncode == 1
        assert lab.network.plan()
        lab.network.apply()
        ping = ["ping", "-c", "1", "-W", "1", "10.255.0.2"]
        eventually(lambda: lab.exec("a", ping).returncode == 0)
    assert saved.read_bytes() == content

    with subprocess.Popen([*MUTANT, "lab", "up", pair], stderr=subprocess.PIPE, text=True) as up:
        eventually(lambda: guests("pair"))
        up.send_signal(signal.SIGINT)
        assert "Traceback" not in up.communicate()[1]
    eventually(lambda: not guests("pair"))
    assert running_lab("pair") is None

    os.truncate(saved, len(content) // 2)
    assert "so a new one is booted" in mutant("lab", "up", pair).stderr
    assert has_booted()
    assert not saved.exists()
    assert len(guests("pair")) == 1
