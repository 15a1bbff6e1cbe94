"""From the fields that a caller sends to the market's commands. Units and times are read here, once."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from datetime import datetime, time
from typing import Any, Callable

from ..files import times, units
from ..files.order_recurrence import read_recurrence
from ..files.request_fields import WITH_UNITS, FieldReader, without_synonyms
from ..files.trade_prices import TradePrices, is_trade_price
from ..market.accounts.rules.directory import Tenant
from ..market.commands import ChangeRequest, GiveCredit, IfClosed, PlaceOrder, PlanMaintenance, SubmitRequest
from ..market.requests.admit import check_terms
from ..market.requests.rules.recurrence import next_slots
from ..market.requests.rules.traffic import sites_of
from ..market.requests.views import show_request
from ..market.selling.way_of_selling import WayOfSelling
from ..market.usage.history import Window
from ..model.circuit import Circuit, WantedTraffic, wanted_from
from ..model.clock import DAY_SECONDS, time_zone
from ..model.demand import Table
from ..model.errors import InputError, require_between, require_whole
from ..model.months import paid_slots
from ..model.requests import MAX_RATE_MBPS, MAX_SLOT, Request, Transfer
from ..model.scope import Scope
from ..model.terms import last_slot_of, rate_request_from, request_from
from .inputs import with_plus_restored

Fields = Mapping[str, Any]

_RECURRENCE_FIELDS = ("start", "until", "duration", "rrule", "zone")
_LAST_TIME = 2e11  # about the year 8300
_MOST_CREDIT = 1e12
_ANY_BUDGET = 1e12
_NO_DEMAND = [[0, 0]]


class CommandReader:
    """Reads what was sent at one moment. A field that is None counts as absent."""

    def __init__(self, selling: WayOfSelling, now: float) -> None:
        self._selling = selling
        self._context = selling.context
        self._now = now
        self._first_open = selling.prices.first_open(now)

    def submit_request(self, tenant: str, fields: Fields) -> SubmitRequest:
        wanted = _wanted_traffic(fields)
        fields = self._with_terms_of_circuit(tenant, wanted, fields)
        terms = _given(self.in_slots(self._with_plain_limit(fields, lambda: self._slots_asked_for(fields))))
        if "start" in terms:
            if_closed = IfClosed.REFUSE
        elif "end" in terms:
            if_closed = IfClosed.KEEP_END
        else:
            if_closed = IfClosed.KEEP_LENGTH
        asked = request_from({"id": _made_up_id(), "start": self._first_open, **terms})
        return SubmitRequest(tenant, asked, wanted, if_closed, reference=fields.get("reference"))

    def _with_terms_of_circuit(self, tenant: str, wanted: WantedTraffic, fields: Fields) -> Fields:
        """A circuit has both directions, and its ports give its sites."""
        if not isinstance(wanted, Circuit):
            return fields
        if _names_a_volume(fields):
            raise InputError("is sold at a rate; a volume by a deadline needs a match", "circuit")
        src, dst = sites_of(self._tenant(tenant), wanted)
        if src == dst:
            raise InputError(f"both of its ports are at {src}; a circuit joins two sites", "circuit")
        return {**fields, "src": fields.get("src") or src, "dst": fields.get("dst") or dst, "two_way": True}

    def _tenant(self, name: str) -> Tenant:
        with self._context.database.read() as tx:
            return self._context.directory(tx)[name]

    def in_slots(self, fields: Fields) -> dict[str, Any]:
        """Return a request's fields under their main names, as numbers and slots."""
        return self._with_slots(without_synonyms(self._with_units_read(fields)), self._first_open)

    def _slots_asked_for(self, fields: Fields) -> float:
        read = _given(self.in_slots({**fields, "price": 0}))
        asked = rate_request_from({"id": "", "start": self._first_open, **read})
        return self._paid_slots(asked.start, asked.start, asked.last)

    def _paid_slots(self, request_start: int, first: int, last: int) -> float:
        return paid_slots(self._context.clock, request_start, first, last)

    def change_request(self, scope: Scope, request_id: str, fields: Fields) -> ChangeRequest:
        present = show_request(self._selling, scope, request_id, self._now)
        plain = self._with_plain_limit(fields, lambda: self._slots_to_buy(present, fields))
        read = _given(self._with_slots(self._with_units_read(plain), present["start"]))
        demand = None
        if "demand" in read:
            demand = Table(without_synonyms(read)["demand"])
        elif "rate" in read and "price" in read:
            demand = Table([(read.pop("price"), read.pop("rate"))])
        if "end" in read:
            require_whole("end", read["end"], 0, MAX_SLOT)
        return ChangeRequest(
            scope,
            request_id,
            demand=demand,
            rate=read.get("rate"),
            limit=read.get("price"),
            end=read.get("end"),
            slots=read.get("slots"),
            reference=fields.get("reference"),
        )

    def _slots_to_buy(self, present: Fields, fields: Fields) -> float:
        """Return the slots that a change's limit is for."""
        read = _given(self._with_slots(self._with_units_read({**fields, "price": None}), present["start"]))
        end = last_slot_of(present["start"], read.get("end"), read.get("slots"))
        if end is None:
            end = present["end"]
        if not present["firm"]:
            return end + 1 - present["start"]
        if end <= present["end"]:
            return self._paid_slots(present["start"], max(present["start"], self._first_open), end)
        if read.get("rate", 0) > present["rate"]:
            raise InputError("cannot be for a time or a volume here; raise the rate, and then extend it", "price")
        return self._paid_slots(present["start"], present["end"] + 1, end)

    def place_order(self, tenant: str, fields: Fields) -> PlaceOrder:
        context = self._context
        wanted = _wanted_traffic(fields)
        fields = self._with_terms_of_circuit(tenant, wanted, fields)
        half_the_horizon = max(context.market.horizon_slots // 2, 1)
        longest_slots = min(context.settings.config.limits.duration_slots, half_the_horizon)
        when = {name: fields.get(name) for name in _RECURRENCE_FIELDS}
        recurrence = read_recurrence(context.clock, self._now, self._first_open, longest_slots, **when)
        rest = {name: value for name, value in fields.items() if name not in _RECURRENCE_FIELDS}

        def slots_of_first_purchase() -> int:
            first, last = next_slots(recurrence, context.clock, self._first_open) or (0, 0)
            return last + 1 - first

        plain = self._with_plain_limit(rest, slots_of_first_purchase)
        terms = _given(without_synonyms(self._with_units_read(plain)))
        template = rate_request_from({"id": _made_up_id(), **terms})
        return PlaceOrder(tenant, template, wanted, recurrence, fields.get("reference"))

    def plan_maintenance(self, fields: Fields) -> PlanMaintenance:
        read = _given(self.in_slots(fields))
        last_slot = self._context.clock.slot(_LAST_TIME)
        start = read.get("start", self._first_open)
        require_whole("start", start, 0, last_slot)
        end = read.get("end")
        if "slots" in read:
            if end not in (None, start + read["slots"] - 1):
                raise InputError("does not agree with end; give one of them", "duration")
            end = start + read["slots"] - 1
        if end is None:
            raise InputError("is missing; give until, duration or end", "until")
        require_whole("end", end, 0, last_slot)
        return PlanMaintenance(read["a"], read["b"], start, end)

    def quote(self, fields: Fields) -> tuple[Request, float | None]:
        """Return the options to be quoted, as a request for nothing, and the rate if one is named."""
        read = _given(self._with_slots(self._with_units_read(fields), self._first_open))
        read["two_way"] = read.pop("circuit", False)
        rate = read.pop("rate", None)
        if rate is not None:
            require_between("rate", rate, 1e-9, MAX_RATE_MBPS)
        asked = rate_request_from({"id": "quote", "start": self._first_open, "demand": _NO_DEMAND, **read})
        if asked.latest - asked.start >= self._context.market.horizon_slots:  # so long a one must be for sale
            check_terms(self._selling, asked, self._first_open)
        return asked, rate

    def transfer_quote(self, fields: Fields) -> Transfer | None:
        """Return the transfer to be quoted, if the fields name a volume."""
        if not _names_a_volume(fields):
            return None
        for name, reason in (("rate", "give max_rate"), ("circuit", "a circuit is sold at a rate")):
            if fields.get(name):
                raise InputError(f"does not go with a volume; {reason}", name)
        read = _given(self.in_slots({**fields, "split": None}))
        asked = request_from({"id": "quote", "start": self._first_open, "budget": _ANY_BUDGET, **read})
        assert isinstance(asked, Transfer)
        return asked

    def give_credit(self, fields: Fields) -> GiveCredit:
        amount = units.Money(self._context.market.currency).amount(fields["amount"], "amount")
        require_between("amount", amount, 0, _MOST_CREDIT)
        return GiveCredit(fields["tenant"], amount, fields["reason"], fields.get("period"))

    def window(self, fields: Fields) -> Window:
        step = None
        if fields.get("step") is not None:
            step = units.seconds(fields["step"], "step")
            require_between("step", step, 0.001, _LAST_TIME)
        return Window(self._past_time(fields, "since"), self._past_time(fields, "until"), step)

    def _past_time(self, fields: Fields, name: str) -> float | None:
        """A length of time counts back from now, and a time of day is the last such."""
        if fields.get(name) is None:
            return None
        text = with_plus_restored(fields[name]).removeprefix("-")
        read = self._in_billing_zone(text, times.when(text, name, now=self._now))
        if isinstance(read, (datetime, time)):
            moment = times.timestamp(read, self._now - DAY_SECONDS)
        elif isinstance(read, units.Seconds):
            moment = self._now - read
        else:
            moment = self._context.clock.begins(int(min(read, MAX_SLOT)))
        return min(max(moment, 0.0), _LAST_TIME)

    def _in_billing_zone(self, text: Any, read: Any) -> Any:
        """A date alone begins at midnight in the billing time zone."""
        if isinstance(read, datetime) and read.tzinfo is None and read.time() == time() and ":" not in str(text):
            return read.replace(tzinfo=time_zone(self._context.clock.zone))
        return read

    def slot(self, value: Any) -> int:
        try:
            slot = self.in_slots({"start": value})["start"]
            if type(slot) is not int or not 0 <= slot <= MAX_SLOT:
                raise InputError("must be a slot's number, or a time such as 2030-01-31T12:00Z")
        except InputError as error:
            raise InputError(error.reason, "slot") from None
        return slot

    def _with_plain_limit(self, fields: Fields, slots: Callable[[], float]) -> Fields:
        """Turn a limit such as 0.50 EUR/Mbps/month into the most to pay for one Mbit/s over some slots."""
        limit = fields.get("price")
        if not isinstance(limit, str) or not is_trade_price(limit):
            return fields
        market = self._context.market
        slot_price = TradePrices(market.currency, market.slot_seconds).slot_price(limit, "price")
        return {**fields, "price": slot_price * max(slots(), 1)}

    def _with_units_read(self, fields: Fields) -> dict[str, Any]:
        reader = FieldReader(units.Money(self._context.market.currency), now=self._now)
        read = dict(fields)
        for name, value in fields.items():
            if name in WITH_UNITS and value is not None:
                read[name] = self._in_billing_zone(value, reader.read(name, value))
        return read

    def _with_slots(self, fields: Fields, default_start: int) -> dict[str, Any]:
        return times.in_slots(fields, self._context.clock, self._now, default_start)


def _names_a_volume(fields: Fields) -> bool:
    return fields.get("volume") is not None or fields.get("gigabytes") is not None


def _given(fields: Fields) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _wanted_traffic(fields: Fields) -> WantedTraffic:
    if fields.get("circuit") and _given(fields.get("match") or {}):
        raise InputError("takes the place of match, since it carries every frame; give one of them", "circuit")
    return wanted_from(fields)


def _made_up_id() -> str:
    return secrets.token_hex(6)
