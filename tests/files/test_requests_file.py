import csv
import io
import json

import pytest

from idc_pricing_app import AlphaFair, InputError, Request, Table, Topology, Transfer, read_requests
from idc_pricing_app.files import requests_file
from idc_pricing_app.files.sheets import to_csv

NETWORK = Topology(["Zürich", "New York", "Oslo", "Island"], [("Zürich", "New York"), ("New York", "Oslo")])
CLEAN = """id,src,dst,start,end,utility,weight,alpha,demand
café,Zürich,Oslo,0,2,alpha-fair,1250.5,1.125,
007,New York,Oslo,1,1,table,,,12.25:7.5 30:2
"""
EXPECTED = [
    Request("café", "Zürich", "Oslo", AlphaFair(1250.5, 1.125), 0, 2),
    Request("007", "New York", "Oslo", Table([(12.25, 7.5), (30, 2)]), 1, 1),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, name="requests.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_requests(tmp_path / name, NETWORK, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\n,,,,,,,,\n\n"),
        CLEAN.replace("\n", ",remark\n"),
        CLEAN.replace("1250.5", '"1,250.5"'),
        CLEAN.replace("0,2,", "0.0,2.00,").replace("alpha-fair", "Alpha Fair"),
        CLEAN.replace("id,src,dst,start,end", "ID,Source, Destination ,Start (slot),END"),
        CLEAN.replace("ü", "u\u0308"),
        "Bids for May, by site\n\n" + CLEAN,
        EUROPEAN,
        EUROPEAN.replace("12,25:7,5", "12.25:7.5"),
        "sep=;\n" + EUROPEAN.replace("1250,5", "1.250,5"),
        EUROPEAN.replace("1250,5", "1\u00a0250,5"),
    ],
)
def test_however_it_was_saved_it_reads_the_same(read, content):
    assert read(content) == EXPECTED


def test_json_and_loose_site_names(read):
    rows = [
        {"src": "zürich", "dst": " OSLO", "slots": 2, "routes": 2, "deadline": 5, "demand": [[30, 2]]},
        {"id": "t", "src": "newyork", "dst": "Oslo", "gigabytes": 5, "deadline": 9, "budget": 70},
    ]
    rate, transfer = read(json.dumps(rows), "requests.json")
    assert (rate.id, rate.last, rate.routes, rate.slack) == ("r0", 1, 2, 4)
    assert transfer == Transfer("t", "newyork", "Oslo", 5, 9, 70)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "id;src;dst;utility;weight;alpha\nr;Oslo;Zürich;alpha-fair;1,250;1\n",
            "line 2: weight: '1,250' could be 1250",
        ),
        (CLEAN.replace("1.125", "1,125").replace(",\n", ",x\n"), "line 2: has more cells"),
        (CLEAN.replace("start", "strat"), "did you mean 'start'"),
        (CLEAN.replace("end", "start"), "two columns for start"),
        (CLEAN.replace("café", '"café'), "line 2: a quote opens"),
        (CLEAN.replace("café", "Москва").replace("Zürich", "Oslo").encode("cp1251"), "code page"),
        (CLEAN.replace("New York,", "Island,"), "line 3: dst: no route"),
        (CLEAN.replace("007", "café"), "also the id at line 2"),
        (CLEAN.splitlines()[0], "holds no requests"),
        ("", "no header"),
        (b"PK\x03\x04", "save it as CSV"),
        ('[{"src": "Oslo",]', "line 1: is not JSON"),
        ('[{"src": "Oslo", "dst": "Zürich", "demand": [[NaN, 1]]}]', "request 1: demand"),
    ],
)
def test_a_doubtful_file_gets_a_message_that_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_code_page_can_be_named(read):
    content = "id,src,dst,demand\nМосква,Oslo,New York,1:1".encode("cp1251")
    assert read(content, encoding="cp1251")[0].id == "Москва"


def test_all_bad_rows_are_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read(CLEAN.replace("Zürich", "Zurch").replace("12.25:7.5", "cheap"))
    first, second = str(error.value).splitlines()
    assert "requests.csv, line 2: src" in first and "did you mean 'Zürich'" in first
    assert "requests.csv, line 3: demand" in second


def test_limits(read, monkeypatch):
    monkeypatch.setattr(requests_file, "MAX_REQUESTS", 1)
    with pytest.raises(InputError, match="over 1 rows"):
        read(CLEAN)
    monkeypatch.setattr(requests_file, "MAX_MEGABYTES", 1)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read(CLEAN * 10_000)


def test_no_exported_cell_can_become_a_formula():
    attacks = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1", '";=1']
    text = to_csv(["id", "n"], [[attack, -1.5] for attack in attacks])
    for delimiter in ",;\t":
        cells = [cell.strip() for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@")) and cell != "-1.5"]
