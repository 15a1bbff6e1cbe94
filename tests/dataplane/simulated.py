"""Switches made of dictionaries, which answer the fabric and can say where a packet goes."""

from ipaddress import IPv4Address, IPv4Network

from idc_pricing_app.dataplane.fabric import Fabric
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import (
    Ask,
    Connected,
    Failed,
    Found,
    MeterCount,
    PacketOut,
    PortState,
    Reply,
    Role,
)
from idc_pricing_app.dataplane.pipeline import FLOW
from idc_pricing_app.dataplane.state import CONTROLLER, GROUP, METER, RULE, Change, needs
from idc_pricing_app.model.contract import Contract, Usage
from idc_pricing_app.model.match import Match
from tests.support import settings


def contract(number, route, begins=100, ends=200, rate=5.0, **match):
    prefixes = (f"10.0.{route[0][2:]}.0/24",), (f"10.0.{route[-1][2:]}.0/24",)
    fields = (Match(*prefixes, **match), rate, ((tuple(route), 1.0),), None, 0.0, begins, ends, number, 500 + number)
    return Contract(number, route[0], route[-1], *fields), Usage(served_until=begins)


class Switch:
    def __init__(self):
        self.entries, self.added_at, self.counts = {}, {}, {}
        self.changes, self.frames = [], []
        self.room_for_meters = 10**6

    def answer(self, xid, message, now):
        for key in [key for key, entry in self.entries.items() if (getattr(entry, "expires", None) or now) < now]:
            del self.entries[key]
        if isinstance(message, PacketOut):
            self.frames.append(message)
        elif isinstance(message, Change):
            return self._change(xid, message, now)
        elif message is Ask.METER_FEATURES:
            return Reply(xid, [self.room_for_meters])
        elif message is Ask.PORTS:
            return Reply(xid, [PortState(port, True) for port in range(1, 9)])
        elif message is Ask.METER_COUNTS:
            meters = [key for key in self.entries if key[0] == METER]
            return Reply(xid, [MeterCount(key[1], *self.counts[key], now - self.added_at[key]) for key in meters])
        kind = (
            {Ask.METERS: METER, Ask.GROUPS: GROUP, Ask.RULES: RULE}.get(message) if isinstance(message, Ask) else None
        )
        found = [
            Found(
                key, entry, now - self.added_at[key], entry.expires - now if getattr(entry, "expires", None) else None
            )
            for key, entry in self.entries.items()
            if key[0] == kind and getattr(entry, "cookie", 0) != FLOW
        ]
        return Reply(xid, found)

    def _change(self, xid, change, now):
        key, entry, _ = change
        self.changes.append(change)
        if entry is None:
            self.delete(key)
        elif key[0] == METER and sum(k[0] == METER for k in self.entries.keys() | {key}) > self.room_for_meters:
            return Failed(xid, "OUT_OF_METERS")
        elif any(used not in self.entries for used in needs(entry)):
            return Failed(xid, "UNKNOWN_METER")
        else:
            self.entries[key], self.added_at[key], self.counts[key] = entry, now, (0, 0)
        return Reply(xid)

    def delete(self, key):
        self.entries = {k: entry for k, entry in self.entries.items() if k != key and key not in needs(entry)}

    def lookup(self, table, packet):
        def holds(field, wanted):
            if isinstance(wanted, tuple):
                return IPv4Address(packet[field]) in IPv4Network("/".join(wanted))
            return packet.get(field) == wanted

        found = [key for key in self.entries if key[:2] == (RULE, table) and all(holds(*field) for field in key[3])]
        return self.entries[max(found, key=lambda key: key[2])] if found else None


class Network:
    """B4 with a router at every site, and a fabric that leads it."""

    def __init__(self, routers=True, **dataplane):
        sites = {f"dc{n}": {"mac": f"00:00:00:00:00:{n:02}"} for n in range(1, 13)} if routers else {}
        self.settings, self.now = settings(sites=sites, dataplane=dataplane), 90.0
        self.switches = {site: Switch() for site in self.settings.wiring.sites}
        self.restart([])

    def restart(self, contracts, master=True):
        self.fabric = Fabric(self.settings, Role(master, 1), Links(self.settings, {}, []), self.now)
        self.fabric.take(contracts, 1000)
        for site in self.switches:
            self.tell(site, Connected(0))

    def tell(self, site, event):
        self.fabric.hear(self.settings.wiring.sites[site].dpid, event, self.now)

    def run(self, until=0):
        """Exchange messages until all is quiet, once a second up to some time."""
        while True:
            self.fabric.tick(self.now)
            outgoing = list(self.fabric.outgoing())
            for dpid, messages in outgoing:
                for xid, message in messages:
                    self.tell(f"dc{dpid}", self.switches[f"dc{dpid}"].answer(xid, message, self.now))
            if not outgoing:
                if self.now >= until:
                    return
                self.now += 1

    def changes(self):
        """Return the changes sent since the last call."""
        sent = [change for switch in self.switches.values() for change in switch.changes]
        for switch in self.switches.values():
            switch.changes = []
        return sent

    def trace(self, src, dst, **fields):
        """Return the sites that a packet passes and the rates of its meters, or None if it is not delivered."""
        packet = {
            "in_port": 1,
            "eth_type": 0x800,
            "ipv4_src": f"10.0.{src[2:]}.1",
            "ipv4_dst": f"10.0.{dst[2:]}.1",
            **fields,
        }
        site, table, sites, rates, ports = src, 0, [src], [], self.settings.wiring.ports
        while rule := self.switches[site].lookup(table, packet):
            if rule.meter:
                rates.append(self.switches[site].entries[METER, rule.meter].rate)
            packet.update(rule.actions)
            port, table = packet.pop("output", None), rule.goto
            if port == 1:
                return sites, rates
            if port not in (None, CONTROLLER):
                far = next(b for (a, b), p in ports.items() if (a, p) == (site, port))
                packet["in_port"], site, table = ports[far, site], far, 0
                sites.append(far)
        return None
