"""The manual's pages, and a way to run their examples as written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import HUNG_SECONDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)(?: title=\"(\S+)\")?\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with_examples(*, emulating):
    scripts = {page: "".join(b[2] for b in blocks(page) if b[0] in ("sh", "python") and not b[1]) for page in PAGES}
    return [page for page, script in scripts.items() if script and ("scripts/demo" in script) == emulating]


def installed(commands):
    """What scripts/demo would install is there already. A reader's own package stays in its folder."""
    into_folder = "python -m pip install --quiet --no-build-isolation --target site"
    commands = commands.replace("pip install", f'export PYTHONPATH="$PWD/site:$PYTHONPATH"; {into_folder}')
    return commands.replace("scripts/demo", "idc-pricing emulate").replace(".venv/bin/", "")


def shell_in(folder):
    """Return subprocess's arguments for a reader's shell."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    return {"cwd": folder, "env": {**os.environ, "PATH": path}, "text": True}


def run_examples(page, folder):
    script = "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"
    for language, name, text in blocks(page):
        if name:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        elif language == "sh":
            script += installed(text)
        elif language == "python":
            script += f"python - <<'END'\n{text}END\n"
    return subprocess.run(["bash", "-e", "-c", script], capture_output=True, timeout=HUNG_SECONDS, **shell_in(folder))
