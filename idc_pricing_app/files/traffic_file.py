"""A series of traffic matrices: a long table, a matrix a line, or SNDlib's demands."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from datetime import datetime, time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.topology import Topology
from . import sndlib, times, units
from .columns import DESTINATION, SOURCE, by_name, column
from .network_parts import IMPLAUSIBLE_MBPS
from .numbers import decimal_mark
from .sheets import read_sheet
from .text import read_text, report
from .workbook import is_workbook

log = logging.getLogger(__name__)

MAX_MEGABYTES, MAX_ROWS, MAX_CELLS = 200, 2_000_000, 25_000_000
_USUAL_SECONDS = 900.0
_COLUMNS = by_name(
    time="timestamp date datetime t start interval step",
    src=SOURCE,
    dst=DESTINATION,
    rate="traffic demand bandwidth bw throughput load value mbps gbps kbps bps",
)

Pair = tuple[str, str]
Samples = dict[float, dict[Pair, float]]


class Traffic(NamedTuple):
    """``rates[n, pair]`` is the Mbit/s from ``edges[n]`` to ``edges[n + 1]``, which are seconds."""

    pairs: list[Pair]
    edges: Floats
    rates: Floats


class _Reader:
    def __init__(self, path: Path, topology: Topology, unit: str | None, seconds: float | None) -> None:
        self._path, self._topology, self._unit, self._seconds = path, topology, unit or "", seconds

    def interval(self) -> float:
        if self._seconds is None:
            log.warning(
                "%s: gives no times, so a matrix is taken to last 15 minutes; see --traffic-interval", self._path
            )
        return self._seconds or _USUAL_SECONDS

    def rate(self, value: object, mark: str | None = ".", unit: str = "") -> float:
        rate = units.rate(value, "rate", mark, unit or self._unit)
        if not 0 <= rate < 1e12:
            raise InputError(f"is {value!r:.40}; it must be a rate, 0 or more", "rate")
        if rate >= IMPLAUSIBLE_MBPS and not (unit or self._unit or units.split(value)[1]):
            raise InputError(f"{rate:,.0f} Mbit/s is not plausible. Give the unit, as in --traffic-unit bit/s", "rate")
        return rate

    def pair(self, src: str, dst: str) -> Pair:
        return self._topology.site(src, "src"), self._topology.site(dst, "dst")

    def table(self, text: str | None) -> Traffic | None:
        def is_header(cells: list[str]) -> bool:
            return {"src", "dst"} <= {column(cell, _COLUMNS).field for cell in cells[:200]}

        path = self._path
        if (sheet := read_sheet(path, text, is_header, MAX_ROWS)) is None:
            return None
        columns = [column(name, _COLUMNS) for name in sheet.header]
        fields = [field for field, _ in columns]
        for field in ("time", "src", "dst", "rate"):
            if fields.count(field) != 1:
                raise InputError(f"{path}, line {sheet.header_line}: the header needs one column for {field}")
        at, name = fields.index("rate"), sheet.header[fields.index("rate")]
        unit, time_unit = columns[at].unit or name * units.is_unit(name), columns[fields.index("time")].unit
        rows = [(line, defaultdict(str, zip(fields, cells))) for line, cells in sheet.rows]
        mark = decimal_mark((units.split(row["rate"])[0] for _, row in rows), sheet.usual_mark)
        day_first = times.order_of_dates(path, {row["time"] for _, row in rows}, sheet.delimiter == ";")
        problems, moments = list(sheet.overlong(path).values()), dict[str, times.When]()
        found: dict[str, dict[Pair, float]] = defaultdict(lambda: defaultdict(float))
        for line, row in rows:
            try:
                if row["time"] not in moments:
                    moments[row["time"]] = times.when(row["time"], "time", mark, time_unit, day_first)
                found[row["time"]][self.pair(row["src"], row["dst"])] += self.rate(row["rate"], mark, unit)
            except InputError as error:
                problems.append(f"{path}, line {line}: {error}")
        report(problems)
        samples: Samples = defaultdict(dict)
        for text, seconds in self._in_seconds(moments).items():
            samples[seconds].update(found[text])
        return self._series(samples)

    def _in_seconds(self, moments: dict[str, times.When]) -> dict[str, float]:
        """A bare number is Unix time if it is large enough to be that, and otherwise counts the matrices."""
        bare = {
            text: at for text, at in moments.items() if isinstance(at, (int, float)) and type(at) is not units.Seconds
        }
        least = min(bare.values(), default=1e9)
        if least <= 1e8 and (broken := [text for text, at in bare.items() if at % 1]):
            raise InputError(f"{self._path}: the time {broken[0]} needs a unit; write a date as 2030-01-31 14:00")
        scale = 1e-3 if least > 1e11 else 1.0 if least > 1e8 else self.interval()
        return {
            text: times.timestamp(at) if isinstance(at, (datetime, time)) else at * (scale if text in bare else 1)
            for text, at in moments.items()
        }

    def lines(self, text: str) -> Traffic:
        """Row by row, with the sites in the topology's order, or in that of their numbers if they are all numbers."""
        sites = list(self._topology.sites)
        if all(site.isdecimal() for site in sites):
            sites.sort(key=int)
        rows = []
        for line, content in enumerate(text.split("\n"), 1):
            if not (words := re.split(r"[\s,;]+", content.partition("#")[0].strip(" \t,;[]")))[0]:
                continue
            try:
                if len(words) != len(sites) ** 2:
                    raise InputError(
                        f"has {len(words):,} values, and a matrix for {len(sites)} sites has {len(sites) ** 2:,}; "
                        "a table needs a header such as time,source,destination,rate"
                    )
                row = np.array(words, dtype=float)
                for extreme in (row.min(), row.max()):
                    self.rate(extreme)
            except ValueError as error:
                raise InputError(f"{self._path}, line {line}: {error}") from None
            rows.append(row * self.rate(1))
            self._require_small(len(rows) * len(row))
        pairs = [(a, b) for a in sites for b in sites]
        return self._routable(
            pairs, self.interval() * np.arange(len(rows) + 1, dtype=float), np.array(rows).reshape(-1, len(pairs))
        )

    def sndlib(self, files: list[Path]) -> Traffic:
        matrices, moments = [], []
        for file in files:
            instance, matrix = sndlib.parse(file, read_text(file, MAX_MEGABYTES)), defaultdict[Pair, float](float)
            try:
                for src, dst, value in instance.demands:
                    matrix[self.pair(src, dst)] += self.rate(value, ".", instance.unit)
                if stamp := re.fullmatch(r"(\d{8})-(\d{4})", instance.meta.get("time", "")):
                    moments.append(times.timestamp(datetime.strptime(stamp[0], "%Y%m%d-%H%M")))
            except ValueError as error:
                raise InputError(f"{file}: {error}") from None
            matrices.append(matrix)
        if len(set(moments)) < len(matrices):
            moments = (self.interval() * np.arange(len(matrices))).tolist()
        return self._series(dict(zip(moments, matrices)))

    def _series(self, samples: Samples) -> Traffic:
        """Each matrix holds until the next one, and the last for as long as is usual."""
        pairs, starts = sorted({pair for matrix in samples.values() for pair in matrix}), sorted(samples)
        self._require_small(len(pairs) * len(starts))
        rates = np.array([[samples[at].get(pair, 0.0) for pair in pairs] for at in starts]).reshape(
            len(starts), len(pairs)
        )
        last = np.median(np.diff(starts)) if starts[1:] else self.interval()
        return self._routable(pairs, np.array([*starts, sum(starts[-1:]) + last]), rates)

    def _require_small(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise InputError(f"{self._path}: has over {MAX_CELLS:,} times and pairs, which is the limit")

    def _routable(self, pairs: list[Pair], edges: Floats, rates: Floats) -> Traffic:
        used = [n for n in np.flatnonzero(rates.any(axis=0)).tolist() if pairs[n][0] != pairs[n][1]]
        kept = [n for n in used if pairs[n][1] in self._topology.tree(pairs[n][0])]
        if len(kept) < len(used):
            log.warning("%s: left out the traffic of %d pairs that no route joins", self._path, len(used) - len(kept))
        if not kept:
            raise InputError(f"{self._path}: holds no traffic between two sites")
        return Traffic([pairs[n] for n in kept], edges, rates[:, kept])


def read_traffic(path: Path, topology: Topology, unit: str | None = None, seconds: float | None = None) -> Traffic:
    """Read a file, or a folder of SNDlib files. ``unit`` is a bare rate's, and ``seconds`` a matrix's with no time."""
    reader = _Reader(path, topology, unit, seconds)
    if unit:
        units.mbps_in(unit, "traffic_unit")
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in (".xml", ".txt"))
        if sum(file.stat().st_size for file in files) > MAX_MEGABYTES * 10**6:
            raise InputError(f"{path}: its files are over the limit of {MAX_MEGABYTES} MB")
        return reader.sndlib(files)
    text = None if is_workbook(path) else read_text(path, MAX_MEGABYTES)
    if text and sndlib.is_sndlib(text):
        return reader.sndlib([path])
    return reader.table(text) or reader.lines(text or "")
