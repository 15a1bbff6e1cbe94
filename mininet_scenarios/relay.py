"""Carry connections from a socket outside the sandbox to the controller inside it."""

from __future__ import annotations

import contextlib
import socket
import threading

_CHUNK_BYTES = 65536


def relay(listener: socket.socket, port: int) -> None:
    """Serve for ever, in the background. A socket stays in the namespace where it was made."""

    def pump(source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(_CHUNK_BYTES):
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def carry(outer: socket.socket) -> None:
        with contextlib.suppress(OSError), outer, socket.create_connection(("127.0.0.1", port)) as inner:
            threading.Thread(target=pump, args=(outer, inner), daemon=True).start()
            pump(inner, outer)

    def accept() -> None:
        while True:
            outer, _ = listener.accept()
            threading.Thread(target=carry, args=(outer,), daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
