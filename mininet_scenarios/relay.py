"""Carry connections from a socket outside the sandbox to the controller inside it."""

from __future__ import annotations

import contextlib
import socket
import threading


def relay(listener: socket.socket, port: int) -> None:
    """Serve for ever, in the background. A socket stays in the namespace where it was made."""

    def pump(source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def carry(outer: socket.socket) -> None:
        with contextlib.suppress(OSError), outer, socket.create_connection(("127.0.0.1", port)) as inner:
            threading.Thread(target=pump, args=(outer, inner), daemon=True).start()
            pump(inner, outer)

    def accept() -> None:
        while True:
            threading.Thread(target=carry, args=(listener.accept()[0],), daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
