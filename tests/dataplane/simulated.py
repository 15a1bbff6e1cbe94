"""A fabric that leads simulated switches, with no market or store."""

from benchmarks.faults.frames import send
from benchmarks.faults.switches import Switches
from idc_pricing_app.dataplane.fabric import Fabric
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import Connected, Role
from idc_pricing_app.model.contract import Contract, Usage
from idc_pricing_app.model.match import Match
from idc_pricing_app.model.wiring import LinkFailures
from tests.support import settings

METERS_USED = 1500
_FIRST_REPLY_METER = 500
_FIRST_ARRIVAL_METER = 1000


def prefixes_of(site):
    return (f"10.0.{site.removeprefix('dc')}.0/24",)


def contract(number, route, begins=100, ends=200, rate=5.0, **match):
    """Return a contract on one route of B4, and its usage before it begins."""
    src = route[0]
    dst = route[-1]
    sold = Contract(
        number=number,
        src=src,
        dst=dst,
        match=Match(sources=prefixes_of(src), destinations=prefixes_of(dst), **match),
        rate_mbps=rate,
        paths=((tuple(route), 1.0),),
        detour=None,
        made_at=0.0,
        begins=begins,
        ends=ends,
        meter=number,
        reply_meter=_FIRST_REPLY_METER + number,
        arrival_meter=_FIRST_ARRIVAL_METER + number,
    )
    return sold, Usage(served_until=begins)


def route_of(way, dst):
    """Return the sites that one of a packet's ways passes."""
    return [site for site, _ in way.plugs] + [dst]


class Network:
    """B4 with a router at every site."""

    def __init__(self, routers=True, links=(), sites=None, ports=None, **dataplane):
        with_routers = {f"dc{n}": {"mac": f"00:00:00:00:00:{n:02}"} for n in range(1, 13)} if routers else {}
        self.settings = settings(
            topology="b4", sites=sites or with_routers, links=list(links), ports=ports or {}, dataplane=dataplane
        )
        self.now = 90.0
        self.wires = Switches(self.settings)
        self.switches = self.wires.by_site
        self.restart([])

    def restart(self, contracts, master=True):
        links = Links(self.settings, learnt={}, failures=LinkFailures())
        self.fabric = Fabric(self.settings, Role(master=master, generation=1), links, self.now)
        self.fabric.take(contracts, METERS_USED)
        for site in self.switches:
            self.tell(site, Connected(first_xid=0))

    def tell(self, site, report):
        self.fabric.hear(self.settings.wiring.sites[site].dpid, report, self.now)

    def run(self, until=0, step=1, check=tuple):
        """Exchange messages until all is quiet, once a step up to some time. ``check`` is called after each message."""
        while True:
            for switch in self.switches.values():
                switch.expire(self.now)
            self.fabric.tick(self.now)
            outgoing = list(self.fabric.outgoing())
            for dpid, messages in outgoing:
                for xid, message in messages:
                    for site, report in self.wires.receive(f"dc{dpid}", xid, message, self.now):
                        self.tell(site, report)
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
        if not ways:
            return None
        return route_of(ways[0], dst), ways[0].meters_kbit
