"""Starting and ending labs, and the demo."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mutant.files.labstate import lab_folder, running_lab
from tests.support.demo import assert_the_simulator_agrees
from tests.support.pair import PAIR, guests
from tests.support.tools import MUTANT, edited, eventually, mutant


def test_a_second_lab_runs_beside_the_first_and_leaves_nothing_behind(bed, pair):
    assert "not running" in mutant("plan", pair, status=1).stderr
    mutant("lab", "up", pair)
    (pid,) = guests("pair")
    assert "already running" in mutant("lab", "up", pair).stderr
    routers = json.loads(mutant("lab", "status", pair, "--json").stdout)["routers"]
    assert [(one["name"], one["problem"]) for one in routers] == [("a", ""), ("b", "")]
    assert all(not one.problem for one in bed.lab.status())

    assert re.search(r"^Uid:\s+[1-9]", Path(f"/proc/{pid}/status").read_text(), re.M)
    ports = {f"{one[key]:04X}" for one in routers for key in ("ssh_port", "snmp_port")}
    tables = "".join(Path(f"/proc/net/{kind}").read_text() for kind in ("tcp", "udp"))
    bound = re.findall(r"^ *\d+: (\w+):(\w+) 0+:0000 ", tables, re.M)
    assert {(host, port) for host, port in bound if port in ports} == {
        ("0100007F", p) for p in ports
    }
    for name in ("key", "snmp.conf"):
        assert (lab_folder("pair") / name).read_text() != (bed.lab.folder / name).read_text()
        assert (lab_folder("pair") / name).stat().st_mode & 0o077 == 0

    script = 'echo "$0"; echo oops >&2; exit 7'
    done = mutant("lab", "exec", pair, "a", "--", "sh", "-c", script, "$(id) --debug", status=7)
    assert (done.stdout, done.stderr) == ("$(id) --debug\n", "oops\n")
    routes = mutant("lab", "exec", pair, "a", "--", "ip", "route").stdout
    assert re.fullmatch(r"198\.19\.255\.0/24 dev eth0 .*\n", routes)
    ssh = ["ssh", "-F", lab_folder("pair") / "ssh_config", "b", "hostname"]
    assert subprocess.run(ssh, capture_output=True, text=True, input="").stdout == "b\n"

    show = ["lab", "exec", pair, "b", "--", "cat", "/sys/class/net/eth1/operstate"]
    mutant("lab", "fail", pair, "a", "b")
    assert mutant(*show).stdout == "down\n"
    mutant("lab", "restore", pair, "a", "b")
    assert mutant(*show).stdout == "up\n"

    pair.write_text(edited(PAIR, ("b:eth1", "b:eth2")))
    assert "other routers, links or networks" in mutant("lab", "up", pair, status=1).stderr
    pair.write_text(edited(PAIR, ("capacity", "no longer valid")))
    mutant("lab", "down", pair)
    assert guests("pair") == []
    assert not lab_folder("pair").exists()
    assert bed.lab.running


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_is_left_running_when_a_start_is_cut_short(no_saved_guests, pair, how):
    with subprocess.Popen([*MUTANT, "lab", "up", pair], stderr=subprocess.PIPE, text=True) as up:
        console = lab_folder("pair") / "console.log"
        eventually(lambda: console.exists() and "Linux" in console.read_text())
        assert guests("pair")
        up.send_signal(how)
        assert "Traceback" not in up.communicate()[1]
    eventually(lambda: not guests("pair"))
    assert running_lab("pair") is None


def test_a_guest_that_dies_while_starting_is_reported(no_saved_guests, pair):
    with subprocess.Popen([*MUTANT, "lab", "up", pair], stderr=subprocess.PIPE, text=True) as up:
        console = lab_folder("pair") / "console.log"
        eventually(lambda: console.exists() and "Linux" in console.read_text())
        os.kill(guests("pair")[0], signal.SIGKILL)
        assert "the lab did not start" in up.communicate()[1]
    assert up.returncode == 1
    assert not lab_folder("pair").exists()


def test_a_missing_qemu_is_named(pair):
    done = mutant("lab", "up", pair, status=1, env=os.environ | {"PATH": str(Path(sys.prefix))})
    assert "apt-get install qemu-system" in done.stderr


@pytest.mark.alone
def test_the_demo_tells_its_story_from_an_installed_wheel(installed, tmp_path):
    installed.take("wheel")
    done = installed.run("mutant", "demo", "--out", tmp_path / "out", cwd=tmp_path)
    moves = re.findall(r"(p\d) > pe2 \(moved\)", done.stdout)
    assert moves == ["p2", "p1"]
    lost = dict(re.findall(r"packets lost (\w+) .*\(([\d.]+)%\)", done.stdout))
    assert float(lost["by"]) == pytest.approx(17.3, abs=2)
    assert float(lost["with"]) < float(lost["by"]) / 3
    page = (tmp_path / "out/report.html").read_text()
    assert "<svg" in page
    assert "moves to p2 &gt; pe2" in page
    assert "://" not in page
    assert guests("demo-") == []
    assert_the_simulator_agrees(done.stdout, tmp_path / "out")
