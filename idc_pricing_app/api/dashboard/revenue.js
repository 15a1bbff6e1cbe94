// Each slot's revenue, beside its upper bound or with posted prices its forecast.
import { timeChart } from "./chart.js";
import { $ } from "./draw.js";
import { money, timeOf } from "./words.js";

const drawChart = timeChart($("revenue"), { height: 200 });

export function drawRevenue({ clearings, status }) {
  const posted = status.firm_quotes;
  const line = (clearing) => (posted ? clearing.forecast : clearing.upper_bound);
  const amount = (value) => money(value, status.currency);
  const shown = clearings.filter(({ slot }) => !posted || slot < status.slot).toReversed();
  const latest = shown.findLast((clearing) => line(clearing) > 0 || (posted && clearing.revenue > 0));
  $("revenue-title").textContent = posted ? "Sales and their forecast" : "Revenue and its upper bound";
  if (!latest) {
    $("revenue-readout").textContent = "";
    drawChart({ empty: "Nothing has been sold lately." });
    return;
  }
  const figure = `At ${timeOf(latest.slot, status)}: ${amount(latest.revenue)}`;
  $("revenue-readout").textContent = posted
    ? `${figure}, forecast ${amount(latest.forecast)}. Terms are left out.`
    : `${figure} from all open requests, ${((100 * latest.revenue) / latest.upper_bound).toFixed(1)}% of the bound.`;
  drawChart({
    title: status.currency ?? "",
    times: [...shown.map(({ slot }) => slot), shown.at(-1).slot + 1].map((slot) => slot * status.slot_seconds),
    series: [
      { name: posted ? "bought" : "revenue", colour: "--accent", filled: true, values: shown.map(({ revenue }) => revenue) },
      { name: posted ? "forecast" : "bound", colour: "--ink", dashed: true, values: shown.map(line) },
    ],
  });
}
