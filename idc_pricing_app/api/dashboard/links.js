// The operator's page of the network: the map, the links and what they carry, and maintenance.
import { act, call } from "./api.js";
import { $, button, offer, small } from "./draw.js";
import { drawMap } from "./map.js";
import { table } from "./table.js";
import { usageCard } from "./usage.js";
import { fromField, inUnit, number, price, rate, span } from "./words.js";

const fields = $("plan").elements, used = (link) => (link.capacity ? link.load_sold / link.capacity : 0);
const peak = (link) => (link.capacity ? link.peak_sold / link.capacity : 0);
const state = (link) => (link.state === "down" ? "down" : link.maintenance ? "maintenance" : link.state === "up" ? "up" : "no switch");
const cutOff = ({ no_detour }) => no_detour.length > 0 && `No detour for ${no_detour.map(({ request }) => request).join(", ")}.`;

const showLinks = table("links", [
  { name: "Link", show: (link) => `${link.src} → ${link.dst}` },
  { name: "State", show: (link) => [state(link), small(link.loss > 0 && `loses ${number(100 * link.loss)}%`)], sort: state },
  { name: "Sold", show: (link) => rate(link.load_sold), sort: (link) => link.load_sold, number: true },
  { name: "Full", show: (link) => (link.capacity ? `${number(100 * used(link))}%` : "–"), sort: used, number: true },
  { name: "Ahead", show: (link) => (link.capacity ? `${number(100 * peak(link))}%` : rate(link.peak_sold)), sort: peak, number: true },
  { name: "Price", show: (link) => price(link.price, link.currency), sort: (link) => link.price, number: true },
], { empty: "There are no links.", trouble: (link) => link.state === "down" || link.maintenance });

const callOff = ({ id }) => act(() => call(`maintenance/${id}`, {}, { method: "DELETE" }).then(() => "The maintenance is called off."));

const showWindows = table("maintenance", [
  { name: "Link", show: (window) => [`${window.a} – ${window.b}`, small(cutOff(window), "trouble")] },
  { name: "Time", show: span, sort: (window) => window.start },
  { name: "", show: (window) => button("Call off", () => callOff(window), `Call off window ${window.id}`) },
], { empty: "None is planned.", trouble: cutOff, rows: 4 });

// The fullest first, by the most that is sold ahead.
export const linksWithCapacity = (links) => links.filter((link) => link.capacity).sort((a, b) => peak(b) - peak(a));

const usage = usageCard("link-usage");

export const networkPage = {
  title: "Network",
  forOperator: true,
  async fetch(status) {
    const [{ sites }, { links }, { maintenance }] = await Promise.all([call("sites"), call("links"), call("maintenance")]);
    const busiestFirst = links.toSorted((a, b) => used(b) - used(a) || b.load_sold - a.load_sold);
    const directions = links.map(({ src, dst }) => JSON.stringify([src, dst]));
    offer($("which-link"), directions, links.indexOf(busiestFirst[0]), (value) => JSON.parse(value).join(" → "));
    const [src, dst] = JSON.parse($("which-link").value);
    const priced = (link) => ({ ...link, price: inUnit(link.price, 1, status), currency: status.currency });
    return { sites, maintenance, links: links.map(priced), listed: busiestFirst.map(priced), carried: await usage.fetch("usage", { src, dst }) };
  },
  draw(market) {
    drawMap(market);
    showLinks(market.listed);
    showWindows(market.maintenance);
    usage.draw(market.carried);
    const pairs = new Set(market.links.map(({ src, dst }) => JSON.stringify([src, dst].sort())));
    offer(fields.link, [...pairs], 0, (value) => JSON.parse(value).join(" – "));
  },
};

$("plan").addEventListener("submit", (event) => {
  event.preventDefault();
  const [a, b] = JSON.parse(fields.link.value), body = { a, b, start: fromField(fields.start), duration: fields.duration.value };
  act(async () => {
    const window = await call("maintenance", {}, { method: "POST", body });
    return `${a} – ${b} is closed from ${span(window)}. ${cutOff(window) || "Every contract has a detour."}`;
  });
});
