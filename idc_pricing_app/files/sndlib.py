"""SNDlib's networks and demands, in its native text or its XML."""

from __future__ import annotations

import logging
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..model.errors import InputError
from .network_parts import Edge, Graph, Node
from .numbers import number
from .text import HEAD_CHARACTERS, parse_xml

log = logging.getLogger(__name__)

_UNITS = {"": "", "BITPERSEC": "bit/s", "KBITPERSEC": "kbit/s", "MBITPERSEC": "Mbit/s", "GBITPERSEC": "Gbit/s"}
_FEWEST_WORDS = 5  # of a link or a demand in the native text


class _Link(NamedTuple):
    """Its capacities, unread: the one that is installed, and those of the modules on offer."""

    source: str
    target: str
    installed: str
    modules: list[str]


class _Flow(NamedTuple):
    """What SNDlib calls a demand: a rate between two nodes, unread."""

    source: str
    target: str
    value: str


class Instance(NamedTuple):
    nodes: list[Node]
    links: list[_Link]
    demands: list[_Flow]
    meta: dict[str, str]

    @property
    def unit(self) -> str:
        given = self.meta.get("unit", "")
        return _UNITS.get(given.upper(), given)


def is_sndlib(text: str) -> bool:
    return bool(re.search(r"(?im)^ *\?SNDlib|^ *(NODES|DEMANDS) *\( *$|<network[\s>]", text[:HEAD_CHARACTERS]))


def parse(path: Path, text: str) -> Instance:
    return _from_xml(path, text) if text.lstrip().startswith("<") else _from_native(path, text)


def _from_xml(path: Path, text: str) -> Instance:
    root = parse_xml(path, text)
    found = Instance([], [], [], {})
    for node in root.iterfind(".//{*}nodes/{*}node"):
        found.nodes.append((node.get("id", ""), {"x": _text_of(node, "x"), "y": _text_of(node, "y")}))
    for link in root.iterfind(".//{*}links/{*}link"):
        installed = _text_of(link, "preInstalledModule/{*}capacity") or "0"
        modules = [module.text or "" for module in link.iterfind(".//{*}addModule/{*}capacity")]
        found.links.append(_Link(_text_of(link, "source"), _text_of(link, "target"), installed, modules))
    for flow in root.iterfind(".//{*}demands/{*}demand"):
        found.demands.append(_Flow(_text_of(flow, "source"), _text_of(flow, "target"), _text_of(flow, "demandValue")))
    for item in root.iterfind("{*}meta/*"):
        _namespace, _, name = item.tag.rpartition("}")
        found.meta[name] = (item.text or "").strip()
    return found


def _text_of(element: Element, name: str) -> str:
    """Return the text of a descendant, whatever its namespace."""
    return element.findtext(".//{*}" + name, default="").strip()


def _from_native(path: Path, text: str) -> Instance:
    found = Instance([], [], [], {})
    section = None
    for line, content in enumerate(text.split("\n"), 1):
        content = content.partition("#")[0].strip()
        words = re.sub("[()]", " ", content).split()
        if content == ")":
            section = None
        if not words:
            continue
        if section is None:
            if content.endswith("("):
                section = words[0].upper()
        elif section in ("LINKS", "DEMANDS") and len(words) < _FEWEST_WORDS:
            raise InputError(f"{path}, line {line}: is not one of SNDlib's {section}: NAME ( SOURCE TARGET ) ...")
        elif section == "NODES":
            name, *coordinates = words
            found.nodes.append((name, dict(zip(("x", "y"), coordinates))))
        elif section == "LINKS":
            _name, source, target, installed = words[:4]
            modules = words[7::2]  # after three costs, each module's capacity and its cost
            found.links.append(_Link(source, target, installed, modules))
        elif section == "DEMANDS":
            _name, source, target, _routing_unit, value = words[:5]
            found.demands.append(_Flow(source, target, value))
        elif section == "META":
            name, *rest = words
            found.meta[name.lower()] = " ".join(rest).removeprefix("=").strip()
    if section is not None:
        raise InputError(f"{path}: its {section} section is not closed; is the file cut short?")
    return found


def graph(path: Path, text: str) -> Graph:
    """Most instances are design problems with nothing installed. A link then gets the largest module on offer."""
    instance = parse(path, text)
    planned = 0
    edges: list[Edge] = []
    for link in instance.links:
        where = f"{path}: the link {link.source}-{link.target}"
        installed = number(link.installed, ".", where)
        offered = [number(module, ".", where) for module in link.modules]
        if offered and not installed:
            planned += 1
        edges.append((link.source, link.target, {"capacity": installed or max(offered, default=None)}))
    if planned:
        log.warning("%s: %d links have no capacity installed, and got that of their largest module", path, planned)
    return Graph(instance.nodes, edges, unit=instance.unit)
