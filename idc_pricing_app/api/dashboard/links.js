// The links, busiest first, and their maintenance.
import { act, call } from "./api.js";
import { $, button, html, small } from "./draw.js";
import { table } from "./table.js";
import { fromField, number, price, rate, span } from "./words.js";

const fields = $("plan").elements, used = (link) => (link.capacity ? link.load_sold / link.capacity : 0);
const state = (link) => (link.state === "down" ? "down" : link.maintenance ? "maintenance" : link.state === "up" ? "up" : "no switch");
const cutOff = ({ no_detour }) => no_detour.length > 0 && `No detour for ${no_detour.map(({ request }) => request).join(", ")}.`;

const showLinks = table("links", [
  { name: "Link", show: (link) => `${link.src} → ${link.dst}` },
  { name: "State", show: (link) => [state(link), small(link.loss > 0 && `loses ${number(100 * link.loss)}%`)], sort: state },
  { name: "Sold", show: (link) => rate(link.load_sold), sort: (link) => link.load_sold, number: true },
  { name: "Full", show: (link) => (link.capacity ? `${number(100 * used(link))}%` : "–"), sort: used, number: true },
  { name: "Price", show: (link) => price(link.price, link.currency), sort: (link) => link.price, number: true },
], { empty: "There are no links.", trouble: (link) => link.state === "down" || link.maintenance });

const callOff = ({ id }) => act(() => call(`maintenance/${id}`, {}, { method: "DELETE" }).then(() => "The maintenance is called off."));

const showWindows = table("maintenance", [
  { name: "Link", show: (window) => [`${window.a} – ${window.b}`, small(cutOff(window), "trouble")] },
  { name: "Time", show: span, sort: (window) => window.start },
  { name: "", show: (window) => (window.mine ? button("Call off", () => callOff(window), `Call off window ${window.id}`) : null) },
], { empty: "None is planned.", trouble: cutOff, rows: 4 });

export function drawLinks({ links, maintenance, status }) {
  const { currency } = status, busiestFirst = (a, b) => used(b) - used(a) || b.load_sold - a.load_sold;
  showLinks(links.map((link) => ({ ...link, currency })).sort(busiestFirst));
  showWindows(maintenance.map((window) => ({ ...window, mine: status.caller === "operator" })));
  const pairs = [...new Set(links.map(({ src, dst }) => JSON.stringify([src, dst].sort())))];
  if (pairs.join() !== [...fields.link.options].map(({ value }) => value).join()) {
    fields.link.replaceChildren(...pairs.map((value) => html("option", { value }, JSON.parse(value).join(" – "))));
  }
}

$("plan").addEventListener("submit", (event) => {
  event.preventDefault();
  const [a, b] = JSON.parse(fields.link.value), body = { a, b, start: fromField(fields.start), duration: fields.duration.value };
  act(async () => {
    const window = await call("maintenance", {}, { method: "POST", body });
    return `${a} – ${b} is closed from ${span(window)}. ${cutOff(window) || "Every contract has a detour."}`;
  });
});
