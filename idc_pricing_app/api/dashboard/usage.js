// A chart of what was sent, dropped and received, against what was bought.
import { call } from "./api.js";
import { timeChart } from "./chart.js";
import { $, html, picker } from "./draw.js";
import { moment, rate } from "./words.js";

const SERIES = [
  { name: "sent", colour: "--accent", filled: true },
  { name: "received", colour: "--room" },
  { name: "dropped", colour: "--bad" },
  { name: "bought", colour: "--ink", dashed: true },
];
const SPANS = { "1h": "Last hour", "1d": "Last day", "7d": "Last week", "31d": "Last month", "365d": "Last year" };
const FRESH_MS = 10_000;

const describe = (sample) => `${moment(sample.at)}: ${SERIES.map(({ name }) => `${name} ${rate(sample[`${name}_mbps`])}`).join(", ")}`;

// Fills a card that has a heading. With ``whole``, it first shows all of a request's time.
export function usageCard(id, { whole = false } = {}) {
  const spans = Object.entries(whole ? { "": "All of its time", ...SPANS } : SPANS);
  const since = html("select", { "aria-label": "Time shown" }, spans.map(([value, name]) => html("option", { value }, name)));
  since.value = whole ? "" : "1d";
  const box = html("div", { class: "chart", tabindex: 0, role: "group", "aria-label": "Usage over time. Arrow keys step through the times." });
  const readout = html("p", { class: "quiet readout", "aria-live": "polite" });
  $(id).querySelector(".heading").append(since);
  $(id).append(box, readout);
  $(id).addEventListener("change", () => dispatchEvent(new Event("refresh")));
  const pick = picker(box, readout, "");
  const drawChart = timeChart(box, { height: 220, pointedAt: pick.choose });
  let last = {};

  async function fetchUsage(path, query) {
    const asked = JSON.stringify([path, query, since.value]);
    if (asked !== last.asked || Date.now() - last.at > FRESH_MS) {
      last = { asked, at: Date.now(), usage: await call(path, { ...query, since: since.value || undefined }) };
    }
    return last.usage;
  }

  function draw({ samples, ends_at }) {
    if (!samples.some((sample) => sample.bought_mbps > 0)) {
      drawChart({ empty: "Nothing was running in that time." });
      pick([]);
      return;
    }
    const times = [...samples.map(({ at }) => at), ends_at].map((time) => Date.parse(time) / 1000);
    const series = SERIES.map((one) => ({ ...one, values: samples.map((sample) => sample[`${one.name}_mbps`]) }));
    drawChart({ title: "Mbit/s", times, series });
    pick(samples.map((sample) => ({ text: describe(sample) })));
    if (!readout.textContent) readout.textContent = describe(samples.at(-1));
  }

  return { fetch: fetchUsage, draw };
}
