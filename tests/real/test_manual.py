"""The manual's links, and those of its examples that need no switches."""

import re

import pytest

from tests.manual import PAGES, pages_with_examples, run_examples


@pytest.mark.real
@pytest.mark.usefixtures("sandboxed")  # so that port 8080 is free
@pytest.mark.parametrize("page", pages_with_examples(emulating=False), ids=lambda page: page.name)
def test_examples(page, tmp_path):
    run = run_examples(page, tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
