"""Private network, mount and process namespaces. When their first process ends, so does all that is in them.

``python -m mininet_scenarios.sandbox COMMAND...`` runs any command there.
"""

from __future__ import annotations

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence

INSIDE = "IDC_PRICING_SANDBOX"
_PACKAGES_BY_TOOL = {
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "mnexec": "mininet",
    "iperf3": "iperf3",
    "ethtool": "ethtool",
    "ip": "iproute2",
    "ifconfig": "net-tools",
    "unshare": "util-linux",
    "setpriv": "util-linux",
}
_UNSHARE = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
_SET_UP = """
set -e
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /run
ip link set lo up
if [ -d /proc/sys/net/ipv6 ]; then echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true; fi
exec "$@"
"""


class Missing(Exception):
    """This machine cannot emulate yet. The message says what to get."""


def _search_path() -> str:
    return os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"


def require_machine() -> None:
    """Raise Missing with all that this machine lacks."""
    if sys.platform != "linux":
        raise Missing("emulation needs Linux; run it in a virtual machine")
    lacking = _lacking_parts()
    if not lacking:  # only then can namespaces be tried
        trial = subprocess.run([*_UNSHARE, "true"], capture_output=True, text=True, env={"PATH": _search_path()})
        if trial.returncode != 0:
            lacking.append(f"leave to make namespaces ({trial.stderr.strip()}): in a container, use --privileged")
    if lacking:
        raise Missing("emulation needs\n" + "\n".join(f"  - {item}" for item in lacking))


def _lacking_parts() -> list[str]:
    lacking = []
    if os.geteuid() != 0:
        lacking.append(f"root, to make network namespaces: run it as sudo {' '.join(sys.argv)}")
    tools = [tool for tool in _PACKAGES_BY_TOOL if not shutil.which(tool, path=_search_path())]
    if tools:
        packages = sorted({_PACKAGES_BY_TOOL[tool] for tool in tools})
        lacking.append(f"{', '.join(tools)}: sudo apt-get install {' '.join(packages)}")
    modules = [module for module in ("mininet", "matplotlib") if not importlib.util.find_spec(module)]
    if modules:
        lacking.append(f'the Python packages {" and ".join(modules)}: pip install ".[emulate]" in the checkout')
    if not os.path.exists("/dev/net/tun"):
        lacking.append("/dev/net/tun: modprobe tun, or in a container --device /dev/net/tun")
    return lacking


def run(command: Sequence[str], *, pass_fds: Sequence[int] = (), interactive: bool = False) -> int:
    """Run a command in new namespaces, and return its exit status.

    Whatever ends this process, even SIGKILL, ends them too. If ``interactive``, Ctrl-C is the command's to handle.
    """
    wrapped = ["setpriv", "--pdeathsig", "KILL", *_UNSHARE, "sh", "-c", _SET_UP, "sandbox", *command]
    environment = {**os.environ, "PATH": _search_path(), INSIDE: "1"}
    process = subprocess.Popen(wrapped, env=environment, pass_fds=pass_fds)
    signal.signal(signal.SIGINT, signal.SIG_IGN if interactive else signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return process.wait()
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    try:
        require_machine()
        sys.exit(run(sys.argv[1:]))
    except Missing as missing:
        sys.exit(str(missing))
    except KeyboardInterrupt:
        sys.exit(1)
