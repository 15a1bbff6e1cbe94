"""Google's B4 for Mininet's own command, wired as the controller expects with no config.

    idc-pricing serve &
    sudo mn --custom mininet_scenarios/b4.py --topo b4 --controller remote,port=6653

Add ``--switch ovs,datapath=user`` where the kernel has no openvswitch module. This file imports
nothing of ours, because the system's ``mn`` runs on the system's Python.
"""

from typing import Any

from mininet.log import output
from mininet.node import Host
from mininet.topo import Topo

SITE_COUNT = 12
PAIRS = "1-2 1-3 2-5 3-4 3-6 4-5 4-7 4-8 5-6 6-7 6-8 7-8 7-11 8-10 9-10 9-11 10-11 10-12 11-12"
UNBOUGHT = (
    "Traffic that nobody has bought is dropped, so pingall gets no answers. Buy some first, as in: idc-pricing bid "
    "dc1 dc2 30:5 --slots 60. Or set dataplane.unclaimed to best-effort in the config."
)


class SiteHost(Host):
    """A host that sends every frame whole and checksummed, which the userspace datapath needs for TCP."""

    def config(self, **params: Any) -> Any:
        result = super().config(**params)
        self.cmd(f"ethtool -K {self.defaultIntf()} tx off gso off gro off")
        self.cmd(f"ip route add default dev {self.defaultIntf()}")  # the controller answers ARP for other sites
        return result


class B4(Topo):
    """Site dcN is switch sN with datapath id N. Host hN, 10.0.N.1, is on port 1, and links follow in order."""

    def build(self) -> None:
        output(f"*** {UNBOUGHT} Give pingall a timeout: pingall 0.1\n")
        for number in range(1, SITE_COUNT + 1):
            switch = self.addSwitch(f"s{number}", dpid=f"{number:016x}", protocols="OpenFlow13", failMode="secure")
            host = self.addHost(f"h{number}", cls=SiteHost, ip=f"10.0.{number}.1/24")
            self.addLink(host, switch)
        for pair in PAIRS.split():
            a, b = pair.split("-")
            self.addLink(f"s{a}", f"s{b}")


topos = {"b4": B4}
