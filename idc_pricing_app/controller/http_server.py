"""The REST server's connections. Both servers would leave a client past their limit hanging, so it is refused here."""

from __future__ import annotations

import contextlib
import json
import resource
import socket
from typing import Any, Callable

from ..config.schema import LimitsSection

_THREADS = 16
_SPARE = 100


def _make_room_for(connections: int) -> int:
    """Raise the limit on open files, and return how many connections it allows."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = connections + 10 * _SPARE
    if 0 <= soft < wanted:
        soft = wanted if hard < 0 else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    return connections if soft < 0 else min(connections, soft - 2 * _SPARE)


def _refuse(connection: socket.socket, most: int) -> None:
    detail = f"the controller has its limit of {most:,} connections open"
    body = json.dumps({"type": "about:blank", "title": "Service Unavailable", "status": 503, "detail": detail})
    head = "HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/problem+json\r\nRetry-After: 1\r\n"
    with contextlib.suppress(OSError), connection:
        connection.setblocking(False)
        connection.send(f"{head}Connection: close\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
        connection.shutdown(socket.SHUT_WR)
        connection.recv(65536)  # closing with a request unread would reset the connection


def with_waitress(app: Any, host: str, port: int, limits: LimitsSection) -> Callable[[], None]:
    """Return the function that serves for ever."""
    from waitress import create_server
    from waitress.channel import HTTPChannel
    from waitress.server import BaseWSGIServer

    most = _make_room_for(limits.connections)

    def admit(server: Any, connection: socket.socket, *arguments: Any, **options: Any) -> None:
        if len(server.active_channels) < most:
            HTTPChannel(server, connection, *arguments, **options)
        else:
            _refuse(connection, most)

    BaseWSGIServer.channel_class = staticmethod(admit)
    return create_server(
        app,
        host=host,
        port=port,
        threads=_THREADS,
        connection_limit=most + _SPARE,
        asyncore_use_poll=True,
        # The API refuses a large body from its header. This only bounds what is buffered before that.
        max_request_body_size=max(limits.body_bytes, 2**24),
    ).run


def limit_eventlet(limits: LimitsSection) -> None:
    """Hold Ryu's own server to the same limit."""
    from eventlet import wsgi

    most, serve, serving = _make_room_for(limits.connections), wsgi.Server.process_request, set[int]()

    def admit(server: Any, state: list[Any]) -> None:
        if len(serving) >= most:
            _refuse(state[1], most)
            return
        serving.add(id(state))
        try:
            serve(server, state)
        finally:
            serving.discard(id(state))

    wsgi.DEFAULT_MAX_SIMULTANEOUS_REQUESTS, wsgi.Server.process_request = most + _SPARE, admit
