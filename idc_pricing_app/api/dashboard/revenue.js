// What each clearing earns over its horizon, under the bound that no fair tariff can pass; and the invoices.
import { $, number, quiet, svg, table, timeOf } from "./draw.js";

const HEIGHT = 200, LEFT = 52;

export function drawRevenue({ clearings, status }) {
  const latest = clearings?.find((clearing) => clearing.upper_bound > 0);
  $("revenue-readout").textContent = latest
    ? `Bars are revenue from all open requests, and lines the bound. At ${timeOf(latest.slot, status)}: ${number(latest.revenue)}, ` +
      `${((100 * latest.revenue) / latest.upper_bound).toFixed(1)}% of the bound.`
    : "";
  if (!latest) {
    $("revenue").replaceChildren(quiet(clearings ? "No bids have been cleared lately." : "This is for the operator only."));
    return;
  }
  const shown = clearings.toReversed(), width = $("revenue").clientWidth;
  const most = Math.max(...shown.map((clearing) => clearing.upper_bound ?? clearing.revenue));
  const unit = 10 ** Math.floor(Math.log10(most)) / 2, top = Math.ceil(most / unit) * unit;
  const y = (value) => HEIGHT - (value / top) * (HEIGHT - 10), step = (width - LEFT) / Math.max(shown.length, 6);
  const grid = [0, top / 2, top].flatMap((value) => [
    svg("line", { class: "grid", x1: LEFT, x2: width, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 })),
  ]);
  const bars = shown.flatMap(({ slot, revenue, upper_bound }, n) => {
    const x = LEFT + n * step, title = svg("title", {}, `${timeOf(slot, status)}: ${number(revenue)} of ${number(upper_bound)}`);
    return [
      svg("rect", { class: "earned", x: x + step * 0.15, width: step * 0.7, y: y(revenue), height: HEIGHT - y(revenue) }, title),
      upper_bound ? svg("path", { class: "bound", d: `M${x} ${y(upper_bound)}h${step}` }) : null,
      n % Math.ceil(70 / step) === 0 && width - x > 52 ? svg("text", { x, y: HEIGHT + 15 }, timeOf(slot, status)) : null,
    ];
  });
  $("revenue").replaceChildren(svg("svg", { width, height: HEIGHT + 22, role: "img", "aria-labelledby": "revenue-readout" }, grid, bars));
}

export function drawInvoices({ invoices }) {
  const rows = invoices.map((row) => [row.tenant, row.period, number(row.refund + row.credit), number(row.total)]);
  $("invoices").replaceChildren(rows.length ? table(["Tenant", "Month", "#Credited", "#Total"], rows) : quiet("Nothing is billed this month."));
}
