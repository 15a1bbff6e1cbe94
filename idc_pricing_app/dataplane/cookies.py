"""The cookies that tell our rules from other apps', and each kind of rule from the others.

From the top, a cookie is 16 bits of our mark, 8 bits for the rule's kind, and for a contract its number.
"""

_MARK_SHIFT = 48
_KIND_SHIFT = 40

OURS = 0x1DC5 << _MARK_SHIFT
OURS_MASK = 0xFFFF << _MARK_SHIFT
KIND_MASK = OURS_MASK | 0xFF << _KIND_SHIFT


def _kind(number: int) -> int:
    return OURS | number << _KIND_SHIFT


# Switches keep their rules while the controller is upgraded, so these numbers must stay.
STANDING = _kind(1)  # needed whatever is sold
TRANSIT = _kind(2)  # passes a label on
CLAIM = _kind(3)  # a contract's match, or its replies
HOST = _kind(4)  # delivers to a host that ARP found
SEEN_ARP = _kind(5)  # hands the controller ARP, or neighbour discovery, that the switch does not answer
SEEN_FLOW = _kind(6)  # hands the controller a packet of a new flow
NO_HOST = _kind(7)  # hands the controller a packet for a host that is not known
ANSWER_ARP = _kind(8)  # answers ARP in the switch
BY_LENGTH = _kind(9)  # tells TCP acknowledgements by their length
ANSWERED_ARP = _kind(10)  # hands the controller a copy of the switch's answer
ARRIVAL = _kind(11)  # counts a contract's packets as they leave its last switch
PING = _kind(12)  # hands the controller a ping for the gateway
ICMP_ERROR = _kind(13)  # lets ICMP errors come back to a contract's senders
ANSWER_NEIGHBOUR = _kind(14)  # answers IPv6's neighbour solicitations in the switch
WRAPPING = _kind(15)  # tries whether the switch can wrap a circuit's frames
CIRCUIT = _kind(16)  # unwraps a circuit's frames, and delivers them

# The rules that count flows have a bit to themselves, so that one mask selects either them or all others.
FLOW = _kind(0x80)
FLOW_MASK = OURS_MASK | FLOW
