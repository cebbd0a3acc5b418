import pytest
import yaml

from mutant import simulate


@pytest.fixture
def scenario(tmp_path):
    def write(**settings):
        (tmp_path / "study.yml").write_text(yaml.safe_dump(settings, sort_keys=False))
        return tmp_path / "study.yml"

    return write


@pytest.fixture
def means(scenario):
    """Runs a scenario, and gives each measure's mean."""

    def run(**settings):
        return {
            row["measure"]: row["mean"] for row in simulate(scenario(**settings), workers=1).summary
        }

    return run
