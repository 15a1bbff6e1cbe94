"""A tenant's command starts quickly, because it loads nothing that only pricing or serving needs."""

import subprocess
import sys

SLOW_TO_LOAD = {"numpy", "scipy", "networkx", "sqlalchemy", "flask", "matplotlib"}
TENANTS_COMMANDS = ("quote", "bid", "change", "cancel", "requests", "usage", "order", "events", "invoice", "status")


def test_a_tenants_commands_load_no_slow_library():
    modules = ", ".join(f"idc_pricing_app.cli.{name}" for name in ("main", *TENANTS_COMMANDS))
    program = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "requests" in loaded
    assert not SLOW_TO_LOAD.intersection(loaded)
