// Fetches the market every two seconds, and shows whichever state the page is in.
import { Refused, act, call, token } from "./api.js";
import { chosenSites, drawQuote, fetchQuote, prepareForm } from "./buy.js";
import { drawCurve } from "./curve.js";
import { $, html } from "./draw.js";
import { drawEvents } from "./events.js";
import { drawHeat } from "./heat.js";
import { drawInvoices } from "./invoices.js";
import { drawLinks } from "./links.js";
import { drawMap } from "./map.js";
import { drawRequests, unserved } from "./requests.js";
import { drawRevenue } from "./revenue.js";
import { inUnit, moment, zone } from "./words.js";

const SLOTS_BEHIND = 8, SLOTS = 20, SLOTS_AHEAD = 576, ROWS = 200, MOST_PROBLEMS = 5, PAUSE_MS = 2000;
const main = document.querySelector("main");
let market = null, timer = null, round = 0;

// The newest requests, and any older ones that are still running.
async function fetchRequests() {
  const { requests, next } = await call("requests", { order: "newest", limit: ROWS });
  const older = next === null ? [] : (await call("requests", { order: "newest", state: "active", after: next, limit: ROWS })).requests;
  return { requests: [...requests, ...older] };
}

// A large network has a price for each of thousands of pairs, and they change only with a slot or the config.
async function fetchPrices(status) {
  const version = JSON.stringify([status.slot, status.last_clearing?.slot, status.min_price, status.max_price, status.mode]);
  if (market?.prices.version === version) return market.prices;
  return { ...(await call("prices", { slot: status.slot - SLOTS_BEHIND, slots: SLOTS })), version };
}

async function fetchMarket() {
  const [status, { sites, ...own }] = await Promise.all([call("status"), call("sites")]);
  const hours = Math.ceil((48 * 3600) / status.slot_seconds), slots = Math.min(status.horizon_slots, SLOTS_AHEAD, hours);
  prepareForm(sites, own, status);
  const [curve, quote, prices, ...lists] = await Promise.all([
    call("curve", { ...chosenSites(), slots }).catch((error) => ({ problem: error.message })),
    fetchQuote(),
    fetchPrices(status),
    fetchRequests(),
    call("links"),
    call("maintenance"),
    call("orders", { limit: 1000 }),
    call("invoices"),
    call("events", { order: "newest", limit: ROWS }),
    status.caller === "operator" ? call("clearings", { limit: 36 }) : { clearings: [] },
  ]);
  const market = Object.assign({ status, sites, curve, quote, prices }, ...lists);
  return { ...market, links: market.links.map((link) => ({ ...link, price: inUnit(link.price, 1, status) })) };
}

function drawStatus({ status, requests }) {
  const { switches } = status, out = requests.filter(unserved).length;
  const facts = {
    [zone]: moment(status.time),
    Prices: (status.firm_quotes ? "posted" : `cleared by ${status.scheme}`) + (status.currency ? `, in ${status.price_unit?.label ?? status.currency}` : ""),
    Switches: status.role === "leader" ? `${switches.in_sync} of ${switches.expected} in sync` : `${switches.connected} connected`,
    Controller: status.role,
    You: status.caller,
  };
  $("facts").replaceChildren(...Object.entries(facts).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  const problems = [...(out ? [`${out} ${out > 1 ? "requests are" : "request is"} not being served`] : []), ...status.problems];
  const more = problems.splice(MOST_PROBLEMS).length;
  $("problems").replaceChildren(...[...problems, ...(more ? [`and ${more} more, under /v1/status`] : [])].map((problem) => html("li", {}, problem)));
  $("problems").hidden = !problems.length;
  for (const element of document.querySelectorAll(".operator")) element.hidden = status.caller !== "operator";
}

function draw() {
  if (!market) return;
  for (const part of [drawStatus, drawQuote, drawCurve, drawMap, drawRequests, drawLinks, drawEvents, drawInvoices, drawRevenue]) part(market);
  drawHeat(market, SLOTS);
}

function show(signedIn, notice) {
  main.hidden = !market;
  main.classList.toggle("stale", Boolean(notice));
  $("sign-in").hidden = signedIn;
  $("sign-out").hidden = !(signedIn && token.get());
  if ($("notice").textContent !== notice) $("notice").textContent = notice;
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round, outcome = await fetchMarket().catch((error) => error);
  if (mine !== round) return; // a later call has overtaken this one
  if (outcome instanceof Refused && outcome.status === 401) {
    market = null;
    show(false, token.get() ? "That token was not accepted." : "");
    token.forget();
    $("facts").replaceChildren();
    $("problems").hidden = $("reload").hidden = true;
    $("sign-in").elements.token.focus();
    return;
  }
  timer = setTimeout(refresh, PAUSE_MS);
  if (outcome instanceof Error) {
    const cause = outcome instanceof Refused ? outcome.message : "the controller does not answer";
    show(true, `Disconnected: ${cause}. Trying again.${market ? ` These figures are from ${moment(market.status.time)}.` : ""}`);
    return;
  }
  market = outcome;
  show(true, "");
  draw();
}

async function reloadConfig() {
  const { touched } = await call("reload", {}, { method: "POST" });
  return ["The config was read again.", ...touched.map(({ request, effect }) => `${request} ${effect}.`)].slice(0, 10).join(" ");
}

$("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(event.target.elements.token.value.trim());
  event.target.reset();
  refresh();
});
$("sign-out").addEventListener("click", () => {
  token.forget();
  location.reload();
});
$("reload").addEventListener("click", () => act(reloadConfig));
$("answer").addEventListener("click", ({ target }) => target.replaceChildren());
$("measure").addEventListener("change", draw);
addEventListener("resize", draw);
addEventListener("refresh", refresh);
refresh();
