"""The switch on the customer's side of a port. It tags and bonds for its hosts, which the kernel may be unable to."""

from __future__ import annotations

import subprocess
from collections.abc import Sequence
from typing import Any

from mininet.link import Link
from mininet.node import OVSSwitch

from idc_pricing_app.dataplane.tables import tagged

_UPLINKS_GROUP = 1


class CustomerSwitch:
    """Make it before the site's switch starts, and start it after. It has fixed rules, and no controller."""

    def __init__(self, name: str, site_switch: Any, numbers: Sequence[int]) -> None:
        self._switch = OVSSwitch(
            name, inNamespace=False, datapath="user", failMode="secure", protocols="OpenFlow13", dpid="f" * 16
        )
        self._links = [Link(self._switch, site_switch, port2=number) for number in numbers]
        self.uplinks: list[str] = [link.intf1.name for link in self._links]
        self.site_interfaces: list[str] = [link.intf2.name for link in self._links]
        self._waiting: list[tuple[Any, int | None]] = []
        self._has_started = False

    def start(self) -> None:
        self._switch.start([])
        self._has_started = True
        buckets = ",".join(f"bucket=watch_port:{name},output:{name}" for name in self.uplinks)
        self._ofctl("add-group", f"group_id={_UPLINKS_GROUP},type=select,{buckets}")
        for own, vlan in self._waiting:
            self._add_rules(own, vlan)

    def plug(self, host: Any, vlan: int | None) -> None:
        """Give a host all the frames with one tag, or with None the untagged ones."""
        own = Link(host, self._switch).intf2
        if self._has_started:
            self._switch.attach(own)
            self._add_rules(own, vlan)
        else:
            self._waiting.append((own, vlan))

    def _add_rules(self, own: Any, vlan: int | None) -> None:
        add_tag = "" if vlan is None else f"push_vlan:0x8100,set_field:{tagged(vlan)}->vlan_vid,"
        remove_tag = "" if vlan is None else "pop_vlan,"
        self._ofctl("add-flow", f"in_port={own.name},actions={add_tag}group:{_UPLINKS_GROUP}")
        for uplink in self.uplinks:
            self._ofctl(
                "add-flow", f"in_port={uplink},vlan_tci={tagged(vlan)}/0x1fff,actions={remove_tag}output:{own.name}"
            )

    def _ofctl(self, verb: str, entry: str) -> None:
        subprocess.run(["ovs-ofctl", "-O", "OpenFlow13", verb, self._switch.name, entry], check=True)

    def stop(self) -> None:
        self._switch.stop()
        self._switch.terminate()
