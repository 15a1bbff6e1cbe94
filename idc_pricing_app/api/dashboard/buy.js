// The form that quotes as it is filled in, and buys.
import { Refused, act, call } from "./api.js";
import { $, html } from "./draw.js";
import { fromField, length, moment, limitInUnit, money, per, price, priceInUnit, pricePer, rate, slotsOf, span, toField, zone } from "./words.js";

const form = $("buy"), fields = form.elements, kind = () => fields.kind.value;
const text = (name) => (fields[name].disabled ? undefined : fields[name].value.trim() || undefined);
let shown = null; // the quote on the page, with the entries that it is for
let lastStatus = null;
let attempt = null; // the last purchase, kept until it is answered, so that trying again cannot buy twice

let siteOfPort = new Map();

const isCircuit = () => fields.service.value === "circuit";

export function chosenSites() {
  if (isCircuit()) return { src: siteOfPort.get(fields.srcPort.value), dst: siteOfPort.get(fields.dstPort.value) };
  return { src: fields.src.value, dst: fields.dst.value };
}

// Gives two lists the same names, and keeps what was chosen in each.
function offer(names, pair) {
  for (const [n, field] of pair.entries()) {
    const chosen = field.value;
    if (names.join("\n") === [...field.options].map(({ value }) => value).join("\n")) continue;
    field.replaceChildren(...names.map((name) => html("option", { value: name }, name)));
    field.value = names.includes(chosen) ? chosen : names[n];
  }
}

export function prepareForm(sites, { ports, tenants }, status) {
  const hadPorts = siteOfPort.size > 0;
  const hasPrefixes = tenants[status.caller]?.length !== 0;
  siteOfPort = new Map(ports.map(({ name, site }) => [name, site]));
  offer(sites.map((site) => site.name), [fields.src, fields.dst]);
  offer([...siteOfPort.keys()], [fields.srcPort, fields.dstPort]);
  $("service").hidden = ports.length < 2;
  if (ports.length < 2) fields.service.value = "sites";
  else if (!hadPorts && !hasPrefixes) fields.service.value = "circuit";
  showFields();
  fields.duration.defaultValue = length(status.slot_seconds * Math.min(Math.ceil(3600 / status.slot_seconds), 12, status.horizon_slots));
  for (const field of document.querySelectorAll("[type=datetime-local]")) field.step = status.slot_seconds % 60 ? 1 : 60;
}

export function pickStart(date) {
  fields.start.value = toField(date);
  dispatchEvent(new Event("refresh"));
}

function shape() {
  const deadline = fromField(fields.deadline) ?? fromField(fields.doneBy);
  return { ...chosenSites(), routes: Number(fields.routes.value), start: fromField(fields.start), duration: text("duration"), rate: text("rate"), deadline };
}

const quoted = () => ({ ...shape(), circuit: isCircuit() || undefined });

function traffic() {
  if (!isCircuit()) return { match: { dst_port: Number(fields.port.value) || undefined } };
  const endpoint = (port, vlan) => ({ port: port.value, vlan: Number(vlan.value) || undefined });
  return { circuit: { src: endpoint(fields.srcPort, fields.srcVlan), dst: endpoint(fields.dstPort, fields.dstVlan) } };
}

export async function fetchQuote() {
  const asked = quoted(), found = await call("quote", asked).catch((error) => ({ problem: error.message }));
  return { ...found, asked: JSON.stringify(asked) };
}

export function drawQuote({ quote, status }) {
  shown = quote;
  lastStatus = status;
  $("limit-unit").textContent = per(status);
  fields.buy.textContent = { rate: status.firm_quotes ? "Buy" : "Bid", order: "Order", transfer: "Book" }[kind()];
  $("quote").replaceChildren(...describe(quote, status));
}

const PARTS = ["list", "learnt", "scarcity", "trial"];

// Why the price is what it is. Only the operator is told.
function explain({ breakdown, ...quote }, status) {
  if (!breakdown) return null;
  const parts = PARTS.map((part) => {
    const amount = priceInUnit(Math.abs(breakdown[part]), slotsOf(quote), status);
    return `${part === "list" ? "" : breakdown[part] < 0 ? "− " : "+ "}${amount} ${part}`;
  });
  return html("small", {}, `That is ${parts.join(" ")}.`);
}

function describe({ problem, total, currency, ...quote }, status) {
  if (problem) return [html("span", { class: "trouble" }, problem)];
  const prices = `${pricePer(quote.unit_price, slotsOf(quote), status)}, or ${price(quote.price_per_gb, currency)} per GB at full use.`;
  if (kind() === "transfer") return [`From ${price(quote.price_per_gb, currency)} per GB. It gets the cheapest times that have room.`];
  if (total === null) return [html("span", { class: "trouble" }, `There is not room for that rate. ${rate(quote.available_mbps)} is left.`)];
  const firm = kind() === "order" ? "That is the first; later ones may differ." : quote.note ?? (quote.firm ? `Firm until ${moment(quote.valid_until)}.` : "The clearing may change it.");
  return [html("strong", {}, (total < 0.01 ? price : money)(total, currency)), ` for ${span(quote)}, by ${quote.route.join(isCircuit() ? " ↔ " : " → ")}`, html("small", {}, `${prices} ${firm}`), explain(quote, status) ?? ""];
}

async function terms() {
  const body = { ...shape(), id: text("label"), ...traffic() };
  if (kind() === "transfer") return { ...body, volume: text("volume"), budget: text("budget"), max_rate: text("top") };
  const quote = shown?.asked === JSON.stringify(quoted()) && !shown.problem ? shown : await call("quote", quoted());
  const limit = { price: text("price") ? limitInUnit(text("price"), lastStatus) : quote.unit_price };
  return kind() === "rate" ? { ...body, ...limit } : { ...body, ...limit, zone, rrule: text("rrule") };
}

async function buy() {
  const entered = JSON.stringify([...new FormData(form)]), path = kind() === "order" ? "orders" : "requests";
  if (attempt?.entered !== entered) {
    const key = crypto.getRandomValues(new Uint32Array(4)).join("-"), body = await terms();
    attempt = { entered, key, body: path === "orders" ? { ...body, id: body.id ?? `order-${key.slice(0, 8)}` } : body };
  }
  const made = await call(path, {}, { method: "POST", ...attempt }).catch((error) => {
    if (error instanceof Refused && error.status < 500) attempt = null;
    throw error;
  });
  attempt = null;
  if (path === "orders") return `Ordered ${made.id}. Each purchase is made as its time comes near.`;
  if (made.state === "priced-out") return `Not bought: it costs ${pricePer(made.unit_price, slotsOf(made), lastStatus)}, over your limit.`;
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
