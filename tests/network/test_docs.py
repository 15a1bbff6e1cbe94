"""The manual's examples, run as written. They are in the sandbox so that port 8080 is free."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.real

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# scripts/demo would install what is installed already, and then do this.
DEMO = "idc-pricing emulate"


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    return {"cwd": tmp_path, "env": {**os.environ, "PATH": path}, "text": True}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if {"sh", "python"} & {b[0] for b in blocks(p)}], ids=lambda p: p.name
)
def test_examples(page, shell, tmp_path):
    script = "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"
    for language, name, text in blocks(page):
        if name:
            (tmp_path / name).write_text(text)
        elif language == "sh":
            script += text.replace("scripts/demo", DEMO)
        elif language == "python":
            script += f"python - <<'END'\n{text}END\n"
    run = subprocess.run(["bash", "-e", "-c", script], capture_output=True, timeout=120, **shell)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_readme_leads_to_a_metered_flow_on_ones_own_topology(shell):
    steps = [text for language, _, text in blocks(PAGES[0]) if language == "console"]
    start, buy, send = (next(text for text in steps if word in text) for word in ("--keep", " bid ", "mininet>"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(start.replace("scripts/demo", DEMO).split(), **pipes, **shell) as demo:
        assert any("Mininet's prompt" in line for line in demo.stdout)
        subprocess.run(["bash", "-e", "-c", buy.replace(".venv/bin/", "")], check=True, **shell)
        time.sleep(6)
        output = demo.communicate(send.replace("mininet> ", ""), timeout=30)[0]
    assert demo.returncode == 0
    assert 4 < float(re.search(r"([\d.]+) Mbits/sec +receiver", output)[1]) < 5.5


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
