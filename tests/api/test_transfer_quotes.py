"""What a transfer would cost, and when it would run."""

from datetime import datetime

import pytest

from idc_pricing_app.api import outputs

TRANSFER = {"src": "dc1", "dst": "dc3", "volume": "6 GB", "deadline": "12:30"}


def gigabytes(schedule):
    def seconds(part):
        ends, starts = (datetime.strptime(part[key], "%Y-%m-%dT%H:%M:%SZ") for key in ("ends_at", "starts_at"))
        return (ends - starts).total_seconds()

    return sum(part["rate"] * seconds(part) for part in schedule) / 8000


@pytest.mark.parametrize("mode", ["posted", "clearing"])
def test_the_quote_is_what_is_then_booked_and_its_schedule_moves_the_volume(open_api, mode):
    live, client = open_api({"mode": mode, "capacity": 50})
    live.submit("in the way", volume="1.5 GB", start="12:10", deadline="12:15", budget=1e6)
    quoted = client.get("/v1/quote", query_string=TRANSFER).json
    outputs.Quote.model_validate(quoted)
    assert len(live.requests()) == 1
    assert len(quoted["schedule"]) > 1
    assert gigabytes(quoted["schedule"]) == pytest.approx(6)
    made = client.post("/v1/requests", json={**TRANSFER, "budget": quoted["total"], "match": {"dst_port": 80}}).json
    assert (made["schedule"], made["charge"]) == (quoted["schedule"], pytest.approx(quoted["total"]))


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"deadline": None}, 422, "deadline: is missing"),
        ({"rate": "5"}, 422, "rate: "),
        ({"duration": "1h"}, 422, "duration: does not agree"),
        ({"circuit": "true"}, 422, "circuit: "),
        ({"volume": None, "max_rate": "5"}, 422, "max_rate: "),
        ({"volume": "1 TB"}, 409, "the transfer is refused"),
        ({"deadline": "2030-01-09T12:00Z"}, 422, "past the horizon"),
    ],
)
def test_a_field_that_would_change_the_answer_is_never_ignored(open_api, query, status, words):
    _, client = open_api({"mode": "posted", "capacity": 50})
    refused = client.get("/v1/quote", query_string={**TRANSFER, **query})
    assert (refused.status_code, words in refused.json["detail"]) == (status, True), refused.json
