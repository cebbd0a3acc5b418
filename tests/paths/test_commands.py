import csv
import json

import pytest

from tests.support.tools import DIAMOND, mutant


@pytest.fixture
def files(tmp_path):
    (tmp_path / "net.csv").write_text(
        "a,b,capacity_bps,metric\nx,y,10,1\nx,y,6,2\nx,z,4,1\nz,y,4,1\n"
    )
    (tmp_path / "r.csv").write_text("from,to,bandwidth\nx,y,3\nx,y,9\nx,y,6\ny,z,1\n")
    return tmp_path / "net.csv", tmp_path / "r.csv"


def test_route_compares_algorithms_with_the_bound(files):
    words = ["-a", "cspf,ksp", "-a", "inverse-capacity", "--set", "k=1", "--bound"]
    result = json.loads(mutant("route", *files, *words, "--json").stdout)
    assert result["bound"] == 19
    assert [(one["algorithm"], one["accepted_bandwidth"]) for one in result["results"]] == [
        ("cspf", 10),
        ("ksp", 10),
        ("inverse-capacity", 10),
    ]
    assert "52.6%" in mutant("route", *files, "--bound").stdout


def test_paths_are_written_and_whatif_begins_on_them(files, tmp_path):
    out = tmp_path / "paths.csv"
    mutant("route", *files, "--protection", "dedicated", "--paths", out)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["path"], row["backup"]) for row in rows[:2]] == [("x>y", "x>y"), ("", "")]
    assert (rows[0]["path_links"], rows[0]["backup_links"]) == ("1", "2")
    out.write_text("from,to,bandwidth,name,path\nx,y,3,far,x>z>y\nx,y,9,refused,\n")
    assert "router z: far moves to x > y" in mutant("whatif", files[0], out, "--details").stdout


def test_whatif_takes_an_inventory():
    failures = json.loads(mutant("whatif", DIAMOND, "--fail", "routers", "--json").stdout)[
        "failures"
    ]
    assert failures[1]["failed"] == "p1"
    assert failures[1]["moved"]["pe1:Tunnel1"] == ["pe1", "p2", "pe2"]


def test_topology_summarises_and_draws(files, tmp_path):
    done = mutant("topology", files[0], "--json", "--draw", tmp_path / "map.svg")
    summary = json.loads(done.stdout)
    assert (summary["nodes"], summary["links"]) == (3, 4)
    assert summary["warnings"] == ["parallel links are kept (1)"]
    assert (tmp_path / "map.svg").read_text().count("stroke: #1f77b4") == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-a", "mirra"], 'Did you mean "mira"?'),
        (["-a", "lioa", "--set", "alfa=1"], 'has the setting "alfa"'),
        (["-a", "mira", "--set", "pairs=x>q"], '"q" is not a router'),
        (["-a", "wsp,swp", "--paths", "out.csv"], "--paths takes one --algorithm"),
    ],
)
def test_bad_options_are_bad_input(files, words, message):
    assert message in mutant("route", *files, *words, status=2).stderr
