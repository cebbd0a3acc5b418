import pytest

from tests.support.docs import pages_with, run_examples
from tests.support.tools import mutant


@pytest.mark.parametrize("page", pages_with("lab"), ids=lambda page: page.name)
def test_the_examples_that_need_a_lab_run(page, tmp_path):
    try:
        run_examples(page, "lab", tmp_path)
    finally:
        mutant("lab", "down", "diamond")
