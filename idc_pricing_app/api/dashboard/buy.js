// The page for buying: a form that quotes as it is filled in, and buys.
import { Refused, act, call, newKey } from "./api.js";
import { drawCurve } from "./curve.js";
import { $, html, offer, small } from "./draw.js";
import { fromField, length, moment, limitInUnit, money, per, price, priceInUnit, pricePer, rate, slotsOf, span, toField, zone } from "./words.js";

const form = $("buy"), fields = form.elements, kind = () => fields.kind.value;
const text = (name) => (fields[name].disabled ? undefined : fields[name].value.trim() || undefined);
const CURVE_SECONDS = 48 * 3600;
const MOST_CURVE_SLOTS = 576;
let shown = null; // the quote on the page, with the entries that it is for
let lastStatus = null;
let attempt = null; // the last purchase, kept until it is answered, so that trying again cannot buy twice

let siteOfPort = new Map();

const isCircuit = () => fields.service.value === "circuit";

function chosenSites() {
  if (isCircuit()) return { src: siteOfPort.get(fields.srcPort.value), dst: siteOfPort.get(fields.dstPort.value) };
  return { src: fields.src.value, dst: fields.dst.value };
}

function prepareForm({ sites, ports, tenants }, status) {
  const isOperator = status.caller === "operator";
  offer(fields.tenant, isOperator ? ["", ...Object.keys(tenants)] : [""], 0, (name) => name || "Yourself");
  $("buyer").hidden = fields.tenant.options.length < 2;
  const hadPorts = siteOfPort.size > 0;
  const hasPrefixes = tenants[status.caller]?.length !== 0;
  siteOfPort = new Map(ports.map(({ name, site }) => [name, site]));
  [fields.src, fields.dst].forEach((field, n) => offer(field, sites.map((site) => site.name), n));
  [fields.srcPort, fields.dstPort].forEach((field, n) => offer(field, [...siteOfPort.keys()], n));
  fields.kind.querySelector("[value=term]").hidden = !status.sells_terms;
  $("billing-zone").textContent = status.billing_zone;
  $("service").hidden = ports.length < 2;
  if (ports.length < 2) fields.service.value = "sites";
  else if (!hadPorts && !hasPrefixes) fields.service.value = "circuit";
  showFields();
  fields.duration.defaultValue = length(status.slot_seconds * Math.min(Math.ceil(3600 / status.slot_seconds), 12, status.horizon_slots));
  for (const field of document.querySelectorAll("[type=datetime-local]")) field.step = status.slot_seconds % 60 ? 1 : 60;
}

function pickStart(date) {
  fields.start.value = toField(date);
  dispatchEvent(new Event("refresh"));
}

function shape() {
  const deadline = fromField(fields.deadline) ?? fromField(fields.doneBy);
  const start = fromField(fields.start) ?? text("firstDay");
  const duration = text("duration") ?? (text("months") && `${text("months")} months`);
  const transfer = { volume: text("volume"), max_rate: text("top") };
  return { ...chosenSites(), routes: Number(fields.routes.value), start, duration, rate: text("rate"), deadline, ...transfer };
}

const quoted = () => ({ ...shape(), circuit: isCircuit() || undefined });

function traffic() {
  if (!isCircuit()) return { match: { dst_port: Number(fields.port.value) || undefined } };
  const endpoint = (port, vlan) => ({ port: port.value, vlan: Number(vlan.value) || undefined });
  return { circuit: { src: endpoint(fields.srcPort, fields.srcVlan), dst: endpoint(fields.dstPort, fields.dstVlan) } };
}

async function fetchQuote() {
  const asked = quoted();
  if (kind() === "transfer" && !asked.deadline) return { problem: "Say by when it must be done." };
  const found = await call("quote", asked).catch((error) => ({ problem: error.message }));
  return { ...found, asked: JSON.stringify(asked) };
}

function drawQuote({ quote, status }) {
  shown = quote;
  lastStatus = status;
  $("limit-unit").textContent = per(status);
  const buying = status.firm_quotes ? "Buy" : "Bid";
  fields.buy.textContent = { rate: buying, term: buying, order: "Order", transfer: "Book" }[kind()];
  $("quote").replaceChildren(...describe(quote, status));
}

const PARTS = ["list", "learnt", "scarcity", "trial"];

// Why the price is what it is. Only the operator is told.
function explain({ breakdown, ...quote }, status) {
  if (!breakdown) return null;
  const parts = PARTS.map((part) => {
    const amount = priceInUnit(Math.abs(breakdown[part]), slotsOf(quote, status), status);
    return `${part === "list" ? "" : breakdown[part] < 0 ? "− " : "+ "}${amount} ${part}`;
  });
  return html("small", {}, `That is ${parts.join(" ")}.`);
}

function describe({ problem, total, currency, ...quote }, status) {
  if (problem) return [html("span", { class: "trouble" }, problem)];
  if (total === null) return [html("span", { class: "trouble" }, `There is not room for that rate. ${rate(quote.available_mbps)} is left.`)];
  const headline = [html("strong", {}, (total < 0.01 ? price : money)(total, currency)), ` for ${span(quote)}, by ${quote.route.join(isCircuit() ? " ↔ " : " → ")}`];
  const perGigabyte = `${price(quote.price_per_gb, currency)} per GB`;
  if (quote.schedule) return [...headline, small(`${perGigabyte}.`), ...quote.schedule.map((part) => small(`Send ${rate(part.rate)}, ${span(part)}`))];
  const prices = `${pricePer(quote.unit_price, slotsOf(quote, status), status)}, or ${perGigabyte} at full use.`;
  const firm = kind() === "order" ? "That is the first; later ones may differ." : quote.note ?? (quote.firm ? `Firm until ${moment(quote.valid_until)}.` : "The clearing may change it.");
  const monthly = quote.months && `It is billed month by month, at about ${money(total / quote.months, currency)} a month.`;
  return [...headline, small(`${prices} ${firm}`), small(monthly) ?? "", explain(quote, status) ?? ""];
}

async function terms() {
  const body = { ...shape(), id: text("label"), reference: text("reference"), ...traffic() };
  const quote = shown?.asked === JSON.stringify(quoted()) && !shown.problem ? shown : await call("quote", quoted());
  if (kind() === "transfer") return { ...body, budget: text("budget") ?? quote.total };
  const limit = { price: text("price") ? limitInUnit(text("price"), lastStatus) : quote.unit_price };
  return kind() === "order" ? { ...body, ...limit, zone, rrule: text("rrule") } : { ...body, ...limit };
}

async function buy() {
  const entered = JSON.stringify([...new FormData(form)]), path = kind() === "order" ? "orders" : "requests";
  if (attempt?.entered !== entered) {
    const key = newKey(), body = await terms();
    attempt = { entered, key, body: path === "orders" ? { ...body, id: body.id ?? `order-${key.slice(0, 8)}` } : body };
  }
  const made = await call(path, { tenant: text("tenant") }, { method: "POST", ...attempt }).catch((error) => {
    if (error instanceof Refused && error.status < 500) attempt = null;
    throw error;
  });
  attempt = null;
  if (path === "orders") return `Ordered ${made.id}. Each purchase is made as its time comes near.`;
  if (made.state === "priced-out") return `Not bought: it costs ${pricePer(made.unit_price, slotsOf(made, lastStatus), lastStatus)}, over your limit.`;
  return made.firm ? `Bought ${made.id} for ${money(made.charge, made.currency)}, ${span(made)}.` : `Placed ${made.id}. It is priced just before it starts.`;
}

function showFields() {
  fields.kind.querySelector("[value=transfer]").disabled = isCircuit();
  if (isCircuit() && kind() === "transfer") fields.kind.value = "rate";
  for (const label of form.querySelectorAll("[data-service]")) label.hidden = label.control.disabled = label.dataset.service !== fields.service.value;
  for (const label of form.querySelectorAll("[data-for]")) label.hidden = label.control.disabled = !label.dataset.for.includes(kind());
}

let typing = null;
form.addEventListener("input", () => {
  showFields();
  clearTimeout(typing);
  typing = setTimeout(() => dispatchEvent(new Event("refresh")), 300);
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  act(buy);
});
showFields();

export const buyPage = {
  title: "Buy",
  async fetch(status) {
    prepareForm(await call("sites"), status);
    const slots = Math.min(status.horizon_slots, MOST_CURVE_SLOTS, Math.ceil(CURVE_SECONDS / status.slot_seconds));
    const fetchCurve = call("curve", { ...chosenSites(), slots }).catch((error) => ({ problem: error.message }));
    const [curve, quote] = await Promise.all([fetchCurve, fetchQuote()]);
    return { curve, quote };
  },
  draw(market) {
    drawQuote(market);
    drawCurve(market, pickStart);
  },
};
