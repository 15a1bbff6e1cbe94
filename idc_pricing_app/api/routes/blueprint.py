"""What the routes share."""

from flask import current_app, g
from flask_openapi3 import APIBlueprint

from ...market.accounts.access import buyer_for, scope_of
from ...model.scope import Scope
from ..inputs import TenantQuery
from ..problems import MEDIA_TYPE
from ..service import Service

_PROBLEM = {"content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}

v1 = APIBlueprint(
    "v1",
    __name__,
    url_prefix="/v1",
    abp_security=[{"bearer": []}, {}],
    abp_responses={status: dict(_PROBLEM) for status in (400, 401, 403, 404, 409, 413, 415, 422, 429, 503, 504)},
    operation_id_callback=lambda *, name, **_: name,
)


def service() -> Service:
    return current_app.extensions["idc-pricing"]


def scope(query: TenantQuery) -> Scope:
    return scope_of(g.caller, query.tenant)


def buyer(query: TenantQuery) -> str:
    return buyer_for(g.caller, query.tenant)
