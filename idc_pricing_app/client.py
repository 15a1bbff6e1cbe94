"""A tenant's client for the REST API.

>>> client = Client("http://127.0.0.1:8080")
>>> client.bid("dc1", "dc5", [(30, 500)], slots=2)["state"]
'pending'
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, quote, urljoin, urlsplit

import requests

from .model.demand import AlphaFair, Demand, Exponential, Table, demand_terms, steps_of

__all__ = ["ApiError", "Client"]

Json = dict[str, Any]

_MOST_REDIRECTS = 5
_WAIT_SECONDS = 0.25
_SHAPE = ("start", "until", "duration", "end", "slots", "routes", "max_hops", "deadline", "split")


class ApiError(Exception):
    """A refusal, with its ``status`` and ``problem`` document. If no controller was reached, status is None."""

    def __init__(self, message: str, status: int | None = None, problem: Json | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.problem = problem or {}


class Client:
    """Give several URLs for a leader and its standby.

    A call is tried again, on each URL in turn, for ``patience`` seconds while no controller
    answers or it answers 503 or asks for a pause. That is safe: every write carries an Idempotency-Key.
    Give a write a ``key`` of your own to make a retry safe even across restarts of your program.
    """

    def __init__(
        self, url: str | Sequence[str] = "http://127.0.0.1:8080", token: str | None = None, *, patience: float = 10.0
    ) -> None:
        self._urls = [one.rstrip("/") for one in ([url] if isinstance(url, str) else url)]
        self._patience = patience
        self.session = requests.Session()
        if token:
            self.session.headers["Authorization"] = f"Bearer {token}"
            self.session.auth = lambda call: call  # or a .netrc would replace the token

    @property
    def url(self) -> str:
        """The controller that answered last."""
        return self._urls[0]

    def status(self) -> Json:
        return self._get("status")

    def prices(self, slot: int | str | datetime | None = None, slots: int = 1) -> Json:
        return self._get("prices", slot=slot, slots=slots)

    def quote(self, src: str, dst: str, **fields: Any) -> Json:
        """Return the price and the room left. The fields are rate, start, until, duration, circuit and any options.

        With a volume and a deadline, it has a transfer's total and schedule.
        """
        return self._get("quote", src=src, dst=dst, **fields)

    def ladder(self) -> list[float]:
        return self._get("ladder")["prices"]

    def bid(
        self, src: str, dst: str, demand: Demand | Iterable[Sequence[float]], *, key: str | None = None, **fields: Any
    ) -> Json:
        """Bid steps of (price, Mbit/s), a Table, AlphaFair or Exponential, or any function of price.

        A function stays private: it is called here on the ladder's prices, and only its answers are sent.
        Where prices are posted, it is called at the quoted prices alone.
        """
        if isinstance(demand, (AlphaFair, Exponential)):
            terms = demand_terms(demand)
        elif isinstance(demand, Table):
            terms = {"demand": steps_of(demand)}
        elif not callable(demand):
            terms = {"demand": [list(step) for step in demand]}
        else:
            shape = {name: fields.get(name) for name in _SHAPE}
            shape["circuit"] = True if fields.get("circuit") else None
            if self._quotes_are_firm():
                answers = self._answers_to_quotes(src, dst, demand, shape)
            else:
                answers = {price: float(demand(price)) for price in self.ladder()}
            terms = {"demand": [list(step) for step in answers.items()]}
        return self.submit({"src": src, "dst": dst, **terms, **fields}, key=key)

    def _quotes_are_firm(self) -> bool:
        status = self.status()
        return status.get("firm_quotes", status.get("mode") == "posted")  # version 1.1 gave only its mode

    def _answers_to_quotes(self, src: str, dst: str, demand: Demand, shape: Json) -> dict[float, float]:
        """Ask at the cheapest price, and then at that of the option which has room for the answer."""
        price = self.quote(src, dst, **shape)["unit_price"]
        answers: dict[float, float] = {}
        while price > max(answers, default=-1):
            answers[price] = float(demand(price))
            if answers[price] > 0:
                price = self.quote(src, dst, rate=answers[price], **shape)["unit_price"]
        return answers

    def transfer(
        self,
        src: str,
        dst: str,
        gigabytes: float | str,
        deadline: int | str | datetime,
        budget: float | str,
        *,
        key: str | None = None,
        **fields: Any,
    ) -> Json:
        """Book a volume by a deadline. A refusal's ``problem`` says what would work."""
        body = {"src": src, "dst": dst, "gigabytes": gigabytes, "deadline": deadline, "budget": budget, **fields}
        return self.submit(body, key=key)

    def circuit(self, src: Json, dst: Json, *, key: str | None = None, **fields: Any) -> Json:
        """Buy a circuit between two endpoints, each as {"port": "acme-paris", "vlan": 100}.

        The fields are a request's, such as rate, price and duration.
        """
        return self.submit({"circuit": {"src": src, "dst": dst}, **fields}, key=key)

    def submit(self, body: Json, *, key: str | None = None) -> Json:
        """POST a request as it is. The operator may add a ``tenant`` to it, to buy for that one."""
        return self._purchase("requests", body, key)

    def _purchase(self, path: str, fields: Json, key: str | None) -> Json:
        body = _plain(fields)
        tenant = body.pop("tenant", None)
        return self._write("POST", path, key, params={"tenant": tenant}, json=body)

    def request(self, request_id: str, tenant: str | None = None) -> Json:
        return self._get(f"requests/{quote(request_id, safe='')}", tenant=tenant)

    def change(self, request_id: str, tenant: str | None = None, *, key: str | None = None, **fields: Any) -> Json:
        """Resize, extend or shorten a request. The fields are rate and price, or demand; and until or duration."""
        path = f"requests/{quote(request_id, safe='')}"
        return self._write("PATCH", path, key, params={"tenant": tenant}, json=_plain(fields))

    def cancel(self, request_id: str, tenant: str | None = None) -> Json:
        return self._write("DELETE", f"requests/{quote(request_id, safe='')}", params={"tenant": tenant})

    def requests(self, **filters: Any) -> Iterator[Json]:
        """Yield requests, fetching pages as needed. The filters are state, tenant and order."""
        return self._pages("requests", filters)

    def wait(self, request_id: str, tenant: str | None = None, timeout: float | None = None) -> Json:
        """Return a request once it is no longer pending. Raise TimeoutError after ``timeout`` seconds."""
        began = time.monotonic()
        while True:
            found = self.request(request_id, tenant)
            if found["state"] != "pending":
                return found
            if timeout is not None and time.monotonic() - began > timeout:
                raise TimeoutError(f"request {request_id} is still pending after {timeout:g} s")
            time.sleep(_WAIT_SECONDS)

    def order(self, src: str | None = None, dst: str | None = None, *, key: str | None = None, **fields: Any) -> Json:
        """Place a standing order. The fields are a bid's, with start, until or duration, rrule and zone.

        With a ``circuit``, it needs no sites.
        """
        return self._purchase("orders", {"src": src, "dst": dst, **fields}, key)

    def orders(self, tenant: str | None = None) -> Iterator[Json]:
        return self._pages("orders", {"tenant": tenant})

    def cancel_order(self, order_id: str, tenant: str | None = None) -> Json:
        return self._write("DELETE", f"orders/{quote(order_id, safe='')}", params={"tenant": tenant})

    def maintenance(self) -> list[Json]:
        return self._get("maintenance")["maintenance"]

    def plan_maintenance(self, a: str, b: str, **fields: Any) -> Json:
        """For the operator: close a link for a time. The fields are start, and until or duration."""
        return self._write("POST", "maintenance", json=_plain({"a": a, "b": b, **fields}))

    def cancel_maintenance(self, window_id: int) -> Json:
        return self._write("DELETE", f"maintenance/{int(window_id)}")

    def events(self, after: int = 0, tenant: str | None = None) -> Iterator[Json]:
        """Yield the events so far, oldest first. To go on later, pass the last one's id as ``after``."""
        return self._pages("events", {"tenant": tenant}, after)

    def flows(self) -> Iterator[Json]:
        return self._pages("flows", {})

    def sites(self) -> Json:
        return self._get("sites")

    def usage(self, request_id: str | None = None, **fields: Any) -> Json:
        """Return what a request, or all of yours, sent, dropped and received over time.

        The fields are since, until and step. The operator may add a tenant, or a link as src and dst.
        """
        return self._get("usage" if request_id is None else f"requests/{quote(request_id, safe='')}/usage", **fields)

    def tenants(self) -> list[Json]:
        return self._get("tenants")["tenants"]

    def add_tenant(self, name: str, *, key: str | None = None, **keys: Any) -> Json:
        """For the operator. The keys are a tenant's in the config, and ports. The answer has its first ``token``."""
        return self._write("POST", "tenants", key, json={"name": name, **keys})

    def change_tenant(self, name: str, **keys: Any) -> Json:
        """For the operator: set its keys, or its state to active, suspended or closed. None removes a key."""
        return self._write("PATCH", f"tenants/{quote(name, safe='')}", json=keys)

    def issue_token(self, tenant: str) -> Json:
        return self._write("POST", f"tenants/{quote(tenant, safe='')}/tokens")

    def revoke_token(self, tenant: str, token_id: str) -> Json:
        return self._write("DELETE", f"tenants/{quote(tenant, safe='')}/tokens/{quote(token_id, safe='')}")

    def credit(
        self, tenant: str, amount: float | str, reason: str, *, period: str | None = None, key: str | None = None
    ) -> Json:
        """For the operator: put a credit on a tenant's invoice for the running month, or for another period."""
        body = {"tenant": tenant, "amount": amount, "reason": reason, "period": period}
        return self._write("POST", "credits", key, json=_plain(body))

    def reload(self) -> Json:
        """For the operator: make the controller read its config again."""
        return self._write("POST", "reload")

    def report(self) -> Json:
        """For the operator: the revenue of late, beside what the price list would have earned."""
        return self._get("report")

    def links(self) -> list[Json]:
        return self._get("links")["links"]

    def invoices(self, **filters: Any) -> Iterator[Json]:
        """Yield invoices. The filters are period, by and tenant."""
        return self._pages("invoices", filters)

    def invoice(self, number: str) -> Json:
        """Return one invoice, with its lines."""
        return self._get(f"invoices/{quote(number, safe='')}")

    def invoice_page(self, number: str) -> str:
        """Return one invoice as HTML, to print."""
        return self._call("GET", f"invoices/{quote(number, safe='')}", params={"format": "html"}).text

    def focus(self, **filters: Any) -> str:
        """Return invoices' lines as FOCUS 1.2 CSV. The filters are period and tenant."""
        text = ""
        query = {**filters, "format": "focus"}
        while True:
            page = self._call("GET", "invoices", params=query)
            text += page.text.partition("\n")[2] if text else page.text
            if "next" not in page.links:
                return text
            query = dict(parse_qsl(urlsplit(page.links["next"]["url"]).query))

    def _pages(self, name: str, filters: Json, after: Any = None) -> Iterator[Json]:
        while True:
            page = self._get(name, **filters, limit=1000, after=after)
            yield from page[name]
            after = page["next"]
            if after is None:
                return

    def _get(self, path: str, **query: Any) -> Json:
        return self._call("GET", path, params=_plain(query)).json()

    def _write(self, method: str, path: str, key: str | None = None, **arguments: Any) -> Json:
        headers = {"Idempotency-Key": key or str(uuid.uuid4())}
        return self._call(method, path, headers=headers, **arguments).json()

    def _follow(self, method: str, url: str, arguments: Json) -> Any:
        """Follow redirects with the same method and body. The token goes only to the host that it was given for."""
        for _ in range(_MOST_REDIRECTS):
            response = self.session.request(method, url, timeout=(3, 30), allow_redirects=False, **arguments)
            if not response.is_redirect:
                return response
            target = urljoin(response.url, response.headers["Location"])
            if not self._may_follow(method, response.status_code, url, target):
                break
            url = target
            if urlsplit(target).query:
                arguments = {**arguments, "params": None}
        raise ApiError(f"{url} redirects to {target}; give the controller's own URL", response.status_code)

    def _may_follow(self, method: str, status: int, url: str, target: str) -> bool:
        old = urlsplit(url)
        new = urlsplit(target)
        leaves_the_host = new.hostname != old.hostname or (old.scheme, new.scheme) == ("https", "http")
        if leaves_the_host and "Authorization" in self.session.headers:
            return False
        if method == "GET":
            return True
        route = old.path[old.path.find("/v1/") :]
        return status != 303 and new.path.endswith(route)

    def _call(self, method: str, path: str, **arguments: Any) -> Any:
        give_up_at = time.monotonic() + self._patience
        attempt = 0
        while True:
            attempt += 1
            url = self._urls[0]
            try:
                response = self._follow(method, f"{url}/v1/{path}", arguments)
                wants_text = "format" in (arguments.get("params") or ())
                if response.ok and wants_text:
                    return response
                problem = response.json()
                if response.ok:
                    return response
                failure = ApiError(problem.get("detail", response.reason), response.status_code, problem)
                if "Retry-After" not in response.headers:
                    raise failure
            except (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError) as error:
                cause = (
                    "its certificate is not trusted"
                    if isinstance(error, requests.exceptions.SSLError)
                    else "is it running?"
                )
                failure = ApiError(f"no controller answers at {', '.join(self._urls)}: {cause}")
            except requests.JSONDecodeError:
                failure = ApiError(
                    f"{url} answered {response.status_code} {response.reason}, and no JSON", response.status_code
                )
                if response.status_code not in (502, 503, 504):
                    raise failure from None
            if time.monotonic() >= give_up_at and attempt >= len(self._urls):
                raise failure
            if failure.status != 429:
                self._urls.append(self._urls.pop(0))
            time.sleep(min(0.05 * attempt, 0.5))


def _plain(fields: Json) -> Json:
    return {name: _as_text(value) for name, value in fields.items() if value is not None}


def _as_text(value: Any) -> Any:
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return value.astimezone().isoformat() if isinstance(value, datetime) else value
