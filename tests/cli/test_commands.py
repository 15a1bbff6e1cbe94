import csv
import json
import sys

import pytest

from idc_pricing_app.cli.main import main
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
        ("solve r.csv --exact", "route scheme only"),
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
