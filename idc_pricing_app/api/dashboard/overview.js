// The operator's first page: what was earned against the list, what will fill, and what is wrong.
import { call } from "./api.js";
import { $, html, quiet, small } from "./draw.js";
import { drawEvents } from "./events.js";
import { linkTo, unserved } from "./requests.js";
import { drawRevenue } from "./revenue.js";
import { linksWithCapacity } from "./links.js";
import { moment, money, monthOf, number, rate, span } from "./words.js";

const REPORT_MS = 5 * 60_000;
const MOST_SHOWN = 6;
const NEARLY_FULL = 0.8;
let reportedAt = -Infinity;

function describe({ revenue, at_list: atList, term_revenue: ofTerms, currency, ...period }) {
  const amount = (value) => money(value, currency);
  const lines = [html("strong", { class: "figure" }, amount(revenue))];
  if (atList) {
    const gain = atList.estimate > 0 ? revenue / atList.estimate - 1 : 0;
    const isClear = revenue < atList.low || revenue > atList.high;
    if (isClear && Math.abs(gain) >= 0.005) lines.push(`${number(Math.abs(100 * gain))}% ${gain > 0 ? "more" : "less"} than your list. `);
    lines.push(`Your list would have earned about ${amount(atList.estimate)} (90% interval: ${amount(atList.low)} to ${amount(atList.high)}).`);
  }
  lines.push(small(`From ${span(period)}.` + (ofTerms ? ` Terms and far bookings add ${amount(ofTerms)} over all of their months.` : "")));
  return lines;
}

// The report takes some seconds, so the page does not wait for it.
async function fetchReport() {
  const answer = $("report").querySelector("div");
  reportedAt = Date.now();
  answer.replaceChildren(quiet("Working it out…"));
  answer.replaceChildren(...(await call("report", {}, { seconds: 120 }).then(describe, (error) => [`No report: ${error.message}`])));
}
$("report").querySelector("button").addEventListener("click", fetchReport);

function fillList(id, items, nothing) {
  const more = items.length > MOST_SHOWN ? [`and ${items.length - MOST_SHOWN} more`] : [];
  const shown = [...items.slice(0, MOST_SHOWN), ...more].map((item) => html("li", {}, item));
  const fresh = shown.length ? html("ul", {}, shown) : quiet(nothing);
  if (!fresh.isEqualNode($(id).firstChild)) $(id).replaceChildren(fresh);
}

function filling(link) {
  const share = link.peak_sold / link.capacity;
  const sold = link.peak_at ? `${number(100 * share)}% of ${rate(link.capacity)} sold for ${moment(link.peak_at)}` : "Nothing sold yet";
  return [
    html("span", { class: share >= NEARLY_FULL ? "trouble" : "" }, `${link.src} → ${link.dst}`),
    html("meter", { value: share, high: NEARLY_FULL }),
    small(sold + (link.shadow_price > 0 ? ". More is expected, so its price is raised." : "")),
  ];
}

function faults({ status, requests }) {
  const missing = status.switches.missing;
  const named = missing.slice(0, 4).join(", ") + (missing.length > 4 ? ` and ${missing.length - 4} more` : "");
  return [
    ...(missing.length ? [`No switch is connected at ${named}`] : []),
    ...status.problems,
    ...requests.filter(unserved).map((request) => [linkTo(request), ` of ${request.tenant} is not served: ${request.problem}`]),
  ];
}

export const overviewPage = {
  title: "Overview",
  forOperator: true,
  async fetch(status) {
    if (status.firm_quotes && Date.now() - reportedAt > REPORT_MS) fetchReport();
    const lists = await Promise.all([
      call("links"),
      call("clearings", { limit: 288 }),
      call("invoices", { period: monthOf(status) }),
      call("requests", { state: "active", order: "newest", limit: 200 }),
      call("events", { order: "newest", limit: 200 }),
    ]);
    return Object.assign({}, ...lists);
  },
  draw(market) {
    const { status, links, invoices } = market;
    $("report").hidden = !status.firm_quotes;
    const billed = invoices.reduce((sum, invoice) => sum + invoice.amount_due, 0);
    $("billed").textContent = `This month's invoices come to ${money(billed, status.currency)}.`;
    const inUse = linksWithCapacity(links).filter((link) => link.peak_sold > 0 || link.shadow_price > 0);
    const nothingFills = linksWithCapacity(links).length ? "Nothing is sold ahead." : "No link has a capacity.";
    fillList("filling", inUse.map(filling), nothingFills);
    fillList("wrong", faults(market), "Nothing.");
    drawRevenue(market);
    drawEvents("events", market);
  },
};
