"""Order sheets, workbooks, lists of links and traffic, as people and their tools write them."""

import json
import resource
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from idc_pricing_app import InputError, b4, read_requests, read_topology
from idc_pricing_app.files.traffic_file import read_traffic
from tests.support import cli

NODES = "?SNDlib native format\nNODES (\n a ( 1 2 )\n b ( 3 4 )\n)\n"
BOMB = '<!DOCTYPE x [<!ENTITY e0 "boom">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12)) + "]>"


@pytest.fixture
def saved(tmp_path):
    def saved(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


def shape(path):
    (request,) = read_requests(path, b4())
    return request.demand.steps[0], request.last + 1 - request.start


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Bandwidth (Gbps),Price ($),Begin (h),Duration (min)\ndc1,dc3,10,30,2,90",
        "source;destination;rate;limit;start;until\ndc1;dc3;10 Gbit/s;30,00 €;31.01.2030 14:00;31.01.2030 15:30",
        "src\tdst\tdemand\tstart\tfor\ndc1\tdc3\t30:10G\t0\t1h30",
    ],
)
def test_columns_as_people_name_them(saved, text):
    assert shape(saved("r.csv", text)) == ((30, 10_000), 18)


def test_an_unknown_column_that_could_change_the_result_is_refused(saved):
    with pytest.raises(InputError, match="'repeat every' is not a field, and could change the result"):
        shape(saved("r.csv", "src,dst,demand,repeat every\ndc1,dc3,30:5,day"))


def workbook(path):
    book = openpyxl.Workbook()
    for row in (["Orders"], ["From", "To", "Rate", "Price", "Start", "Duration"]):
        book.active.append(row)
    book.active.append(["dc1", "dc3", 10, 30, datetime(2030, 1, 31, 14), timedelta(minutes=90)])
    book.active["C3"].number_format = '0 "Gbps"'
    book.save(path)
    return path


def test_a_workbook_with_dates_and_a_unit_in_a_cells_format(tmp_path):
    assert shape(workbook(tmp_path / "r.xlsx")) == ((30, 10_000), 18)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.csv", "Site A;Site B;Speed\na;b;10G\nb;a;2,5 Gbps"),
        ("n.csv", "a,b,capacity_ab (Gbps),capacity_ba (Gbps)\na,b,10,2.5"),
        ("n.graph", "NODES 2\nlabel x y\na 0 0\nb 1 1\n\nEDGES 2\ne0 0 1 1 10000000 1\ne1 1 0 1 2500000 1\n"),
        (
            "n.json",
            json.dumps(
                {
                    "directed": True,
                    "nodes": [{"id": "a"}, {"id": "b"}],
                    "links": [{"source": "a", "target": "b", "bw": "10G"}, {"source": "b", "target": "a", "bw": 2500}],
                }
            ),
        ),
    ],
)
def test_each_direction_keeps_its_capacity(saved, name, text):
    assert read_topology(saved(name, text)).directions == {("a", "b"): 10_000, ("b", "a"): 2500}


def test_sndlib_links_and_an_implausible_capacity(saved):
    assert read_topology(saved("n.txt", NODES + "LINKS (\n l ( a b ) 40 0 0 0 ( )\n)\n")).pairs[0] == ("a", "b", 40)
    with pytest.raises(InputError, match="--capacity-unit bit/s"):
        read_topology(path := saved("n.csv", "a,b,capacity\na,b,10000000000"))
    assert read_topology(path, capacity_unit="bit/s").pairs[0] == ("a", "b", 10_000)


@pytest.mark.parametrize(
    "text",
    [
        "time,source,destination,rate (Gbps)\n2030-01-31 14:00,a,b,2\n2030-01-31 14:00,b,a,0.5",
        "0 2000\t500 0\n",
        NODES + "DEMANDS (\n d ( a b ) 1 2000 UNLIMITED\n e ( b a ) 1 500 UNLIMITED\n)\n",
        '<network xmlns="http://sndlib.zib.de/network"><meta><unit>GBITPERSEC</unit></meta><demands>'
        "<demand><source>a</source><target>b</target><demandValue>2</demandValue></demand>"
        "<demand><source>b</source><target>a</target><demandValue>.5</demandValue></demand></demands></network>",
    ],
)
def test_traffic_in_each_format(saved, text):
    found = read_traffic(saved("t.txt", text), read_topology(saved("n.csv", "a,b,capacity\na,b,1")))
    assert (found.pairs, found.rates.tolist()) == ([("a", "b"), ("b", "a")], [[2000, 500]])


def test_a_time_with_a_fraction_and_no_unit_is_not_taken_to_count_matrices(saved):
    with pytest.raises(InputError, match="needs a unit"):
        read_traffic(saved("t.csv", "time,src,dst,rate\n1.25,dc1,dc2,2\n"), b4())


def with_sheet(folder, content):
    good = zipfile.ZipFile(workbook(folder / "good.xlsx"))
    with good, zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bad:
        for name in good.namelist():
            bad.writestr(name, content if name.endswith("sheet1.xml") else good.read(name))
    return folder / "bomb.xlsx"


@pytest.mark.parametrize(
    ("command", "make", "words"),
    [
        ("solve", lambda folder, _: with_sheet(folder, b" " * 20_000_000), "unpacks to 20 MB"),
        ("solve", lambda folder, _: with_sheet(folder, BOMB + "<worksheet>&e12;</worksheet>"), "not a workbook"),
        ("topology", lambda _, saved: saved("n.xml", BOMB + "<network >&e12;</network>"), "entit"),
        ("topology", lambda _, saved: saved("n.graphml", BOMB + "<graphml>&e12;</graphml>"), "entit"),
    ],
    ids=["zip", "xml in a workbook", "sndlib", "graphml"],
)
def test_a_bomb_is_refused_under_a_memory_cap(tmp_path, saved, command, make, words):
    run = cli(
        command, make(tmp_path, saved), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
    )
    assert (run.returncode, words in run.stderr.lower() or words in run.stderr) == (2, True), run.stderr


def test_a_time_of_day_beside_a_date_is_refused_with_its_line(saved):
    path = saved("r.csv", "src,dst,demand,start\ndc1,dc3,30:5,2030-01-31 14:00\ndc1,dc3,30:5,14:00")
    with pytest.raises(InputError, match="line 3: start: needs a date, as line 2 has one"):
        read_requests(path, b4())
