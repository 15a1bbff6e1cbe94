"""The README's links, and those of the manual's examples that need no switches."""

import re

import pytest

from tests.manual import ROOT, pages_with_examples, run_examples


@pytest.mark.real
@pytest.mark.usefixtures("sandboxed")  # so that port 8080 is free
@pytest.mark.parametrize("page", pages_with_examples(emulating=False), ids=lambda page: page.name)
def test_examples(page, tmp_path):
    run = run_examples(page, tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    for picture in re.findall(r'savefig\("(.+?)"', page.read_text()):
        assert (tmp_path / picture).stat().st_size


def test_the_readmes_links_lead_somewhere():
    """MkDocs checks those of the other pages."""
    links = re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", (ROOT / "README.md").read_text())
    assert links
    for target, anchor in links:
        assert (ROOT / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
