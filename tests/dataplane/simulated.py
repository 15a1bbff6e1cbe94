"""A fabric that leads simulated switches, with no market or store."""

from benchmarks.faults.auditor import send
from benchmarks.faults.switches import Switches
from idc_pricing_app.dataplane.fabric import Fabric
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import Connected, Role
from idc_pricing_app.model.contract import Contract, Usage
from idc_pricing_app.model.match import Match
from idc_pricing_app.model.wiring import LinkFailures
from tests.support import settings


def contract(number, route, begins=100, ends=200, rate=5.0, **match):
    prefixes = (f"10.0.{route[0][2:]}.0/24",), (f"10.0.{route[-1][2:]}.0/24",)
    fields = (Match(*prefixes, **match), rate, ((tuple(route), 1.0),), None, 0.0, begins, ends, number, 500 + number)
    return Contract(number, route[0], route[-1], *fields), Usage(served_until=begins)


class Network:
    """B4 with a router at every site."""

    def __init__(self, routers=True, links=(), **dataplane):
        sites = {f"dc{n}": {"mac": f"00:00:00:00:00:{n:02}"} for n in range(1, 13)} if routers else {}
        self.settings, self.now = settings(topology="b4", sites=sites, links=list(links), dataplane=dataplane), 90.0
        self.wires = Switches(self.settings)
        self.switches = self.wires.by_site
        self.restart([])

    def restart(self, contracts, master=True):
        self.fabric = Fabric(self.settings, Role(master, 1), Links(self.settings, {}, LinkFailures()), self.now)
        self.fabric.take(contracts, 1000)
        for site in self.switches:
            self.tell(site, Connected(0))

    def tell(self, site, event):
        self.fabric.hear(self.settings.wiring.sites[site].dpid, event, self.now)

    def run(self, until=0, step=1, check=tuple):
        """Exchange messages until all is quiet, once a step up to some time. ``check`` is called after each message."""
        while True:
            for switch in self.switches.values():
                switch.expire(self.now)
            self.fabric.tick(self.now)
            outgoing = list(self.fabric.outgoing())
            for dpid, messages in outgoing:
                for xid, message in messages:
                    for site, event in self.wires.receive(f"dc{dpid}", xid, message, self.now):
                        self.tell(site, event)
                    check()
            if not outgoing:
                if self.now >= until:
                    return
                self.now += step

    def changes(self):
        """Return the changes sent since the last call."""
        sent = [change for switch in self.switches.values() for change in switch.changes]
        for switch in self.switches.values():
            switch.changes = []
        return sent

    def trace(self, src, dst, **fields):
        """Return the sites that a packet passes and the rates of its meters, or None if it is not delivered."""
        ways = send(self.wires, src, dst, **fields)
        return ([*(site for site, _ in ways[0].plugs), dst], ways[0].meters_kbit) if ways else None
