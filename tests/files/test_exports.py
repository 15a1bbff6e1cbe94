"""Inventories, rows of units and totals, serial dates, repeated times, and files that are not understood."""

import pytest

from idc_pricing_app import InputError, b4, read_requests, read_topology
from idc_pricing_app.files.traffic_file import read_traffic

NEW_YEAR = 1_893_456_000  # 2030-01-01T00:00Z


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="file.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


@pytest.mark.parametrize(
    "ends",
    ["Side A,Side Z", "A End,Z End", "A Location,Z Location", "termination_a,termination_z", "Local Site,Remote Site"],
)
@pytest.mark.parametrize("speed", ["Commit Rate (Kbps)", "CIR kbps", "Bandwidth [kbit/s]"])
def test_an_inventory_gives_the_circuits_that_are_in_service(saved, caplog, ends, speed):
    rows = "1,Active,Paris,Berlin,10000000\n2,Active,Berlin,Rome,2500000\n3,Decommissioned,Paris,Rome,1000000\n"
    network = read_topology(saved(f"Circuit ID,Status,{ends},{speed}\n{rows}Total,,,,13500000\n"))
    assert [tuple(pair) for pair in network.pairs] == [("Paris", "Berlin", 10_000), ("Berlin", "Rome", 2500)]
    assert "Paris-Rome is Decommissioned" in caplog.text and "line 5: skipped as a total" in caplog.text


def test_in_an_inventory_a_site_comes_before_a_device_and_each_row_is_a_circuit(saved):
    text = "A Device,A Site,Z Device,Z Site,Port Speed,Commit Rate\nr1,x,r2,y,10G,1G\nr2,y,r1,x,10G,2G\n"
    assert read_topology(saved(text)).directions == {("x", "y"): 3000, ("y", "x"): 3000}


@pytest.mark.parametrize("units", [",,,Gbps,EUR", "-,-,-,(Gbit/s),[€]"])
@pytest.mark.parametrize("total", ["Total,,,2.5,", ",Grand total:,,2.5,120", "Sum,,,2.5"])
def test_a_row_of_units_holds_for_its_columns_and_a_total_is_skipped(saved, caplog, units, total):
    text = f"id,src,dst,rate,price\n{units}\nbackup,dc1,dc3,2,30\ntotal,dc1,dc5,0.5,90\n{total}\n"
    assert [request.demand.steps for request in read_requests(saved(text), b4())] == [((30, 2000),), ((90, 500),)]
    assert "line 5: skipped as a total" in caplog.text


def test_a_row_of_units_serves_links_and_traffic_too_and_may_not_contradict_the_header(saved):
    assert read_topology(saved("a,b,capacity\n,,Gbps\nx,y,2\n")).directions["x", "y"] == 2000
    assert read_traffic(saved("time,src,dst,rate\ns,,,Gbps\n0,dc1,dc2,2\n9,dc1,dc2,1\n"), b4()).rates[0] == 2000
    with pytest.raises(InputError, match="has its own"):
        read_topology(saved("a,b,capacity (Mbps)\n,,Gbps\nx,y,2\n"))


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("from,to,start,until,rate,price\ndc1,dc2,47484.5,47485,1,1\n", (12, 24)),
        ("from;to;start;until;rate;price\ndc1;dc2;47484,5833333333;47484,625;1;1\n", (14, 15)),
        ("from,to,start date,until,rate,price\ndc1,dc2,47484,47485,1,1\n", (0, 24)),
    ],
)
def test_serial_dates_are_read_with_a_note(saved, caplog, text, hours):
    (request,) = read_requests(saved(text), b4())
    assert (request.start * 300, (request.last + 1) * 300) == tuple(NEW_YEAR + 3600 * hour for hour in hours)
    assert "a spreadsheet's dates" in caplog.text


def test_a_whole_number_that_could_be_a_date_stays_a_slot_with_a_note(saved, caplog):
    assert read_requests(saved("from,to,start,rate,price\ndc1,dc2,47484,1,1\n"), b4())[0].start == 47484
    assert "if it is a date" in caplog.text


def test_traffic_takes_serial_dates(saved):
    traffic = read_traffic(saved("time,src,dst,rate\n47484.25,dc1,dc2,2\n47484.5,dc1,dc2,1\n"), b4())
    assert traffic.edges.tolist() == [NEW_YEAR + hours * 3600 for hours in (6, 12, 18)]


@pytest.mark.parametrize(("classes", "mbps"), [("aaa", 50), ("abc", 150)])
def test_a_repeated_time_is_named_and_is_added_up_only_where_its_rows_are_parts(saved, caplog, classes, mbps):
    rows = "".join(f"2030-03-10 03:00,dc1,dc2,{rate},{kind}\n" for rate, kind in zip((40, 70, 40), classes))
    traffic = read_traffic(saved(f"time,src,dst,rate,class\n{rows}2030-03-10 03:05,dc1,dc2,9,a\n"), b4())
    assert traffic.rates.ravel().tolist() == [mbps, 9]
    assert "dc1 to dc2 has several rows for 2030-03-10 03:00" in caplog.text


@pytest.mark.parametrize(
    ("read", "needed"),
    [
        (read_topology, "a,b,capacity"),
        (lambda path: read_requests(path, b4()), "from,to,start"),
        (lambda path: read_traffic(path, b4()), "time,source,destination,rate"),
    ],
)
@pytest.mark.parametrize("name", ["file.csv", "file.txt"])
def test_a_file_that_is_not_understood_is_refused_with_its_columns_and_those_needed(saved, read, needed, name):
    with pytest.raises(InputError, match=f"'Von', 'Nach', 'Tempo'.*{needed}"):
        read(saved("Our links\nVon;Nach;Tempo\nx;y;1\n", name))


def test_a_text_topology_gets_no_yaml_error_and_a_config_by_another_name_is_still_read(saved):
    with pytest.raises(InputError, match=r"'paris berlin 10G'.*A topology is GraphML"):
        read_topology(saved("paris berlin 10G\nberlin: rome: 1G\n", "net.txt"))
    assert read_topology(saved("links: [[x, y]]\n", "net.conf")).sites == ("x", "y")


def test_a_row_of_dashes_is_empty(tmp_path):
    (tmp_path / "links.csv").write_text("a,b,capacity (Gbps)\n,,-\nparis,rome,2\n")
    assert read_topology(tmp_path / "links.csv").directions["paris", "rome"] == 2000
