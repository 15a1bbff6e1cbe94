"""The state of the network, and what its operator can do."""

import time
from typing import Any

from flask import g

from ...market.accounts.access import scope_of
from ...market.commands import CallOffMaintenance
from ...market.contracts import maintenance
from ...market.selling.slots import latest_pricings
from ...model.errors import InputError
from ...model.events import EventType
from ...model.scope import OPERATOR
from .. import inputs, outputs
from ..authentication import require_operator
from ..map_layout import lay_out
from .blueprint import service, v1
from .writes import idempotency_key, write

_OPERATORS_FIGURES = ("requests", "bids", "contracts", "revenue", "forecast", "upper_bound", "note")


@v1.get("/status", responses={200: outputs.Status})
def status() -> dict[str, Any]:
    """The slot, the scheme, the switches, the last clearing, and anything that is wrong"""
    found = service().status(time.time(), details=g.caller == OPERATOR)
    if g.caller != OPERATOR and found["last_clearing"]:
        found["last_clearing"].update(dict.fromkeys(_OPERATORS_FIGURES))
    return {**found, "caller": g.caller}


@v1.get("/links", responses={200: outputs.Links})
def links() -> dict[str, Any]:
    """Each link's state, capacity, load and price in the running slot"""
    return {"links": service().links(time.time())}


@v1.get("/sites", responses={200: outputs.Sites})
def sites() -> dict[str, Any]:
    """The sites, their prefixes and where to draw them, and your ports"""
    settings = service().context.settings
    directory = service().tenants()
    positions = lay_out(settings.topology)
    operator = g.caller == OPERATOR
    return {
        "sites": [
            {"name": name, "dpid": s.dpid if operator else None, "prefixes": s.prefixes, "position": positions[name]}
            for name, s in settings.wiring.sites.items()
        ],
        "ports": [
            {"name": name, "site": port.site, "tenant": port.tenant, "speed": port.speed_mbps}
            for name, port in directory[g.caller].ports.items()
        ],
        "tenants": {own.name: own.keys.prefixes for own in directory.open_tenants if operator or own.name == g.caller},
    }


@v1.post("/reload", responses={200: outputs.Reload})
def reload() -> dict[str, Any]:
    """For the operator: read the config again. If it is refused, the old one runs on"""
    require_operator()
    read_again = service().reload
    if read_again is None:
        raise InputError("there is no config to read again")
    return read_again(g.actor, idempotency_key())


@v1.get("/clearings", responses={200: outputs.Clearings})
def clearings(query: inputs.PageQuery) -> dict[str, Any]:
    """For the operator: past clearings, newest first, with revenue and its bound"""
    require_operator()
    found = latest_pricings(service().context, query.limit + 1, query.after)
    shown = found[: query.limit]
    return {"clearings": shown, "next": shown[-1]["slot"] if len(found) > query.limit else None}


@v1.get("/report", responses={200: outputs.Report})
def report() -> dict[str, Any]:
    """For the operator: what posted prices have earned lately, beside what the price list would have"""
    require_operator()
    return service().report()


@v1.post("/maintenance", responses={201: outputs.Maintenance})
def plan_maintenance(body: inputs.MaintenanceBody) -> Any:
    """For the operator: close a link for a time. The answer lists the requests that have no detour"""
    require_operator()
    window = write(
        maintenance.plan_maintenance,
        lambda reader: reader.plan_maintenance(dict(body)),
        EventType.MAINTENANCE_PLANNED,
        body,
    )
    service().prices.refresh()
    return window, 201


@v1.get("/maintenance", responses={200: outputs.MaintenanceWindows})
def list_maintenance() -> dict[str, Any]:
    """The maintenance windows that are not over"""
    return {"maintenance": maintenance.list_maintenance(service().context, scope_of(g.caller), time.time())}


@v1.delete("/maintenance/<int:id>", responses={200: outputs.Maintenance})
def cancel_maintenance(path: inputs.NumberPath) -> dict[str, Any]:
    """For the operator: drop a window, or end it early"""
    require_operator()
    window = write(
        maintenance.call_off_maintenance, lambda _: CallOffMaintenance(path.id), EventType.MAINTENANCE_CALLED_OFF
    )
    service().prices.refresh()
    return window
