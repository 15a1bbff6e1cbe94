"""The WSGI app: the routes, with the guard before them and the pages beside them."""

from __future__ import annotations

import logging
import time
from typing import Any

from flask import Flask, Request, Response, g, request
from flask_openapi3 import Info, OpenAPI
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from werkzeug.datastructures import ImmutableMultiDict

from .. import __version__
from ..model.refusals import AuditFailed, Unavailable
from . import outputs, problems
from .authentication import Authentication, require_operator
from .invoice_page import STYLE_HASH
from .metrics import Metrics
from .routes import v1
from .service import Service

log = logging.getLogger(__name__)

_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'self'; style-src 'self' {STYLE_HASH}; img-src 'self' data:; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
}


class _Query(ImmutableMultiDict):
    def get(self, key: str, default: Any = None, type: Any = None) -> Any:  # type: ignore[override]
        """The web library asks for every field that a route has, and Werkzeug raises an error for each absent one."""
        return super().get(key, default, type) if key in self else default


class _Request(Request):
    parameter_storage_class = _Query


def _require_serving(service: Service) -> None:
    reason = service.reason_not_to_serve()
    if reason is not None:
        raise Unavailable(reason)


def create_app(service: Service) -> Flask:
    settings = service.context.settings
    metrics = Metrics(service)
    app = OpenAPI(
        __name__,
        info=Info(title="idc-pricing", version=__version__),
        security_schemes={"bearer": {"type": "http", "scheme": "bearer"}},
        validation_error_model=outputs.Problem,
        validation_error_callback=problems.from_validation,
        doc_ui=False,
        static_folder="dashboard",
    )
    app.request_class = _Request
    app.extensions["idc-pricing"] = service
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.merge_slashes = False
    most_bytes = settings.config.limits.body_bytes
    app.config["MAX_CONTENT_LENGTH"] = most_bytes + 1  # a chunked body is cut here, one byte past the limit
    app.register_error_handler(Exception, problems.from_error)
    authenticate = Authentication(service)

    @app.before_request
    def guard() -> None:
        g.began = time.perf_counter()
        problems.refuse_by_length(most_bytes)
        if request.path.startswith("/v1/") and request.path != "/v1/status":
            _require_serving(service)
        authenticate()
        problems.require_json_body(most_bytes)
        problems.refuse_misspelt_filters()

    app.register_api(v1)

    @app.errorhandler(AuditFailed)
    def audit_failed(error: AuditFailed) -> Response:
        log.error("a sale failed: %s", error)
        service.audit_failures += 1
        service.note_error(f"a sale failed: {error}", time.time())
        return problems.problem(500, "the sale failed the controller's audit, and nothing was stored")

    @app.after_request
    def finish(response: Response) -> Response:
        response.headers.extend(_HEADERS)
        response.headers["Cache-Control"] = "no-store"
        rule = request.url_rule
        call = (rule.rule, request.method) if rule else ("none", "other")
        metrics.calls_of(*call, response.status_code).observe(time.perf_counter() - g.began)
        return response

    @app.route("/")
    def dashboard() -> Response:
        return app.send_static_file("index.html")

    @app.route("/openapi.json")
    def openapi() -> dict[str, Any]:
        return app.api_doc

    @app.route("/metrics")
    def prometheus() -> Response:
        require_operator()
        return Response(generate_latest(metrics.registry), content_type=CONTENT_TYPE_LATEST)

    @app.route("/healthz")
    def health() -> dict[str, str]:
        return {"status": "alive"}

    @app.route("/readyz")
    def readiness() -> Any:
        """Ready means able to take a request: the store can be written, by the master or by an API process."""
        status = service.status(time.time())
        if status["store"] != "up":
            return problems.problem(503, f"the database is {status['store']}")
        _require_serving(service)
        if status["role"] == "standby":
            return problems.problem(503, "this controller is a standby")
        if sites := service.fabric().deposed_at():
            return problems.problem(503, f"another controller is the master of {len(sites)} of the switches")
        return {"status": "ready"}

    return app
