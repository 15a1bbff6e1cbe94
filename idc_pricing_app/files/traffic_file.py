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
from ..model.topology import MAX_CAPACITY_MBPS, Topology
from . import sndlib, times, units
from .columns import DESTINATION, SOURCE, Column, by_name, column, fields_named, listed
from .extra_rows import data_only
from .network_parts import IMPLAUSIBLE_MBPS
from .numbers import decimal_mark
from .sheets import Sheet, not_understood, read_sheet
from .text import read_text, report
from .workbook import is_workbook

log = logging.getLogger(__name__)

MAX_MEGABYTES = 200
MAX_ROWS = 2_000_000
MAX_CELLS = 25_000_000
_NEEDED = "time,source,destination,rate"
_USUAL_SECONDS = 900.0
_LEAST_UNIX_SECONDS = 1e8  # both are in 1973
_LEAST_UNIX_MILLISECONDS = 1e11
_BEGINS_WITH_A_WORD = re.compile(r'[\s"]*[^\W\d]')
_SNDLIB_TIME = re.compile(r"\d{8}-\d{4}")
_COLUMNS = by_name(
    time="timestamp date datetime t start interval step",
    src=SOURCE,
    dst=DESTINATION,
    rate="traffic demand bandwidth bw throughput load value mbps gbps kbps bps",
)

Ends = tuple[str, str]
Matrix = dict[Ends, float]
"""The Mbit/s from one site to another."""


class Traffic(NamedTuple):
    """``rates[n, pair]`` is the Mbit/s from ``edges[n]`` to ``edges[n + 1]``, which are seconds."""

    pairs: list[Ends]
    edges: Floats
    rates: Floats


class _Sample(NamedTuple):
    time: str
    pair: Ends
    other_cells: tuple[str, ...]
    mbps: float


class _Reader:
    def __init__(self, path: Path, topology: Topology, unit: str | None, seconds: float | None) -> None:
        self._path = path
        self._topology = topology
        self._unit = unit or ""
        self._seconds = seconds

    def interval(self) -> float:
        if self._seconds is None:
            log.warning(
                "%s: gives no times, so a matrix is taken to last 15 minutes; see --traffic-interval", self._path
            )
        return self._seconds or _USUAL_SECONDS

    def rate(self, value: object, mark: str | None = ".", unit: str = "") -> float:
        rate = units.rate(value, "rate", mark, unit or self._unit)
        if not 0 <= rate < MAX_CAPACITY_MBPS:
            raise InputError(f"is {value!r:.40}; it must be a rate, 0 or more", "rate")
        if rate >= IMPLAUSIBLE_MBPS and not (unit or self._unit or units.split(value)[1]):
            raise InputError(f"{rate:,.0f} Mbit/s is not plausible. Give the unit, as in --traffic-unit bit/s", "rate")
        return rate

    def pair(self, src: str, dst: str) -> Ends:
        return self._topology.site(src, "src"), self._topology.site(dst, "dst")

    def table(self, text: str | None) -> Traffic | None:
        path = self._path
        sheet = read_sheet(path, text, _is_header, MAX_ROWS)
        if sheet is None:
            return None
        ends = [place for place, name in enumerate(sheet.header) if column(name, _COLUMNS).field in ("src", "dst")]
        sheet = data_only(path, sheet, ends)
        columns = _columns(path, sheet)
        fields = [field for field, _ in columns]
        unit_of = dict(columns)
        rows = [(line, defaultdict(str, zip(fields, cells))) for line, cells in sheet.rows]
        mark = decimal_mark((units.split(row["rate"])[0] for _, row in rows), sheet.usual_mark)
        time_texts = {row["time"] for _, row in rows}
        day_first = times.order_of_dates(path, time_texts, sheet.usually_day_first)
        serial_dates = {}
        if not units.is_unit(unit_of["time"]):
            serial_dates = times.from_serial_dates(path, [sheet.header[fields.index("time")]], time_texts)
        problems = list(sheet.overlong(path).values())
        moments: dict[str, times.When] = {}  # by the text of a time
        samples = []
        other_places = [place for place, field in enumerate(fields) if field is None]
        for (line, row), (_, cells) in zip(rows, sheet.rows):
            text = row["time"]
            try:
                if text not in moments:
                    moments[text] = times.when(serial_dates.get(text, text), "time", mark, unit_of["time"], day_first)
                others = tuple(cells[place] for place in other_places if place < len(cells))
                rate = self.rate(row["rate"], mark, unit_of["rate"])
                samples.append(_Sample(text, self.pair(row["src"], row["dst"]), others, rate))
            except InputError as error:
                problems.append(f"{path}, line {line}: {error}")
        report(problems)
        return self._series(self._matrices(samples, self._in_seconds(moments)))

    def _matrices(self, samples: list[_Sample], seconds: dict[str, float]) -> dict[float, Matrix]:
        """Rows for one time and pair are parts of its traffic if another column tells them apart, and else repeats."""
        rates: dict[tuple[float, Ends], dict[tuple[str, ...], list[float]]] = defaultdict(dict)
        first_repeat = None
        for sample in samples:
            by_part = rates[seconds[sample.time], sample.pair]
            if by_part:
                first_repeat = first_repeat or sample
            by_part.setdefault(sample.other_cells, []).append(sample.mbps)
        if first_repeat is not None:
            note = (
                "%s: %s to %s has several rows for %s. Rows that differ in another column are added up, and the rest "
                "are averaged. If the clocks changed, give the times with their offset"
            )
            log.warning(note, self._path, *first_repeat.pair, first_repeat.time)
        matrix_at: dict[float, Matrix] = defaultdict(dict)
        for (at, pair), by_part in rates.items():
            matrix_at[at][pair] = sum(sum(repeats) / len(repeats) for repeats in by_part.values())
        return matrix_at

    def _in_seconds(self, moments: dict[str, times.When]) -> dict[str, float]:
        seconds: dict[str, float] = {}
        bare_numbers: dict[str, float] = {}
        for text, moment in moments.items():
            if isinstance(moment, (datetime, time)):
                seconds[text] = times.timestamp(moment)
            else:
                seconds[text] = moment
                if not isinstance(moment, units.Seconds):
                    bare_numbers[text] = moment
        if bare_numbers:
            unit_seconds = self._unit_of_bare_times(bare_numbers)
            for text in bare_numbers:
                seconds[text] *= unit_seconds
        return seconds

    def _unit_of_bare_times(self, numbers: dict[str, float]) -> float:
        """A bare number is Unix time if it is large enough to be that, and otherwise counts the matrices."""
        least = min(numbers.values())
        if least > _LEAST_UNIX_MILLISECONDS:
            return 1e-3
        if least > _LEAST_UNIX_SECONDS:
            return 1.0
        for text, number in numbers.items():
            if number % 1:
                raise InputError(f"{self._path}: the time {text} needs a unit; write a date as 2030-01-31 14:00")
        return self.interval()

    def lines(self, text: str) -> Traffic:
        """Row by row, with the sites in the topology's order, or in that of their numbers if they are all numbers."""
        sites = list(self._topology.sites)
        if all(site.isdecimal() for site in sites):
            sites.sort(key=int)
        rows = []
        for line, content in enumerate(text.split("\n"), 1):
            values = content.partition("#")[0].strip(" \t,;[]")
            words = re.split(r"[\s,;]+", values)
            if not words[0]:
                continue
            try:
                if len(words) != len(sites) ** 2:
                    raise InputError(
                        f"has {len(words):,} values, and a matrix for {len(sites)} sites has {len(sites) ** 2:,}; "
                        "a table needs a header such as time,source,destination,rate"
                    )
                row = np.array(words, dtype=float)
                for extreme in (row.min(), row.max()):  # if these two are rates, all are
                    self.rate(extreme)
            except ValueError as error:
                raise InputError(f"{self._path}, line {line}: {error}") from None
            mbps_per_unit = self.rate(1)
            rows.append(row * mbps_per_unit)
            self._require_small(len(rows) * len(row))
        pairs = [(a, b) for a in sites for b in sites]
        edges = self.interval() * np.arange(len(rows) + 1, dtype=float)
        return self._routable(pairs, edges, np.array(rows).reshape(-1, len(pairs)))

    def sndlib(self, files: list[Path]) -> Traffic:
        matrices = []
        moments = []
        for file in files:
            instance = sndlib.parse(file, read_text(file, MAX_MEGABYTES))
            matrix: Matrix = defaultdict(float)
            try:
                for src, dst, value in instance.demands:
                    matrix[self.pair(src, dst)] += self.rate(value, ".", instance.unit)
                stamp = instance.meta.get("time", "")
                if _SNDLIB_TIME.fullmatch(stamp):
                    moments.append(times.timestamp(datetime.strptime(stamp, "%Y%m%d-%H%M")))
            except ValueError as error:
                raise InputError(f"{file}: {error}") from None
            matrices.append(matrix)
        if len(set(moments)) < len(matrices):
            moments = (self.interval() * np.arange(len(matrices))).tolist()
        return self._series(dict(zip(moments, matrices)))

    def _series(self, matrix_at: dict[float, Matrix]) -> Traffic:
        """Each matrix holds until the next one, and the last for as long as is usual."""
        pairs = sorted({pair for matrix in matrix_at.values() for pair in matrix})
        starts = sorted(matrix_at)
        self._require_small(len(pairs) * len(starts))
        rates = np.zeros((len(starts), len(pairs)))
        for row, start in enumerate(starts):
            matrix = matrix_at[start]
            rates[row] = [matrix.get(pair, 0.0) for pair in pairs]
        usual_seconds = np.median(np.diff(starts)) if len(starts) > 1 else self.interval()
        end = max(starts, default=0) + usual_seconds
        return self._routable(pairs, np.array([*starts, end]), rates)

    def _require_small(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise InputError(f"{self._path}: has over {MAX_CELLS:,} times and pairs, which is the limit")

    def _routable(self, pairs: list[Ends], edges: Floats, rates: Floats) -> Traffic:
        kept = []
        unroutable = 0
        for place in np.flatnonzero(rates.any(axis=0)).tolist():
            src, dst = pairs[place]
            if dst not in self._topology.tree(src):
                unroutable += 1
            elif src != dst:
                kept.append(place)
        if unroutable:
            log.warning("%s: left out the traffic of %d pairs that no route joins", self._path, unroutable)
        if not kept:
            raise InputError(f"{self._path}: holds no traffic between two sites")
        return Traffic([pairs[place] for place in kept], edges, rates[:, kept])


def _is_header(cells: list[str]) -> bool:
    return {"src", "dst"} <= fields_named(cells, _COLUMNS)


def _columns(path: Path, sheet: Sheet) -> list[Column]:
    columns = [column(name, _COLUMNS) for name in sheet.header]
    fields = [field for field, _ in columns]
    for field in ("time", "src", "dst", "rate"):
        if fields.count(field) != 1:
            found = f"{listed(sheet.header)}, and needs {_NEEDED}"
            raise InputError(
                f"{path}, line {sheet.header_line}: the header needs one column for {field}. It has {found}"
            )
    place = fields.index("rate")
    name = sheet.header[place]
    if not columns[place].unit and units.is_unit(name):  # a column called Gbps
        columns[place] = Column("rate", unit=name)
    return columns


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
    traffic = reader.table(text)
    if traffic is None and (text is None or _BEGINS_WITH_A_WORD.match(text)):
        raise not_understood(path, text, _NEEDED)
    return traffic or reader.lines(text or "")
