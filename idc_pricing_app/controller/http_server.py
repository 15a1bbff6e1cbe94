"""The REST server's connections. Both servers would leave a client past their limit hanging, so it is refused here."""

from __future__ import annotations

import contextlib
import json
import resource
import socket
from typing import Any, Callable

from ..api.problems import document
from ..config.schema import LimitsSection

_THREADS = 16
_SPARE_CONNECTIONS = 100  # the server accepts so many beyond our limit, so that they can be refused
_WANTED_SPARE_FILES = 1000  # for those connections, the switches and the store
_LEAST_SPARE_FILES = 200
_REQUEST_READ_BYTES = 65536


def _make_room_for(connections: int) -> int:
    """Raise the limit on open files, and return how many connections it allows."""
    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft_limit == resource.RLIM_INFINITY:
        return connections
    wanted = connections + _WANTED_SPARE_FILES
    if soft_limit < wanted:
        soft_limit = wanted if hard_limit == resource.RLIM_INFINITY else min(wanted, hard_limit)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft_limit, hard_limit))
    return min(connections, soft_limit - _LEAST_SPARE_FILES)


def _refuse(connection: socket.socket, most: int) -> None:
    detail = f"the controller has its limit of {most:,} connections open"
    body = json.dumps(document(503, detail))
    lines = [
        "HTTP/1.1 503 Service Unavailable",
        "Content-Type: application/problem+json",
        "Retry-After: 1",
        "Connection: close",
        f"Content-Length: {len(body)}",
        "",
        body,
    ]
    with contextlib.suppress(OSError), connection:
        connection.setblocking(False)
        connection.send("\r\n".join(lines).encode())
        connection.shutdown(socket.SHUT_WR)
        connection.recv(_REQUEST_READ_BYTES)  # closing with a request unread would reset the connection


def with_waitress(app: Any, host: str, port: int, limits: Callable[[], LimitsSection]) -> Callable[[], None]:
    """Return the function that serves for ever. The limits are asked for, since a reload may change them."""
    from waitress import create_server
    from waitress.server import BaseWSGIServer

    from .waitress_channel import Channel, Dispatcher

    most = _make_room_for(limits().connections)

    def admit(server: Any, connection: socket.socket, *arguments: Any, **options: Any) -> None:
        if len(server.active_channels) < most:
            Channel(lambda: limits().body_bytes, server, connection, *arguments, **options)
        else:
            _refuse(connection, most)

    BaseWSGIServer.channel_class = staticmethod(admit)
    server = create_server(
        app,
        host=host,
        port=port,
        _dispatcher=Dispatcher(_THREADS),
        connection_limit=most + _SPARE_CONNECTIONS,
        asyncore_use_poll=True,
        clear_untrusted_proxy_headers=False,  # nothing reads them
    )
    return server.run


def limit_eventlet(limits: LimitsSection) -> None:
    """Hold Ryu's own server to the same limit."""
    from eventlet import wsgi

    most = _make_room_for(limits.connections)
    serve = wsgi.Server.process_request
    being_served: set[int] = set()

    def admit(server: Any, connection_state: list[Any]) -> None:
        if len(being_served) >= most:
            connection = connection_state[1]  # after the client's address
            _refuse(connection, most)
            return
        being_served.add(id(connection_state))
        try:
            serve(server, connection_state)
        finally:
            being_served.discard(id(connection_state))

    wsgi.DEFAULT_MAX_SIMULTANEOUS_REQUESTS = most + _SPARE_CONNECTIONS
    wsgi.Server.process_request = admit
