"""The operator buys for a tenant."""

import pytest

from tests.support import TOKENS

BID = {"src": "dc1", "dst": "dc4", "rate": 5, "price": 500, "duration": 2}


def post(client, token, path, **body):
    headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": "k"}
    return client.post(f"/v1/{path}", json={**BID, **body}, headers=headers)


@pytest.mark.parametrize("kind", ["requests", "orders"])
def test_it_is_the_tenants_and_the_tenant_is_billed(open_api, kind):
    live, client = open_api({"mode": "posted"}, **TOKENS)
    assert post(client, "boss", f"{kind}?tenant=acme").json["tenant"] == "acme"
    (made,) = live.requests()
    assert made["match"]["ipv4_src"] == ("10.0.1.0/25",)
    assert [invoice["tenant"] for invoice in live.invoices()] == ["acme"]
    assert post(client, "boss", f"{kind}?tenant=zeta").status_code == 422  # the key was used for another purchase


@pytest.mark.parametrize("kind", ["requests", "orders"])
def test_only_the_operator_may_and_only_for_a_tenant_that_exists(open_api, kind):
    live, client = open_api({"mode": "posted"}, **TOKENS)
    assert post(client, "zeta", f"{kind}?tenant=acme").status_code == 403
    assert "did you mean 'acme'" in post(client, "boss", f"{kind}?tenant=acne").json["detail"]
    assert live.requests() == []
    assert post(client, "zeta", f"{kind}?tenant=zeta").json["tenant"] == "zeta"
