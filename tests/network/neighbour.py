"""Another Ryu app, with routes of its own on the same WSGI port."""

import signal
import threading

from ryu.app.wsgi import ControllerBase, Response, WSGIApplication, route
from ryu.base.app_manager import RyuApp


class Hello(ControllerBase):
    @route("hello", "/hello")
    def hello(self, request):
        return Response(text="hello")

    @route("terminate", "/terminate")
    def terminate(self, request):
        """Have SIGTERM arrive while a green thread other than the main one runs."""
        threading.Timer(0.1, signal.raise_signal, [signal.SIGTERM]).start()
        return Response()


class Neighbour(RyuApp):
    _CONTEXTS = {"wsgi": WSGIApplication}

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        kwargs["wsgi"].register(Hello)
