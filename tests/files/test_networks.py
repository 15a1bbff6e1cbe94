"""Topology files and configs."""

import json

import pytest

from idc_pricing_app import InputError, read_topology
from idc_pricing_app.config.loading import read_settings

GML = """graph [
  node [ id 0 label "Köln" Longitude 7.0 Latitude 50.9 ]
  node [ id 1 label "Hub" ]
  node [ id 2 label "Hub" ]
  node [ id 3 label "Alone" ]
  edge [ source 0 target 1 LinkSpeedRaw 1000000000.0 ]
  edge [ source 1 target 0 LinkSpeedRaw 500000000.0 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label" attr.type="string"/>
<key id="c" for="edge" attr.name="capacity" attr.type="double"/>
<graph edgedefault="undirected">
<node id="0"><data key="l">Köln</data></node><node id="1"><data key="l">Hub</data></node>
<node id="2"><data key="l">Hub</data></node><node id="3"><data key="l">Alone</data></node>
<edge source="0" target="1"><data key="c">1000</data></edge>
<edge source="0" target="1"><data key="c">500</data></edge>
<edge source="1" target="2"/><edge source="2" target="2"/></graph></graphml>"""
NODE_LINK = json.dumps(
    {
        "directed": True,
        "nodes": [{"id": n, "name": name} for n, name in enumerate(["Köln", "Hub", "Hub", "Alone"])],
        "edges": [{"source": a, "target": b, "capacity": c} for a, b, c in [(0, 1, 1500), (1, 0, 1500), (1, 2, None)]],
    },
    ensure_ascii=False,
)
YAML = """sites: [Köln, Hub-1, Hub-2, Alone]
links:
  - [köln, Hub-1, 1000]
  - {a: Hub-1, b: Köln, capacity: 5e2}
  - [Hub-1, Hub-2]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"), [("n.gml", GML), ("n.graphml", GRAPHML), ("n.json", NODE_LINK), ("n.yaml", YAML), ("n.txt", GML)]
)
def test_every_format_gives_the_same_network(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    network = read_topology(tmp_path / name)
    assert network.sites == ("Köln", "Hub-1", "Hub-2", "Alone")
    assert network.pairs == (("Köln", "Hub-1", 1500), ("Hub-1", "Hub-2", None))


def test_it_says_what_it_merged_and_renamed(tmp_path, caplog):
    (tmp_path / "n.gml").write_text(GML)
    assert read_topology(tmp_path / "n.gml").positions == {"Köln": (7.0, 50.9)}
    for remark in ("renamed (2): Hub-1, Hub-2", "merged the parallel", "to itself", "no speed", "in 2 parts"):
        assert remark in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("n.gml", GML[:90], "not a graph that can be read"),
        ("n.graphml", '<!DOCTYPE x [<!ENTITY a "b">]>' + GRAPHML, "entities"),
        ("n.json", '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "'b', which is not a node"),
        ("n.json", '{"nodes": []}', "'edges' is missing"),
        ("n.json", NODE_LINK.replace("1500", '"fast"'), "must be a number"),
        ("n.yaml", "topology: n.yaml", "leads back"),
        ("n.yaml", "", "has no links"),
    ],
)
def test_a_broken_topology_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_topology(tmp_path / name)


def test_b4_needs_no_config_and_flags_override_one(tmp_path):
    plain = read_settings()
    assert len(plain.wiring.ports) == len(plain.topology.links)
    assert (plain.config.listen, plain.config.openflow) == ("127.0.0.1:8080", "127.0.0.1:6653")
    (tmp_path / "c.yaml").write_text("market: {slot_seconds: 60, capacity: 40}")
    changed = read_settings(tmp_path / "c.yaml", {"market.slot_seconds": 5})
    assert (changed.config.market.slot_seconds, changed.topology.pairs[0].capacity) == (5, 40)
    assert changed.config.database == str(tmp_path / "idc-pricing.db")


def test_yaml_does_not_guess_what_text_means(tmp_path):
    (tmp_path / "c.yaml").write_text(
        "sites:\n  NO: {dpid: 0000000000000010, mac: 10:20:30:40:50:59}\n  1:\nlinks:\n  - {a: NO, b: 1, a_port: 7}\n"
    )
    settings = read_settings(tmp_path / "c.yaml")
    assert (settings.wiring.sites["NO"].dpid, settings.wiring.sites["NO"].mac) == (16, "10:20:30:40:50:59")
    assert settings.wiring.ports == {("NO", "1", 0): 7}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "market:\n  scheme: item\n  slot_secs: 5",
            "line 3: market.slot_secs: is not a key; did you mean 'slot_seconds'",
        ),
        ("market:\n  scheme: itme", "line 2: market.scheme: .*did you mean 'item'"),
        ("sites:\n  dc1: {}\n  dc2: {prefix: 10.0.0.0/8}", "line 3: .*did you mean 'prefixes'"),
        ("sites:\n  dc1: {}\n  dcc2: {}", "line 3: .*did you mean 'dc2'"),
        ("sites: [paris, rome]\nlinks:\n  - [paris, roma]", "line 3: .*did you mean 'rome'"),
        ("topology: b4\nlinks:\n  - [dc1, dc9]", "line 3: .*no link between dc1 and dc9"),
        ("links:\n  - {a: x, b: y, a_port: 1}", "line 2: .*port 1 of x is in use"),
        ("sites:\n  dc2: {prefixes: 10.0.1.0/25}", "line 2: .*overlaps"),
        ("sites:\n  dc2: {dpid: 1}", "line 2: .*also the dpid of dc1"),
        ("market:\n  max_price: 0.5", "line 2: market.max_price"),
        ("market:\n  epsilon: 0,1", "line 2: market.epsilon"),
        ("listen: 8080", "line 1: listen"),
        ("listen: a:1\nlisten: b:2", "line 2: listen: is given twice"),
        ("market:\n\tscheme: item", "line 2: is not YAML"),
        ("operator_tokens: [idc_secret]", "line 1: operator_tokens: must be a token's hash"),
    ],
)
def test_a_mistake_in_a_config_is_found_by_its_line(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_settings(tmp_path / "c.yaml")


@pytest.mark.parametrize(("line", "blames_tabs"), [("\tscheme: item", True), ("  scheme: @item", False)])
def test_only_a_tab_in_yaml_is_blamed_on_tabs(tmp_path, line, blames_tabs):
    path = tmp_path / "config.yaml"
    path.write_text(f"# Köln\nmarket:\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 3: is not YAML") as refusal:
        read_topology(path)
    assert ("indent with spaces" in str(refusal.value)) == blames_tabs


def test_gml_with_a_quote_left_open_is_refused(tmp_path):
    path = tmp_path / "open.gml"
    path.write_text('graph [\n  node [\n    id 0\n    label "Hub\n\n  ]\n]\n')
    with pytest.raises(InputError, match="is not a graph that can be read"):
        read_topology(path)
