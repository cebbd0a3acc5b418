import json

import pytest

from tests.support.tools import ROOT


@pytest.mark.parametrize("source", ["git", "wheel"])
def test_an_installed_copy_works_outside_the_checkout(installed, source, tmp_path):
    installed.take(source)

    def mutant(*words):
        return installed.run("mutant", *words, cwd=tmp_path).stdout

    (home,) = installed.folder.glob("venv/lib/*/site-packages/mutant")
    for folder in ("mutant", "templates", "mechanisms", "inventory", "labs"):
        for path in (ROOT / folder).rglob("*"):
            inside = path.relative_to(ROOT / "mutant" if folder == "mutant" else ROOT)
            assert "__pycache__" in path.parts or (home / inside).exists(), path
    assert not {"rrdtool", "pytest", "distributed"} & {one.name for one in home.parent.iterdir()}

    mutant("init")
    assert "candidate-path preference 50 name backup" in mutant("render", "network.yml")
    (tmp_path / "trace.csv").write_text(mutant("generate", "--duration", "3d"))
    assert "forecast" in mutant("replay", "trace.csv", "-m", "headroom.py:Headroom,forecast")
    routed = json.loads(
        mutant("route", home / "inventory/ten-router.yml", "-a", "lioa", "--bound", "--json")
    )
    assert (routed["results"][0]["accepted"], routed["bound"]) == (12, 240_000_000)
    assert "\n0 of " in mutant("demo", "--lab", "emulated")
