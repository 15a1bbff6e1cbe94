// Shows the page that the address names, and fetches what it needs every two seconds.
import { Refused, act, call, token } from "./api.js";
import { buyPage } from "./buy.js";
import { $, html } from "./draw.js";
import { pricesPage } from "./heat.js";
import { billingPage } from "./invoices.js";
import { networkPage } from "./links.js";
import { overviewPage } from "./overview.js";
import { requestPage } from "./request.js";
import { requestsPage } from "./requests.js";
import { tenantsPage } from "./tenants.js";
import { moment, zone } from "./words.js";

// A page has a title, and fetches and draws its own data. Its elements are those with its name as their data-page.
const PAGES = {
  overview: overviewPage,
  buy: buyPage,
  requests: requestsPage,
  request: requestPage,
  billing: billingPage,
  network: networkPage,
  prices: pricesPage,
  tenants: tenantsPage,
};
const MOST_PROBLEMS = 3;
const PAUSE_MS = 2000;
const main = document.querySelector("main");
let shown = null;
let timer = null;
let round = 0;

const mayOpen = (page, status) => !page.forOperator || status.caller === "operator";

// An address is #/buy, or for a request #/request?tenant=acme&id=backup. Any other leads to the caller's first page.
function chosenPage(status) {
  const [name, query] = location.hash.replace("#/", "").split("?");
  const given = new URLSearchParams(query);
  if (Object.hasOwn(PAGES, name) && mayOpen(PAGES[name], status)) return { name, parts: [given.get("tenant") ?? undefined, given.get("id") ?? ""] };
  return { name: Object.keys(PAGES).find((first) => mayOpen(PAGES[first], status)), parts: [] };
}

async function fetchPage() {
  const status = await call("status");
  const { name, parts } = chosenPage(status);
  return { name, data: { ...(await PAGES[name].fetch(status, parts)), status } };
}

function drawNavigation(current, status) {
  const listed = Object.entries(PAGES).filter(([, page]) => !page.under && mayOpen(page, status));
  const here = PAGES[current].under ?? current;
  const links = listed.map(([name, { title }]) => html("a", { href: `#/${name}`, ...(name === here && { "aria-current": "page" }) }, title));
  const fresh = html("nav", { id: "pages" }, links);
  if (!fresh.isEqualNode($("pages"))) $("pages").replaceWith(fresh);
  for (const element of main.children) element.hidden = element.dataset.page !== current;
  document.title = `${PAGES[current].title} · idc-pricing`;
}

function drawStatus(current, status) {
  const { switches } = status;
  const isOperator = status.caller === "operator";
  const facts = {
    [zone]: moment(status.time),
    Prices: (status.firm_quotes ? "posted" : `cleared by ${status.scheme}`) + (status.currency ? `, in ${status.price_unit?.label ?? status.currency}` : ""),
    ...(isOperator && {
      Switches: status.role === "leader" ? `${switches.in_sync} of ${switches.expected} in sync` : `${switches.connected} connected`,
      Controller: status.role,
    }),
    You: status.caller,
  };
  $("facts").replaceChildren(...Object.entries(facts).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  const problems = status.problems.slice(0, MOST_PROBLEMS);
  if (status.problems.length > MOST_PROBLEMS) problems.push(`and ${status.problems.length - MOST_PROBLEMS} more, under /v1/status`);
  $("problems").replaceChildren(...problems.map((problem) => html("li", {}, problem)));
  $("problems").hidden = !problems.length || current === "overview";
  for (const element of document.querySelectorAll(".operator")) element.hidden = !isOperator;
}

function draw() {
  if (!shown) return;
  drawNavigation(shown.name, shown.data.status);
  drawStatus(shown.name, shown.data.status);
  PAGES[shown.name].draw(shown.data);
}

function show(signedIn, notice) {
  main.hidden = !shown;
  $("pages").hidden = !shown;
  main.classList.toggle("stale", Boolean(notice));
  $("sign-in").hidden = signedIn;
  $("sign-out").hidden = !(signedIn && token.get());
  if ($("notice").textContent !== notice) $("notice").textContent = notice;
}

function askForToken() {
  shown = null;
  show(false, token.get() ? "That token was not accepted." : "");
  token.forget();
  $("facts").replaceChildren();
  $("problems").hidden = true;
  $("reload").hidden = true;
  $("sign-in").elements.token.focus();
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  const outcome = await fetchPage().catch((error) => error);
  if (mine !== round) return; // a later call has overtaken this one
  if (outcome instanceof Refused && outcome.status === 401) {
    askForToken();
    return;
  }
  timer = setTimeout(refresh, PAUSE_MS);
  if (outcome instanceof Error) {
    const cause = outcome instanceof Refused ? outcome.message : "the controller does not answer";
    show(true, `Disconnected: ${cause}. Trying again.${shown ? ` These figures are from ${moment(shown.data.status.time)}.` : ""}`);
    return;
  }
  shown = outcome;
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
addEventListener("hashchange", refresh);
addEventListener("refresh", refresh);
refresh();
