// Each slot's revenue, beside its upper bound or with posted prices its forecast.
import { $, axes, quiet, svg } from "./draw.js";
import { call } from "./api.js";
import { money, span, tickOf, timeOf } from "./words.js";

function describe({ revenue, at_list: atList, currency, ...period }) {
  const [earned, estimate, low, high] = [revenue, atList.estimate, atList.low, atList.high].map((amount) => money(amount, currency));
  return `From ${span(period)} you earned ${earned}. Your list would have earned about ${estimate} (90% interval: ${low} to ${high}).`;
}

// The report takes some seconds, so it is fetched only when it is asked for.
$("report").querySelector("button").addEventListener("click", async () => {
  const answer = $("report").querySelector("span");
  answer.textContent = "Working it out…";
  answer.textContent = await call("report", {}, { seconds: 120 }).then(describe, (error) => `No report: ${error.message}`);
});

export function drawRevenue({ clearings, status }) {
  $("report").hidden = !status.price_unit;
  const posted = status.firm_quotes, line = (clearing) => (posted ? clearing.forecast : clearing.upper_bound);
  const number = (value) => money(value, status.currency);
  const shown = clearings.filter(({ slot }) => !posted || slot < status.slot).toReversed();
  const latest = shown.findLast((clearing) => line(clearing) > 0 || (posted && clearing.revenue > 0));
  $("revenue-title").textContent = posted ? "Sales and their forecast" : "Revenue and its upper bound";
  if (!latest) {
    $("revenue-readout").textContent = "";
    $("revenue").replaceChildren(quiet("Nothing has been sold lately."));
    return;
  }
  const figure = `At ${timeOf(latest.slot, status)}: ${number(latest.revenue)}`;
  $("revenue-readout").textContent = posted
    ? `Bars are what was bought at each time, and lines the forecast. ${figure}, forecast ${number(latest.forecast)}.`
    : `Bars are revenue from all open requests, and lines the bound. ${figure}, ${((100 * latest.revenue) / latest.upper_bound).toFixed(1)}% of the bound.`;
  const ticks = shown.map(({ slot }) => tickOf(slot, status, shown.length));
  const chart = axes($("revenue").clientWidth, ticks, shown.map((c) => Math.max(c.revenue, line(c) ?? 0)), 190);
  $("revenue").replaceChildren(chart.draw(
    shown.flatMap((clearing, n) => [
      svg("rect", { class: "earned", ...chart.bar(n, clearing.revenue) },
        svg("title", {}, `${timeOf(clearing.slot, status)}: ${number(clearing.revenue)} of ${number(line(clearing))}`)),
      line(clearing) ? svg("path", { class: "bound", d: chart.level(n, line(clearing)) }) : null,
    ]),
  ));
}
