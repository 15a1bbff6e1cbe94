"""The rules by which a switch stands in for other sites' addresses, and for its gateways, in ARP and in IPv6."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...model.match import ICMPV6, version_of
from ...model.wiring import Site
from ..cookies import ANSWER_ARP, ANSWER_NEIGHBOUR, ANSWERED_ARP, SEEN_ARP
from ..ip_fields import Fields, masked
from ..packets import (
    ADVERTISEMENT,
    ANSWER_FLAGS,
    ARP,
    ARP_REPLY,
    ARP_REQUEST,
    IPV6,
    OUR_MAC,
    SOLICITATION,
    TARGET_MAC_OPTION,
)
from ..state import IN_PORT, TO_CONTROLLER, Actions, Rule, SiteEntry
from ..tables import ENTRY_EXCEPTION_PRIORITY, ENTRY_PRIORITY, EXCEPTION_PRIORITY, LOW_PRIORITY, UNTAGGED, Tables

# A unicast solicitation is addressed to another site, so these are above the rules for that site's traffic.
_SEE_NEIGHBOUR_PRIORITY = ENTRY_EXCEPTION_PRIORITY
_ANSWER_NEIGHBOUR_PRIORITY = ENTRY_EXCEPTION_PRIORITY + 1

_TURN_INTO_ARP_REPLY: Actions = (
    ("move", ("eth_src", "eth_dst")),
    ("eth_src", OUR_MAC),
    ("arp_op", ARP_REPLY),
    ("move", ("arp_sha", "arp_tha")),
    ("arp_sha", OUR_MAC),
    # Swap the two IP addresses, by way of a register.
    ("move", ("arp_tpa", "reg0")),
    ("move", ("arp_spa", "arp_tpa")),
    ("move", ("reg0", "arp_spa")),
    ("output", IN_PORT),
)
_TURN_INTO_ADVERTISEMENT: Actions = (
    ("move", ("eth_src", "eth_dst")),
    ("eth_src", OUR_MAC),
    ("move", ("ipv6_src", "ipv6_dst")),
    ("move", ("ipv6_nd_target", "ipv6_src")),
    ("nd_options_type", TARGET_MAC_OPTION),
    ("nd_reserved", ANSWER_FLAGS),
    ("icmpv6_type", ADVERTISEMENT),
)
# Only a rule that matches an advertisement may set its MAC, so the next table finishes it.
_FINISH_ADVERTISEMENT: Actions = (("ipv6_nd_tll", OUR_MAC), ("output", IN_PORT))


def _icmpv6(kind: int) -> Fields:
    return {"eth_type": IPV6, "ip_proto": ICMPV6, "icmpv6_type": kind}


def neighbour_rules(tables: Tables, site: Site, remote_prefixes: Iterable[str], meter_id: int) -> Iterator[SiteEntry]:
    """Yield the rules that answer, and those that show the controller the answers and all that is not answered."""
    see = Rule(cookie=SEEN_ARP, meter=meter_id, actions=TO_CONTROLLER)
    # The answer has left by the time it reaches the track table, so the meter drops only the copy.
    see_answer = see._replace(cookie=ANSWERED_ARP)
    answer_arp = Rule(cookie=ANSWER_ARP, actions=_TURN_INTO_ARP_REPLY, goto=tables.track.number)
    advertise = Rule(cookie=ANSWER_NEIGHBOUR, actions=_TURN_INTO_ADVERTISEMENT, goto=tables.admit.number)

    on_the_port: list[tuple[int, Fields, Rule]] = [(ENTRY_PRIORITY, {"eth_type": ARP}, see)]
    yield SiteEntry(site.name, tables.track.key(LOW_PRIORITY, eth_type=ARP), see_answer)
    has_ipv6 = 6 in map(version_of, [*site.prefixes, site.router or ""])
    if has_ipv6:
        on_the_port += [(_SEE_NEIGHBOUR_PRIORITY, _icmpv6(kind), see) for kind in (SOLICITATION, ADVERTISEMENT)]
        yield SiteEntry(site.name, tables.track.key(LOW_PRIORITY, **_icmpv6(ADVERTISEMENT)), see_answer)
        finish = Rule(cookie=ANSWER_NEIGHBOUR, actions=_FINISH_ADVERTISEMENT, goto=tables.track.number)
        for number in site.ports:
            key = tables.admit.key(EXCEPTION_PRIORITY, in_port=number, **_icmpv6(ADVERTISEMENT), icmpv6_code=0)
            yield SiteEntry(site.name, key, finish)
    for target in [*remote_prefixes, *site.gateways]:
        if version_of(target) == 4:
            request = {"eth_type": ARP, "arp_op": ARP_REQUEST, "arp_tpa": masked(target)}
            on_the_port.append((ENTRY_EXCEPTION_PRIORITY, request, answer_arp))
        elif has_ipv6:
            solicitation = {**_icmpv6(SOLICITATION), "icmpv6_code": 0, "ipv6_nd_target": masked(target)}
            on_the_port.append((_ANSWER_NEIGHBOUR_PRIORITY, solicitation, advertise))
    for number in site.ports:
        for priority, fields, rule in on_the_port:
            yield SiteEntry(site.name, tables.entry.key(priority, in_port=number, vlan_vid=UNTAGGED, **fields), rule)
