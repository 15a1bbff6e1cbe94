"""SNDlib's networks and demands, in its native text or its XML."""

from __future__ import annotations

import logging
import re
from pathlib import Path
from typing import NamedTuple

from ..model.errors import InputError
from .network_parts import Edge, Graph, Node
from .numbers import number
from .text import parse_xml

log = logging.getLogger(__name__)

_UNITS = {"": "", "BITPERSEC": "bit/s", "KBITPERSEC": "kbit/s", "MBITPERSEC": "Mbit/s", "GBITPERSEC": "Gbit/s"}


class Instance(NamedTuple):
    """A link is (source, target, its installed capacity, those of the modules on offer)."""

    nodes: list[Node]
    links: list[tuple[str, str, str, list[str]]]
    demands: list[tuple[str, str, str]]
    meta: dict[str, str]

    @property
    def unit(self) -> str:
        return _UNITS.get(self.meta.get("unit", "").upper(), self.meta.get("unit", ""))


def is_sndlib(text: str) -> bool:
    return bool(re.search(r"(?im)^ *\?SNDlib|^ *(NODES|DEMANDS) *\( *$|<network[\s>]", text[:20_000]))


def parse(path: Path, text: str) -> Instance:
    return _from_xml(path, text) if text.lstrip().startswith("<") else _from_native(path, text)


def _from_xml(path: Path, text: str) -> Instance:
    root = parse_xml(path, text)

    def texts(element: object, *names: str) -> list[str]:
        return [(element.findtext(f".//{{*}}{name}") or "").strip() for name in names]  # type: ignore[attr-defined]

    nodes = [(n.get("id", ""), dict(zip("xy", texts(n, "x", "y")))) for n in root.iterfind(".//{*}nodes/{*}node")]
    links = []
    for link in root.iterfind(".//{*}links/{*}link"):
        a, b, installed = texts(link, "source", "target", "preInstalledModule/{*}capacity")
        links.append((a, b, installed or "0", [m.text or "" for m in link.iterfind(".//{*}addModule/{*}capacity")]))
    demands = [texts(d, "source", "target", "demandValue") for d in root.iterfind(".//{*}demands/{*}demand")]
    meta = {item.tag.rpartition("}")[2]: (item.text or "").strip() for item in root.iterfind("{*}meta/*")}
    return Instance(nodes, links, [(a, b, value) for a, b, value in demands], meta)


def _from_native(path: Path, text: str) -> Instance:
    found, section = Instance([], [], [], {}), ""
    for line, content in enumerate(text.split("\n"), 1):
        content = content.partition("#")[0].strip()
        words = re.sub("[()]", " ", content).split()
        if not section and content.endswith("(") and words:
            section = words[0].upper()
        elif content == ")":
            section = ""
        elif words and section in ("LINKS", "DEMANDS") and len(words) < 5:
            raise InputError(f"{path}, line {line}: is not one of SNDlib's {section}: NAME ( SOURCE TARGET ) ...")
        elif words and section == "NODES":
            found.nodes.append((words[0], dict(zip("xy", words[1:]))))
        elif words and section == "LINKS":
            found.links.append((words[1], words[2], words[3], words[7::2]))
        elif words and section == "DEMANDS":
            found.demands.append((words[1], words[2], words[4]))
        elif words and section == "META":
            found.meta[words[0].lower()] = " ".join(words[1:]).removeprefix("=").strip()
    if section:
        raise InputError(f"{path}: its {section} section is not closed; is the file cut short?")
    return found


def graph(path: Path, text: str) -> Graph:
    """Most instances are design problems with nothing installed. A link then gets the largest module on offer."""
    instance, planned = parse(path, text), 0
    edges: list[Edge] = []
    for a, b, installed, modules in instance.links:
        capacity, *offered = (number(given, ".", f"{path}: the link {a}-{b}") for given in (installed, *modules))
        planned += bool(offered and not capacity)
        edges.append((a, b, {"capacity": capacity or max(offered, default=None)}))
    if planned:
        log.warning("%s: %d links have no capacity installed, and got that of their largest module", path, planned)
    return Graph(instance.nodes, edges, unit=instance.unit)
