import csv
import json
import sys
from datetime import datetime, timedelta, timezone

import pytest

from idc_pricing_app.cli.main import COMMANDS, main
from tests.support import TOKENS, serve

REQUESTS = "id,src,dst,demand\n=a\x1b[2J,dc1,dc4,30:5\n[bold]b,dc1,dc3,20:8\n"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text(REQUESTS)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["idc-pricing", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return err if status else json.loads(out) if "--json" in line else out

    return run


@pytest.mark.parametrize(
    ("scheme", "key"), [("item", "link_prices"), ("route", "route_prices"), ("uniform", "uniform_price")]
)
def test_solve_prints_the_agreed_document(run, scheme, key):
    plan = run(f"solve r.csv --scheme {scheme} --json")
    assert plan == run(f"solve r.csv --scheme {scheme} --json")
    assert (plan["scheme"], key in plan, plan["audit"]["fair"]) == (scheme, True, True)
    assert plan["revenue"] == pytest.approx(sum(entry["charge"] for entry in plan["requests"]))
    assert plan["revenue"] <= plan["upper_bound"] == pytest.approx(310)


def test_solve_for_people_keeps_names_as_text(run, tmp_path):
    out = run("solve r.csv --csv plan.csv --plot plan.png")
    assert "item earns 310.00" in out and "[bold]b" in out and "\x1b" not in out
    assert next(csv.DictReader((tmp_path / "plan.csv").open(encoding="utf-8-sig")))["id"].startswith("'=a")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_plan_of_dated_requests_has_their_times_and_plain_numbers(run, tmp_path):
    (tmp_path / "r.csv").write_text("src,dst,demand,start,duration\ndc1,dc9,40:7,2030-01-31T14:00Z,3h\n")
    run("solve r.csv --csv plan.csv")
    (row,) = csv.DictReader((tmp_path / "plan.csv").open(encoding="utf-8-sig"))
    assert (row["starts_at"], row["ends_at"]) == ("2030-01-31T14:00:00Z", "2030-01-31T17:00:00Z")
    assert (row["unit_price"], row["charge"]) == ("40.0", "280.0")


def test_compare_ranks_what_fits(run):
    found = run("compare r.csv --json")
    assert found["schemes"][0]["revenue"] == pytest.approx(310)
    assert found["misfits"].keys() == {"tollbooth", "time-dp"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve none.csv", "none.csv: cannot be read"),
        ("solve r.csv --max-price nan", "max_price"),
        ("solve r.csv --capacity -1", "capacity"),
        ("solve r.csv --exact --scheme uniform", "item and route only"),
        ("solve r.csv --csv r.csv", "is an input file"),
        ("solve r.csv --csv no/plan.csv", "No such file"),
        ("solve r.csv --scheme uniform --representative x,1,1", "representative"),
        ("topology r.csv", "r.csv, line 1"),
        ("check r.csv", "r.csv, line 1"),
        ("emulate rushhour", "did you mean 'rush-hour'"),
        ("serve --slot-seconds 0", "slot_seconds"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, line, message):
    assert message in run(line, status=2)


@pytest.mark.parametrize(("text", "warnings"), [("seed: 1", 1), ("mode: posted", 0), ("horizon_slots: 12", 0)])
def test_check_warns_of_one_ceiling_for_all_lengths(run, tmp_path, text, warnings):
    (tmp_path / "c.yaml").write_text(f"market: {{{text}}}")
    assert len(run("check c.yaml --json")["warnings"]) == warnings


def test_simulate_at_posted_prices_serves_requests_in_order_of_arrival(run, tmp_path):
    rows = ["late,3,5,99:8", "early,1,5,99:8", "poor,0,5,2:1"]
    (tmp_path / "d.csv").write_text("src,dst,id,arrives,start,demand\n" + "".join(f"dc1,dc3,{r}\n" for r in rows))
    found = run(
        "simulate d.csv --mode posted --capacity 10 --min-price 4 --max-price 100 --notice 1 --no-compare --json"
    )["runs"][0]
    assert [(sale["id"], sale["unit_price"], sale["rate"]) for sale in found["sales"]] == [("early", 20, 8)]
    assert found["refused_ids"] == ["late"]


def test_topology(run):
    found = run("topology b4 --json")
    assert (len(found["sites"]), found["links"][0]) == (
        12,
        {"a": "dc1", "b": "dc2", **dict.fromkeys(("capacity", "capacity_ab", "capacity_ba"))},
    )


def test_reproduce_is_seeded_whatever_the_cores(run, tmp_path):
    found = run("reproduce --runs 3 --our-runs 0 --jobs 2 --json")
    assert found == run("reproduce --runs 3 --our-runs 0 --jobs 1 --json")
    assert (found["table1"]["1.1"], len(found["figure3"])) == (48, 38)
    assert {path.suffix for path in (tmp_path / "reproduction").glob("figure3.*")} == {".csv", ".png"}


def test_simulate_shows_a_deadline_moving_load_out_of_the_peak(run, tmp_path):
    rows = ["rich,0,100:8,,,", "patient,0,40:8,2,,", "bulk,0,,2,3.6,1000"]
    (tmp_path / "d.csv").write_text(
        "src,dst,id,start,demand,deadline,gigabytes,budget\n" + "".join(f"dc1,dc3,{r}\n" for r in rows)
    )
    found = run("simulate d.csv --capacity 10 --notice 0 --json")
    ours, held, *_ = found["runs"]
    assert (ours["oversold"], ours["deadlines_missed"], ours["transfers_promised"]) == (0, 0, 1)
    assert ours["revenue"] > held["revenue"] and ours["gigabytes"] > held["gigabytes"]
    assert found["planners_welfare"] == pytest.approx(800 + 320 + 1000)


def test_simulate_draws_customers_from_traffic_and_states_its_assumption(run, tmp_path):
    rows = (f"2030-01-31 {hour}:00,dc1,dc4,{rate}G\n" for hour, rate in ((10, 1), (11, 4), (12, 1)))
    (tmp_path / "t.csv").write_text("time,source,destination,rate\n" + "".join(rows))
    line = "simulate --traffic t.csv --capacity 2G --per-day 400 --no-compare --json --plot t.png --willingness "
    found = run(line + "60")
    assert (
        max(found["unpriced"]["busiest_link_by_slot"]) == 4000 > 2000 >= max(found["runs"][0]["busiest_link_by_slot"])
    )
    assert "a median of 60" in found["assumption"]["text"] and (tmp_path / "t.png").stat().st_size
    assert found["runs"][0]["revenue"] > run(line + "1")["runs"][0]["revenue"]


def test_help_shows_no_python_types(run):
    assert not [name for name in COMMANDS if "<bool>" in run(f"{name} --help")]


@pytest.mark.real
def test_a_tenants_commands(run, tmp_path, monkeypatch):
    controller = serve(tmp_path / "controller", "boss", **TOKENS)
    try:
        monkeypatch.setenv("IDC_PRICING_URL", controller.url)
        assert "token" in run("requests", status=2)
        monkeypatch.setenv("IDC_PRICING_TOKEN", "acme")
        assert "dc1 → dc3 → dc4" in run("quote dc1 dc4 --start +2")
        assert run("bid dc1 dc4 30:5 45:2 --id a/b --slots 2 --protocol 6 --json")["match"]["protocol"] == "tcp"
        assert "a/b" in run("bid dc1 dc4 30:5", status=2)
        assert run("bid dc2 dc5 --gigabytes 0.075 --deadline +3 --budget 99 --json")["charge"] == pytest.approx(28.2)
        assert "cancelled" in run("cancel a/b")
        assert [request["state"] for request in run("requests --json")["requests"]] == ["cancelled", "pending"]
        assert "28.20" in run("invoice")
        assert len(run("prices --json")["link_prices"]) == 38
    finally:
        controller.stop()
    assert "no controller answers" in run("prices", status=1)


@pytest.mark.real
def test_buying_changing_and_billing_in_peoples_units(run, tmp_path, monkeypatch):
    market = {"mode": "posted", "currency": "EUR", "horizon_slots": 600, "default_price": 1, "capacity": "10 Gbps"}
    controller = serve(tmp_path / "controller", market=market)
    try:
        monkeypatch.setenv("IDC_PRICING_URL", controller.url)
        day = (datetime.now(timezone.utc) + timedelta(days=1, minutes=20)).date()
        assert "48,000.00" in run(f"quote dc1 dc4 --rate 1G --at {day}T14:00 --for 2h")
        assert f"{day} 14:00 to 16:00" in run(f"bid dc1 dc4 --rate 1G --price €50 --at {day}T14:00Z --for 2h --id a")
        assert "the price was 24 per Mbit/s" in run(f"bid dc1 dc4 5:1G --at {day}T16:00 --until 17:00")
        assert "USD" in run("bid dc1 dc4 --rate 1G --price USD50", status=2)
        assert run("change a --rate 2G --price 50 --for 3h --json")["charge"] == pytest.approx(144_000)
        assert "dc1 - dc3" in run(f"maintenance dc1 dc3 --at {day}T15:00 --for 30m") + run("maintenance --cancel 1")
        assert "No maintenance" in run("maintenance")
        order = "order dc2 dc5 0.1:5 --at 01:00 --until 04:00 --zone Europe/Paris --id night"
        assert "FREQ=DAILY at 01:00 until 04:00, Europe/Paris" in run(order) + run("orders")
        assert run("cancel night --order --json")["state"] == "ended"
        assert "144,000.00" in run(f"invoice {day:%Y%m}-operator --html page.html --focus focus.csv")
        assert "144,000.00" in (tmp_path / "page.html").read_text() and "EUR" in (tmp_path / "focus.csv").read_text()
    finally:
        controller.stop()


@pytest.mark.parametrize("url", ["::://", "mysql://db/market", "sqlite://", "postgresql://db:port/market"])
def test_init_and_check_refuse_a_database_that_serve_would(run, tmp_path, url):
    (tmp_path / "typed.yaml").write_text(f"database: '{url}'\n")
    assert "database: " in run("check typed.yaml", 2)
    assert "database: " in run(f"init --database {url}", 2)
    assert not (tmp_path / "config.yaml").exists()
