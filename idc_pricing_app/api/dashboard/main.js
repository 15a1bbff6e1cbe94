// Fetches the market every two seconds, and shows whichever state the page is in.
import { Refused, call, token } from "./api.js";
import { $, html } from "./draw.js";
import { drawCurve } from "./curve.js";
import { drawEvents } from "./events.js";
import { answer, chosenSites, listSites, watchForm } from "./form.js";
import { drawHeat } from "./heat.js";
import { drawMap } from "./map.js";
import { drawRequests } from "./requests.js";
import { drawInvoices, drawRevenue } from "./revenue.js";

const SLOTS_BEHIND = 8, SLOTS = 20, SLOTS_AHEAD = 96, PAUSE_MS = 2000;
const main = document.querySelector("main");
let market = null, timer = null, round = 0;

async function fetchMarket() {
  const status = await call("status");
  const sites = market?.sites ?? (await call("sites")).sites;
  if (!market) listSites(sites);
  const [curve, { links }, prices, { requests }, { invoices }, { events }, history] = await Promise.all([
    call("curve", { ...chosenSites(), slots: Math.min(status.horizon_slots, SLOTS_AHEAD) }).catch((error) => ({ problem: error.message })),
    call("links"),
    call("prices", { slot: status.slot - SLOTS_BEHIND, slots: SLOTS }),
    call("requests", { order: "newest", limit: 50 }),
    call("invoices", { period: status.time.slice(0, 7), limit: 20 }),
    call("events", { order: "newest", limit: 20 }),
    status.caller === "operator" ? call("clearings", { limit: 36 }) : {},
  ]);
  return { status, sites, curve, links, prices, requests, invoices, events, clearings: history.clearings };
}

function cancel({ id, tenant, state }) {
  if (state === "active" && !confirm(`Stop ${id} now? A contract that has begun stays charged.`)) return;
  answer(() => call(`requests/${encodeURIComponent(id)}`, { tenant }, { method: "DELETE" }).then(() => `Cancelled ${id}.`)).then(refresh);
}

function draw() {
  if (!market) return;
  const { status } = market, { switches } = status;
  const facts = {
    Slot: `${status.slot} (${status.slot_seconds} s)`,
    Prices: status.mode === "posted" ? "posted" : `cleared by ${status.scheme}`,
    Switches: status.role === "leader" ? `${switches.in_sync} of ${switches.expected} in sync` : `${switches.connected} connected`,
    Controller: status.role,
    You: status.caller,
  };
  $("facts").replaceChildren(...Object.entries(facts).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  $("problems").replaceChildren(...status.problems.map((problem) => html("li", {}, problem)));
  $("problems").hidden = !status.problems.length;
  drawMap(market);
  drawCurve(market);
  drawHeat(market, SLOTS);
  drawRevenue(market);
  drawInvoices(market);
  drawRequests(market, cancel);
  drawEvents(market);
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
    $("problems").hidden = true;
    $("sign-in").elements.token.focus();
    return;
  }
  timer = setTimeout(refresh, PAUSE_MS);
  if (outcome instanceof Error) {
    const cause = outcome instanceof Refused ? outcome.message : "the controller does not answer";
    const age = market ? ` These figures are from ${new Date(market.status.time).toLocaleTimeString("en-GB")}.` : "";
    show(true, `Disconnected: ${cause}. Trying again.${age}`);
    return;
  }
  market = outcome;
  show(true, "");
  draw();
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
$("measure").addEventListener("change", draw);
addEventListener("resize", draw);
watchForm(refresh);
refresh();
