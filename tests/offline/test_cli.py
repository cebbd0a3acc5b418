import subprocess
import sys

import pytest

from tests.support.tools import DIAMOND, edited, mutant

HEAVY = "apscheduler jinja2 matplotlib netmiko networkx numpy paramiko pydantic pysnmp rich yaml"


@pytest.mark.parametrize("words", [["--help"], ["lab", "--help"], ["run", "--help"]])
def test_help_loads_no_heavy_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "mutant", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "Usage" in done.stdout
    assert "typer" in loaded
    # Typer itself loads pydantic once it has a subcommand to parse.
    assert loaded & set(HEAVY.split()) <= ({"pydantic"} if len(words) > 1 else set())


def test_check_and_render_work_offline():
    assert mutant("check", DIAMOND).stdout == "OK: 4 routers, 4 links, 2 tunnels\n"
    assert mutant("render", DIAMOND).stdout.count("\nrouter ospf\n") == 4
    assert "Tunnel" not in mutant("render", DIAMOND, "--router", "p1").stdout


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["check", "absent.yml"], 2, "absent.yml: No such file"),
        (["render", DIAMOND, "--router", "pe3"], 2, 'Did you mean "pe2"?'),
        (["status", DIAMOND], 1, "the lab diamond is not running"),
        (["lab", "traffic", DIAMOND, "pe1:Tunnel1", "--rate", "1T"], 2, "10k to 1G"),
        (["lab", "fail", DIAMOND, "p1", "p2"], 2, "no link joins p1 and p2"),
        (["lab", "down", "../diamond"], 2, "No such file"),
    ],
)
def test_errors_go_to_stderr_with_their_status(words, status, message):
    done = mutant(*words, status=status)
    assert done.stdout == ""
    assert message in done.stderr


def test_an_unreachable_router_is_status_one(tmp_path):
    from mutant.lab.host import free_ports

    ssh = f"ssh: {{username: u, password: hunter2, port: {free_ports(1)[0]}}}"
    path = tmp_path / "net.yml"
    path.write_text(edited(DIAMOND.read_text(), ("igp: ospf", f"host: 127.0.0.1\n  {ssh}")))
    said = mutant("plan", path, status=1).stderr
    assert said.count("cannot reach 127.0.0.1") == 4
    assert "hunter2" not in said


def test_debug_shows_the_traceback():
    done = subprocess.run(
        [sys.executable, "-m", "mutant", "check", "no", "--debug"], capture_output=True
    )
    assert b"Traceback" in done.stderr
