// Prices by link, or by pair of sites, and slot: final up to the running slot, and indicative after it.
import { $, colour, drawKey, picker, svg } from "./draw.js";
import { inUnit, number, pricePer, shorten, tickOf, timeOf } from "./words.js";

const pick = picker($("heat"), $("heat-readout"), "The present is outlined. Later prices may change.");
const MOST_ROWS = 16, ROW = 13;

function rowsOf(prices) {
  const rows = new Map();
  const add = (ends, { slot, price }) => {
    const key = JSON.stringify(ends);
    if (!rows.has(key)) rows.set(key, { ends, prices: [] });
    rows.get(key).prices[slot - prices.slot] = price;
  };
  prices.link_prices?.forEach((entry) => add([entry.src, entry.dst], entry));
  prices.route_prices?.forEach((entry) => add([entry.route[0], entry.route.at(-1)], entry));
  prices.slot_prices?.forEach((entry) => add(["any route"], entry));
  const peak = (row) => Math.max(...row.prices.filter(Number.isFinite));
  const dearest = new Set([...rows.values()].sort((a, b) => peak(b) - peak(a)).slice(0, MOST_ROWS));
  return { rows: [...rows.values()].filter((row) => dearest.has(row)), all: rows.size, top: Math.max(1e-9, ...[...dearest].map(peak)) };
}

export function drawHeat({ prices, status }, slots) {
  const { rows, all, top } = rowsOf(prices);
  const labels = rows.map(({ ends }) => ends.map((name) => shorten(name, 10)).join(" → "));
  const width = $("heat").clientWidth, left = 12 + 6.5 * Math.max(...labels.map((label) => label.length));
  const cell = (width - left - 2) / slots, tall = Math.max(ROW, Math.min(30, 200 / rows.length)), height = rows.length * tall;
  const columns = [...Array(slots).keys()];
  const marks = rows.flatMap((row, r) =>
    columns.map((c) => ({
      elements: [svg("rect", {
        x: left + c * cell, y: 1 + r * tall, width: cell - 1, height: tall - 1,
        fill: c in row.prices ? colour(row.prices[c] / top) : "none",
      })],
      text: `${row.ends.join(" → ")} at ${timeOf(prices.slot + c, status)}: ${pricePer(row.prices[c], 1, status)}`,
    })),
  );
  const names = labels.map((label, r) => svg("text", { x: left - 6, y: (r + 0.5) * tall + 4, "text-anchor": "end" }, label));
  const ticks = columns
    .filter((c) => c % Math.ceil(70 / cell) === 0 && (slots - c) * cell > 52)
    .map((c) => svg("text", { x: left + c * cell, y: height + 15 }, tickOf(prices.slot + c, status, slots)));
  const now = svg("rect", { class: "now", x: left + (status.slot - prices.slot) * cell - 0.5, y: 1, width: cell, height });
  $("heat").replaceChildren(svg("svg", { width, height: height + 22, "aria-hidden": true }, marks.map((mark) => mark.elements), names, ticks, now));
  drawKey($("heat-key"), all > rows.length ? `The ${rows.length} dearest of ${all}. Price 0` : "Price 0", number(inUnit(top, 1, status)));
  pick(marks, slots);
}
