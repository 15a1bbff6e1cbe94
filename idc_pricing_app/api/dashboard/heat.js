// The operator's page of prices, by link, or by pair of sites, and slot: final up to the running slot, and indicative after it.
import { call } from "./api.js";
import { $, colour, drawKey, picker, svg } from "./draw.js";
import { table } from "./table.js";
import { per, priceInUnit, pricePer, shorten, tickOf, timeOf } from "./words.js";

const pick = picker($("heat"), $("heat-readout"), "The present is outlined. Later prices may change.");
const MOST_ROWS = 16, ROW = 13, SLOTS_BEHIND = 8, SLOTS = 32;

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
  const lowest = Math.min(...[...dearest].flatMap((row) => row.prices.filter(Number.isFinite)));
  const top = Math.max(1e-9, 2 * lowest, ...[...dearest].map(peak)); // so that one price for all is in the middle of the scale
  return { rows: [...rows.values()].filter((row) => dearest.has(row)), every: [...rows.values()], all: rows.size, top };
}

function drawHeat({ prices, status }, slots) {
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
  drawKey($("heat-key"), all > rows.length ? `The ${rows.length} dearest of ${all}. Price 0` : "Price 0", `${priceInUnit(top, 1, status)} ${per(status)}`);
  pick(marks, slots);
}

const column = (name, choose) => ({ name, show: (row) => priceInUnit(choose(row), 1, row.status), sort: choose, number: true });
const ahead = (row) => row.prices.slice(SLOTS_BEHIND).filter(Number.isFinite);
const showTariff = table("tariff", [
  { name: "Between", show: (row) => row.ends.join(" → ") },
  column("Now", (row) => row.prices[SLOTS_BEHIND]),
  column("Lowest ahead", (row) => Math.min(...ahead(row))),
  column("Highest ahead", (row) => Math.max(...ahead(row))),
], { empty: "There are no prices.", rows: 10 });

let last = {};

export const pricesPage = {
  title: "Prices",
  forOperator: true,
  // A large network has a price for each of thousands of pairs, and they change only with a slot or the config.
  async fetch(status) {
    const version = JSON.stringify([status.slot, status.last_clearing?.slot, status.min_price, status.max_price, status.mode]);
    if (last.version !== version) {
      last = { version, prices: await call("prices", { slot: status.slot - SLOTS_BEHIND, slots: SLOTS }, { seconds: 30 }) };
    }
    return last;
  },
  draw(market) {
    drawHeat(market, SLOTS);
    showTariff(rowsOf(market.prices).every.map((row) => ({ ...row, status: market.status })));
  },
};
