"""The meters that hold traffic to a rate, and their ids."""

from __future__ import annotations

from ..config.schema import LAST_BONDED_PORT, DataplaneSection
from .state import Meter
from .units import KBIT_PER_MBIT

# Ids, counted from ``first_meter``.
ARP = 0
NEW_FLOWS = 1
UNKNOWN_HOSTS = 2
BEST_EFFORT = 3
_FIRST_CONTRACT = 4
HASHING_GROUP = 1

_FIRST_BOND = 2**30  # of the groups, which are otherwise numbered as the meters are

_LARGEST_FIELD = 2**32 - 1
_LEAST_RATE_KBPS = 1  # a switch refuses a rate of 0
_LEAST_BURST_KBIT = 250  # below this, TCP falls well short of a small rate
_LEAST_SMALL_BURST_KBIT = 80  # a jumbo frame must fit


def contract_meter_id(options: DataplaneSection, number: int) -> int:
    return options.first_meter + _FIRST_CONTRACT + number


def bond_group_id(options: DataplaneSection, first_port: int) -> int:
    return options.first_meter + _FIRST_BOND + first_port


def is_bond_group(first_meter: int, group_id: int) -> bool:
    return 0 < group_id - first_meter - _FIRST_BOND <= LAST_BONDED_PORT


def _meter(options: DataplaneSection, rate_mbps: float, least_burst_kbit: int) -> Meter:
    rate_kbps = max(round(rate_mbps * KBIT_PER_MBIT), _LEAST_RATE_KBPS)
    burst_kbit = max(round(rate_kbps * options.burst_seconds), least_burst_kbit)
    return Meter(rate=rate_kbps, burst=burst_kbit)


def for_rate(options: DataplaneSection, rate_mbps: float) -> Meter:
    return _meter(options, rate_mbps, _LEAST_BURST_KBIT)


def for_replies(options: DataplaneSection, rate_mbps: float) -> Meter:
    return _meter(options, rate_mbps * options.reply_share, _LEAST_SMALL_BURST_KBIT)


def for_arrivals(options: DataplaneSection, rate_mbps: float) -> Meter:
    """It only counts, so it has room for all that the contract's own meter lets through."""
    meter = for_rate(options, rate_mbps)
    return Meter(rate=min(2 * meter.rate, _LARGEST_FIELD), burst=min(2 * meter.burst, _LARGEST_FIELD))


def for_best_effort(options: DataplaneSection, rate_mbps: float) -> Meter:
    return _meter(options, rate_mbps, _LEAST_SMALL_BURST_KBIT)


def for_packet_ins(options: DataplaneSection) -> Meter:
    return Meter(rate=options.packet_ins_per_second, burst=options.packet_ins_per_second, packets=True)


def for_new_flows(options: DataplaneSection, site_count: int) -> Meter:
    """Listing flows is what costs the controller most, so the switches share one budget for it."""
    own_share = max(options.new_flows_per_second // site_count, 1)
    rate = min(options.packet_ins_per_second, own_share)
    return Meter(rate=rate, burst=options.packet_ins_per_second, packets=True)


def ids(first_meter: int, contract_meters: int) -> range:
    """Return the ids of all our meters and groups."""
    return range(first_meter, first_meter + _FIRST_CONTRACT + contract_meters)
