"""What sends a frame down a path of cables: a label in its MACs, and a rule for that label at each later switch."""

from __future__ import annotations

from typing import NamedTuple

from ..config.loading import Settings
from ..model.wiring import End, Ports
from .cookies import TRANSIT
from .links import far_end
from .packets import LABEL_PREFIX, OUR_MAC, hashed_mac, port_mac
from .placement import CablePath
from .state import GROUP, Actions, Group, Rule, SiteEntry, SwitchEntry, SwitchState
from .tables import ENTRY_PRIORITY, REPLY, Tables, tagged


class PathSetup(NamedTuple):
    """The actions that send a packet down a path, and one rule for each later switch."""

    actions: Actions
    transit_rules: list[SiteEntry]


class Unwired(Exception):
    """A port that is needed is not known."""


def labels(entry: SwitchEntry, state: SwitchState) -> set[str]:
    """Return the labels of the paths that an entry sends packets down, by itself or through a group in ``state``."""
    if isinstance(entry, Group):
        found: set[str] = set()
        for _, actions in entry.buckets:
            found |= _labels_written_by(actions)
        return found
    if not isinstance(entry, Rule) or entry.meter is None:  # such a rule may write a host's MAC, which is no label
        return set()
    group = state.get((GROUP, dict(entry.actions).get("group")))
    if group is None:
        return _labels_written_by(entry.actions)
    return labels(group, state)


def _labels_written_by(actions: Actions) -> set[str]:
    return {value for action, value in actions if action in ("eth_dst", "eth_src") and value.startswith(LABEL_PREFIX)}


def push_tag(vlan: int | None) -> Actions:
    return () if vlan is None else (("push_vlan", None), ("vlan_vid", tagged(vlan)))


def pop_tag(vlan: int | None) -> Actions:
    return () if vlan is None else (("pop_vlan", None),)


class Paths:
    def __init__(self, settings: Settings, ports: Ports) -> None:
        self._wiring = settings.wiring
        self._ports = ports
        self._tables = Tables.of(settings.config.dataplane)
        self._to_paid_queue: Actions = ()
        if settings.config.dataplane.paid_queue is not None:
            self._to_paid_queue = (("queue", settings.config.dataplane.paid_queue),)
        self._setups: dict[tuple[CablePath, bool, bool], PathSetup] = {}
        self.transit_rules: dict[str, list[SiteEntry]] = {}
        """The rules of each label that ``set_up`` has given out."""

    def is_wired(self, path: CablePath) -> bool:
        """Return whether the ports of all a path's cables are known."""
        return all(end in self._ports and far_end(end) in self._ports for end in path.ends)

    def set_up(self, path: CablePath, *, paid: bool = True, uncounted: bool = False) -> PathSetup:
        """Return what sends packets down a path, or raise Unwired.

        Packets that a contract's match covers, but which are another's, go ``uncounted`` by a label of their own.
        """
        if (path, paid, uncounted) not in self._setups:
            self._setups[path, paid, uncounted] = self._new_setup(path, self._to_paid_queue if paid else (), uncounted)
        return self._setups[path, paid, uncounted]

    def paid_transit_rules(self, path: CablePath) -> list[SiteEntry]:
        """Return the rules that carry contracts' packets down a path, counted or not."""
        return self.set_up(path).transit_rules + self.set_up(path, uncounted=True).transit_rules

    def _new_setup(self, path: CablePath, to_queue: Actions, uncounted: bool) -> PathSetup:
        if not self.is_wired(path):
            raise Unwired(f"the ports of its route, {'-'.join(path.route)}, are not all known")
        label = self._label(path, has_own_queue=bool(to_queue), uncounted=uncounted)
        ends = path.ends
        outputs: list[Actions] = []
        for end_before, end in zip([None, *ends], ends):
            addressing = self._addressing(label, end_before, end)
            outputs.append(
                (*addressing, *push_tag(self._wiring.vlans.get(end)), *to_queue, ("output", self._ports[end]))
            )
        rules = [Rule(cookie=TRANSIT, actions=output) for output in outputs[1:]]
        rules.append(Rule(cookie=TRANSIT, metadata=REPLY if uncounted else None, goto=self._tables.deliver.number))
        transit_rules = []
        for site, end, rule in zip(path.route[1:], ends, rules):
            label_field = "eth_src" if end in self._wiring.carriers else "eth_dst"
            vlan = self._wiring.vlans.get(end)
            in_port = self._ports[far_end(end)]
            key = self._tables.entry.key(ENTRY_PRIORITY, in_port=in_port, vlan_vid=tagged(vlan), **{label_field: label})
            transit_rules.append(SiteEntry(site, key, rule._replace(actions=pop_tag(vlan) + rule.actions)))
        self.transit_rules[label] = transit_rules
        return PathSetup(actions=outputs[0], transit_rules=transit_rules)

    def _addressing(self, label: str, end_before: End | None, end: End) -> Actions:
        """Return what gives a frame the MACs for its next cable.

        A carrier delivers only to a MAC that it has learnt. So there the label is the source, and the destination
        is what the far port's probes come from.
        """
        if end in self._wiring.carriers:
            _, far_site, _ = end
            return ("eth_src", label), (
                "eth_dst",
                port_mac(self._wiring.sites[far_site].dpid, self._ports[far_end(end)]),
            )
        if end_before is None:
            return (("eth_dst", label),)
        if end_before in self._wiring.carriers:
            return ("eth_src", OUR_MAC), ("eth_dst", label)
        return ()

    def _label(self, path: CablePath, *, has_own_queue: bool, uncounted: bool) -> str:
        """A path's label is a hash in the destination MAC.

        So frames keep their size, and a restarted controller or a standby comes to the same label with nothing stored.
        """
        name = repr([self._wiring.sites[site].dpid for site in path.route])
        if any(number > 0 for number in path.cables):
            name += repr(path.cables)
        if has_own_queue:
            name += "paid"
        if uncounted:
            name += "uncounted"
        if self._wiring.carriers.intersection(path.ends):
            name += repr([end in self._wiring.carriers for end in path.ends])
        return hashed_mac(LABEL_PREFIX, name)
