"""What requests, tenants and links have carried over time."""

import contextlib
import time
from typing import Any

from ...market.requests.views import show_request
from ...market.usage import history
from ...model.errors import InputError
from ...model.refusals import NotFound
from .. import inputs, outputs
from ..authentication import require_operator
from ..to_commands import CommandReader
from .blueprint import scope, service, v1


@v1.get("/requests/<path:id>/usage", responses={200: outputs.Usage})
def request_usage(path: inputs.NamePath, query: inputs.UsageQuery) -> dict[str, Any]:
    """What a request has sent, dropped and received, beside what it bought"""
    selling = service().selling
    now = time.time()
    with contextlib.suppress(NotFound):  # an id may itself end in /usage
        return show_request(selling, scope(query), f"{path.id}/usage", now)
    window = CommandReader(selling, now).window(dict(query))
    return history.of_request(selling.context, scope(query), path.id, window, now)


@v1.get("/usage", responses={200: outputs.Usage})
def usage(query: inputs.SummedUsageQuery) -> dict[str, Any]:
    """The same for all of your requests. The operator has everyone's, or one tenant's, or one link's"""
    selling = service().selling
    topology = selling.context.settings.topology
    now = time.time()
    link = None
    if query.src is not None or query.dst is not None:
        require_operator()
        link = topology.site(query.src or "", "src"), topology.site(query.dst or "", "dst")
        if link not in topology.link_index:
            raise InputError(f"no link joins {link[0]} and {link[1]}", "dst")
    window = CommandReader(selling, now).window(dict(query))
    return history.of_tenants(selling.context, scope(query), link, window, now)
