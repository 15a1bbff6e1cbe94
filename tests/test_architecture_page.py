"""The page on the architecture names only files that exist."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_file_that_it_names_exists():
    named = set(re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text()))
    named.discard("store/migrations/versions/vN_name.py")
    missing = [path for path in named if not (ROOT / "idc_pricing_app" / path).exists() and not (ROOT / path).exists()]
    assert len(named) > 20 and not missing
