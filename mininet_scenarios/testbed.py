"""Open vSwitch and Mininet for any topology, inside the sandbox."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController

from idc_pricing_app.config.loading import Settings
from idc_pricing_app.dataplane.packets import CIRCUIT_OVERHEAD_BYTES
from idc_pricing_app.model.circuit import Endpoint
from idc_pricing_app.model.match import network, of_version
from idc_pricing_app.model.wiring import Site, number_ports

from . import priority
from .b4 import SiteHost
from .customer_switch import CustomerSwitch
from .sandbox import INSIDE

_NET_DEV_HEADER_LINES = 2
_NET_DEV_BYTES_SENT_COLUMN = 8
_SPARE_ADDRESS = "169.254.0.1/16"  # Mininet wants an IPv4 address for every host


class _Remote(RemoteController):
    def checkListening(self) -> None:
        """The controller may come later, and the switches will wait for it."""


def _first_address(site: Site, version: int) -> str | None:
    """Return the address of a site's host in one version of IP, with its prefix's length."""
    for prefix in map(network, of_version(site.prefixes, version)):
        address = next(str(host) for host in prefix.hosts() if str(host) not in site.gateways)
        return f"{address}/{prefix.prefixlen}"
    return None


class Testbed:
    """One switch and one host a site, and a customer's switch behind each bond and each tenant's port.

    The switches connect to controllers on the given loopback ports.
    """

    __test__ = False

    def __init__(self, settings: Settings, controller_ports: tuple[int, ...] = (6653,)) -> None:
        if INSIDE not in os.environ:
            raise RuntimeError("a test bed is built only inside mininet_scenarios.sandbox")
        self.folder = Path(tempfile.mkdtemp(dir="/run"))
        self._start_open_vswitch()
        Mininet.inited = True  # or it would raise kernel limits for the whole machine
        self.net = Mininet(controller=None, build=False)
        sites = settings.wiring.sites.values()
        self.ports = number_ports(settings.topology, settings.wiring)
        self.switches: dict[str, Any] = {}
        self.hosts: dict[str, Any] = {}
        self.customers: dict[str, CustomerSwitch] = {}
        """By the name of a tenant's port, or of a site whose own port is a bond."""
        for number, site in enumerate(sites, 1):
            self._add_site(site, number)
        for own in settings.wiring.tenant_ports.values():
            self._add_customer(own.name, own.site, own.numbers)
        for a, b, _ in settings.topology.pairs:
            for cable in range(len(settings.topology.cables_of(a, b))):
                self.net.addLink(
                    self.switches[a], self.switches[b], port1=self.ports[a, b, cable], port2=self.ports[b, a, cable]
                )
        for port in controller_ports:
            self.net.addController(f"c{port}", _Remote, ip="127.0.0.1", port=port)
        if settings.wiring.tenant_ports:
            self._make_room_for_circuits(settings.config.dataplane.mtu)
        self.net.start()
        for customer in self.customers.values():
            customer.start()
        for site in sites:
            if site.ports:
                self._give_ipv6_address(site)

    def _start_open_vswitch(self) -> None:
        for variable in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"):
            os.environ[variable] = str(self.folder)
        subprocess.run(["ovsdb-tool", "create"], check=True)
        self._database = self._daemon("ovsdb-server", f"--remote=punix:{self.folder}/db.sock")
        subprocess.run(["ovs-vsctl", "--retry", "--timeout=10", "--no-wait", "init"], check=True, capture_output=True)
        self._switchd = self._daemon("ovs-vswitchd", "--disable-system")

    def _add_site(self, site: Site, number: int) -> None:
        switch = self.net.addSwitch(
            f"s{number}", OVSSwitch, dpid=f"{site.dpid:016x}", datapath="user", protocols="OpenFlow13", batch=True
        )
        self.switches[site.name] = switch
        if not site.ports:
            return
        ipv4_address = _first_address(site, 4) or _SPARE_ADDRESS
        host = self.net.addHost(f"h{number}", SiteHost, ip=ipv4_address, mac=site.mac)
        self.hosts[site.name] = host
        if len(site.ports) == 1:
            self.net.addLink(host, switch, port2=site.ports[0])
        else:
            self._add_customer(site.name, site.name, site.ports)
            self.customers[site.name].plug(host, vlan=None)

    def _add_customer(self, name: str, site: str, numbers: tuple[int, ...]) -> None:
        self.customers[name] = CustomerSwitch(f"c{len(self.customers) + 1}x", self.switches[site], numbers)

    def _give_ipv6_address(self, site: Site) -> None:
        host = self.hosts[site.name]
        if ipv6_address := _first_address(site, 6):
            host.cmd(f"ip address add {ipv6_address} dev {host.defaultIntf()} nodad")
            host.cmd(f"ip -6 route add default dev {host.defaultIntf()}")

    def _make_room_for_circuits(self, mtu: int) -> None:
        interfaces = [self.interface(*end) for end in self.ports]
        for customer in self.customers.values():
            interfaces += [*customer.uplinks, *customer.site_interfaces]
        commands = "".join(f"link set {name} mtu {mtu + CIRCUIT_OVERHEAD_BYTES}\n" for name in interfaces)
        subprocess.run(["ip", "-batch", "-"], input=commands, text=True, check=True)

    def host_on(self, endpoint: Endpoint, number: int) -> str:
        """Return the name of the host on an endpoint, which is made if there is none.

        Its number, from 1 to 254, gives its address and its MAC. So hosts of different circuits may have the same.
        """
        name = str(endpoint)
        if name not in self.hosts:
            address = f"10.0.0.{number}/16"
            host = self.net.addHost(f"e{len(self.hosts)}", SiteHost, ip=address, mac=f"02:00:00:00:00:{number:02x}")
            self.customers[endpoint.port].plug(host, endpoint.vlan)
            host.configDefault()
            self.hosts[name] = host
        return name

    def _daemon(self, *command: str) -> subprocess.Popen[bytes]:
        options = ["--pidfile", "--log-file", "-vconsole:off", "-vsyslog:off"]
        return subprocess.Popen(
            [*priority.FIRST, *command, *options],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def address(self, site: str) -> str:
        return self.hosts[site].IP()

    def spawn(self, site: str, command: list[str], **options: Any) -> subprocess.Popen[Any]:
        """Start a command on a site's host."""
        for stream in ("stdin", "stdout", "stderr"):
            options.setdefault(stream, subprocess.DEVNULL)
        return self.hosts[site].popen([*priority.FIRST, *command], **options)

    def interface(self, a: str, b: str, cable: int = 0) -> str:
        return self.switches[a].intfs[self.ports[a, b, cable]].name

    def bytes_sent(self) -> dict[tuple[str, str], int]:
        """Return the kernel's count for every link, which owes nothing to the controller."""
        by_interface = {}
        for line in Path("/proc/net/dev").read_text().splitlines()[_NET_DEV_HEADER_LINES:]:
            name, _, counts = line.partition(":")
            by_interface[name.strip()] = int(counts.split()[_NET_DEV_BYTES_SENT_COLUMN])
        by_link: Counter[tuple[str, str]] = Counter()
        for a, b, cable in self.ports:
            by_link[a, b] += by_interface.get(self.interface(a, b, cable), 0)
        return dict(by_link)

    def disconnect(self) -> None:
        """Part the switches from their controllers, and empty them."""
        self._each_switch("del-controller")
        for switch in self.switches.values():
            for verb in ("del-flows", "del-meters", "del-groups"):
                subprocess.run(["ovs-ofctl", "-O", "OpenFlow13", verb, switch.name], check=True)

    def connect(self, scheme: str = "tcp") -> None:
        """Connect the switches now. Left alone, they wait up to 8 s between attempts."""
        targets = [f"{scheme}:127.0.0.1:{controller.port}" for controller in self.net.controllers]
        self._each_switch("set-controller", *targets)

    def _each_switch(self, verb: str, *arguments: str) -> None:
        command = ["ovs-vsctl"]
        for switch in self.switches.values():
            command += ["--", verb, switch.name, *arguments]
        subprocess.run(command, check=True)

    def restart_switches(self) -> None:
        """Kill Open vSwitch and start it again, with no rules or meters."""
        self._switchd.kill()
        self._switchd.wait()
        self._switchd = self._daemon("ovs-vswitchd", "--disable-system")

    def stop(self) -> None:
        for customer in self.customers.values():
            customer.stop()
        self.net.stop()
        for daemon in (self._switchd, self._database):
            daemon.terminate()
            daemon.wait()
