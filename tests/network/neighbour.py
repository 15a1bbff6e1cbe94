"""Another Ryu app, with a route of its own on the same WSGI port."""

from ryu.app.wsgi import ControllerBase, Response, WSGIApplication, route
from ryu.base.app_manager import RyuApp


class Hello(ControllerBase):
    @route("hello", "/hello")
    def hello(self, request):
        return Response(text="hello")


class Neighbour(RyuApp):
    _CONTEXTS = {"wsgi": WSGIApplication}

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        kwargs["wsgi"].register(Hello)
