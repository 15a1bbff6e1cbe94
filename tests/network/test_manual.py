"""Those of the manual's examples that emulate a network."""

import re
import subprocess
import time

import pytest

from tests.manual import PAGES, blocks, installed, pages_with_examples, run_examples, shell_in

pytestmark = pytest.mark.real


@pytest.mark.parametrize("page", pages_with_examples(emulating=True), ids=lambda page: page.name)
def test_examples(page, tmp_path):
    run = run_examples(page, tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_readme_leads_to_a_metered_flow_on_ones_own_topology(tmp_path):
    steps = [installed(text) for language, _, text in blocks(PAGES[0]) if language == "console"]
    first = next(index for index, text in enumerate(steps) if "--keep" in text)
    start, *later = steps[first:]
    buy = next(text for text in later if " bid paris" in text)
    send = next(text for text in later if "mininet>" in text)
    shell = shell_in(tmp_path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(start.split(), **pipes, **shell) as demo:
        assert any("Mininet's prompt" in line for line in demo.stdout)
        subprocess.run(["bash", "-e", "-c", buy], check=True, **shell)
        time.sleep(6)
        output = demo.communicate(send.replace("mininet> ", ""), timeout=30)[0]
    assert demo.returncode == 0
    assert 4 < float(re.search(r"([\d.]+) Mbits/sec +receiver", output)[1]) < 5.5
