"""A scenario: a controller's config, with the requests to make and the traffic to send."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal, Optional

from pydantic import BeforeValidator, Field

from idc_pricing_app.config.loading import Settings, settle
from idc_pricing_app.config.schema import Config
from idc_pricing_app.files import units
from idc_pricing_app.files.text import report
from idc_pricing_app.files.yaml_file import Document, Section
from idc_pricing_app.market.accounts.rules.directory import Directory
from idc_pricing_app.market.requests.rules.traffic import sites_of
from idc_pricing_app.model.circuit import LAST_VLAN, Circuit
from idc_pricing_app.model.errors import InputError, suggest
from idc_pricing_app.model.requests import endpoints
from idc_pricing_app.model.scope import OPERATOR
from idc_pricing_app.model.terms import request_from
from idc_pricing_app.model.topology import Topology, b4

FOLDER = Path(__file__).with_name("scenarios")
MAX_SECONDS = 3600
_LONGEST_DAY_SECONDS = 600
_SHORTEST_SLOT_SECONDS = 3
_DEFAULT_SLOT_SECONDS = 10
_DEFAULT_POLL_SECONDS = 1


class EndpointSection(Section):
    port: str
    vlan: Optional[int] = Field(None, ge=1, le=LAST_VLAN)


class CircuitSection(Section):
    src: EndpointSection
    dst: EndpointSection


class Sender(Section):
    id: str
    src: str
    dst: str
    protocol: Literal["tcp", "udp"] = "udp"
    flows: int = Field(1, ge=1, le=64)
    send_mbps: Optional[float] = Field(None, gt=0, le=1000)


class Bidder(Sender):
    """Slots count from the scenario's first. A circuit's ports give its sites."""

    src: str = ""
    dst: str = ""
    circuit: Optional[CircuitSection] = None
    start: int = 0
    end: Optional[int] = None
    slots: Optional[int] = None
    utility: Optional[str] = None
    weight: Optional[float] = None
    alpha: Optional[float] = None
    demand: Optional[Annotated[list[list[float]], BeforeValidator(lambda cell: units.steps(cell))]] = None
    routes: Optional[int] = None
    max_hops: Optional[int] = None
    split: Optional[bool] = None
    deadline: Optional[int] = None
    gigabytes: Optional[float] = None
    budget: Optional[float] = None
    max_rate: Optional[float] = None

    def terms(self, first_slot: int = 0) -> dict[str, Any]:
        """Return the request as the API takes it, for a scenario that begins at some slot."""
        terms = self.model_dump(exclude={"protocol", "flows", "send_mbps"}, exclude_none=True)
        for name in ("start", "end", "deadline"):
            if name in terms:
                terms[name] += first_slot
        return terms

    @property
    def is_transfer(self) -> bool:
        return self.gigabytes is not None

    @property
    def last_slot(self) -> int:
        return request_from(self.terms()).latest


class Scenario(Config):
    requests: list[Bidder] = Field(min_length=1, max_length=500)
    unpaid: list[Sender] = Field([], max_length=50)
    flat_price: Optional[float] = None
    history_days: int = Field(0, ge=0, le=28)

    @property
    def senders(self) -> list[Sender]:
        return [*self.requests, *self.unpaid]


def read_scenario(
    name: str, topology: str | None = None, mode: str | None = None, tariff: str | None = None
) -> tuple[Scenario, Settings]:
    """Read a file, or a built-in scenario by name. Those move from B4 onto any ``topology``."""
    built_in = {path.stem: path for path in FOLDER.glob("*.yaml")}
    if name not in built_in and not Path(name).exists():
        raise InputError(f"{name}: is neither a file nor a built-in scenario; {suggest(name, sorted(built_in))}")
    document = Document(built_in.get(name, Path(name)))
    document.default(("market", "slot_seconds"), _DEFAULT_SLOT_SECONDS)
    document.default(("dataplane", "poll_seconds"), _DEFAULT_POLL_SECONDS)
    settings = settle(document, Scenario, {"topology": topology, "market.mode": mode, "market.tariff": tariff})
    scenario = settings.config
    assert isinstance(scenario, Scenario)
    if name in built_in and topology and not scenario.ports:
        for sender in scenario.senders:
            _move(sender, settings.topology)
    problems = _resolve_senders(document, scenario, settings)
    problems += _market_problems(document, scenario, settings)
    report(problems)
    return scenario, settings


def _resolve_senders(document: Document, scenario: Scenario, settings: Settings) -> list[str]:
    """Spell each sender's sites as the topology does, and return what is wrong with any sender."""
    problems = []
    taken_ids = set()
    for section, senders in (("requests", scenario.requests), ("unpaid", scenario.unpaid)):
        for index, sender in enumerate(senders):
            try:
                sender.src, sender.dst = _endpoints(sender, settings)
                if sender.id in taken_ids:
                    raise InputError("is used twice", "id")
                if isinstance(sender, Bidder) and (sender.last_slot + 1) * scenario.market.slot_seconds > MAX_SECONDS:
                    raise InputError(f"ends past the limit of {MAX_SECONDS} s for a run", "start")
                taken_ids.add(sender.id)
            except InputError as error:
                problems.append(document.problem((section, index, error.field or ""), error.reason))
    return problems


def circuit_of(sender: Sender) -> Circuit | None:
    if isinstance(sender, Bidder) and sender.circuit is not None:
        return Circuit.from_document(sender.circuit.model_dump())
    return None


def _endpoints(sender: Sender, settings: Settings) -> tuple[str, str]:
    topology = settings.topology
    if circuit := circuit_of(sender):
        return sites_of(Directory(settings, [], [])[OPERATOR], circuit)
    for field in ("src", "dst"):
        if not getattr(sender, field):
            raise InputError("is missing", field)
    if isinstance(sender, Bidder):
        return endpoints(topology, request_from(sender.terms()))
    # A bid for nothing stands in for an unpaid sender, so that its id and sites get the same checks.
    return endpoints(topology, request_from({**dict(sender), "demand": [[0, 0]]}))


def _market_problems(document: Document, scenario: Scenario, settings: Settings) -> list[str]:
    problems = []
    if scenario.market.slot_seconds < _SHORTEST_SLOT_SECONDS:
        reason = f"must be {_SHORTEST_SLOT_SECONDS} or more, to leave a steady state"
        problems.append(document.problem(("market", "slot_seconds"), reason))
    rules = settings.rules
    if scenario.flat_price is not None and not rules.min_price <= scenario.flat_price <= rules.max_price:
        problems.append(document.problem(("flat_price",), "must be between min_price and max_price"))
    if scenario.history_days and scenario.market.day_seconds > _LONGEST_DAY_SECONDS:
        reason = f"needs a market.day_seconds of {_LONGEST_DAY_SECONDS} or less, since the run waits for a day to begin"
        problems.append(document.problem(("history_days",), reason))
    return problems


def _move(sender: Sender, topology: Topology) -> None:
    """Put a sender from dcN at the N-th site of the network's largest part."""
    largest_part = max((topology.tree(site) for site in topology.sites), key=len)
    sites = [site for site in topology.sites if site in largest_part]
    src_index = b4().index[sender.src] % len(sites)
    dst_index = b4().index[sender.dst] % len(sites)
    if dst_index == src_index:
        dst_index -= 1
    sender.src = sites[src_index]
    sender.dst = sites[dst_index]
