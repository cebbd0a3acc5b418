import re

import pytest

from tests.support.docs import PAGES, pages_with, run_examples


@pytest.mark.parametrize("page", pages_with(""), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    run_examples(page, "", tmp_path)


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((.*?)\)", page.read_text())
    ]
    assert links
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name}: {link}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [one.lower().replace(" ", "-") for one in headings], link
