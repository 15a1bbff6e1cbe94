// Requests and standing orders, with the buttons that change and cancel them.
import { act, call } from "./api.js";
import { $, button, html, small } from "./draw.js";
import { drawEvents } from "./events.js";
import { table } from "./table.js";
import { usageCard } from "./usage.js";
import { fromField, length, moment, inUnit, limitInUnit, money, number, per, priceInUnit, rate, slotsOf, span } from "./words.js";

const ROWS = 200;
export const path = (kind, { id }) => `${kind}/${encodeURIComponent(id)}`;
const isOpen = ({ state }) => state === "pending" || state === "active";
export const due = (request) => request.charge - request.refund - request.credit;
const whose = (row) => small(row.tenant === "operator" ? null : row.tenant);
export const linkTo = ({ tenant, id }) => html("a", { href: `#/request?${new URLSearchParams({ tenant, id })}` }, id);
const guess = (request, text) => (request.firm ? text : html("span", { class: "guess" }, `≈ ${text}`));
// A request's unit price is for all of a term, or else for its present contract.
function pricedSlots(request) {
  const present = !request.months && request.contracts.find(({ unit_price }) => unit_price === request.unit_price);
  return slotsOf(present || request, request.status);
}

export const unitPrice = (request) => priceInUnit(request.unit_price, pricedSlots(request), request.status);
export const unserved = (request) => isOpen(request) && request.problem;

function costOfEnding({ months, contracts }) {
  if (!months) return "A contract that has begun stays charged.";
  return `A month that has begun stays charged, and so does ${number(100 * contracts.at(-1).cancel_fee)}% of each later one.`;
}

function cancel(kind, row) {
  if ((row.state === "active" || row.months) && !confirm(`Stop ${row.id} now? ${costOfEnding(row)}`)) return;
  act(() => call(path(kind, row), { tenant: row.tenant }, { method: "DELETE" }).then(() => `Cancelled ${row.id}.`));
}

// To four digits, and never below the value, so that a limit still buys what it bought.
function roundedUp(value) {
  const nearest = Number(value.toPrecision(4));
  return nearest >= value * (1 - 1e-10) ? nearest : Number((value * 1.001).toPrecision(4));
}

function change(request) {
  const dialog = $("change"), form = dialog.querySelector("form"), fields = form.elements;
  form.reset();
  $("change-title").textContent = `Change ${request.id}: ${rate(request.rate)}, ${span(request)}`;
  const limit = request.terms.demand?.at(-1)[0] ?? request.unit_price ?? "";
  const { status } = request;
  $("change-limit-unit").textContent = status.price_unit ? per(status) : "per added Mbit/s";
  fields.price.defaultValue = status.price_unit ? roundedUp(inUnit(limit, slotsOf(request, status), status)) : limit;
  if (request.months) fields.price.defaultValue = ""; // a term keeps its limit for each month
  dialog.returnValue = "";
  dialog.onclose = () => {
    if (dialog.returnValue !== "change") return;
    const body = { rate: fields.rate.value || undefined, until: fromField(fields.until), duration: fields.duration.value || undefined };
    // A limit for a month's or an hour's worth is sent again, since it grows with the time that is added.
    const limitIsNew = fields.price.value !== fields.price.defaultValue || status.price_unit;
    if (fields.price.value && (body.rate || limitIsNew)) body.price = limitInUnit(fields.price.value, status);
    if (body.price && !request.terms.demand) body.rate ??= request.rate; // a curve has no rate of its own to keep
    act(async () => {
      const now = await call(path("requests", request), { tenant: request.tenant }, { method: "PATCH", body });
      return now.pending_change ? `What is added to ${now.id} is priced just before it starts.` : `Changed ${now.id}. It now costs ${money(due(now), now.currency)}.`;
    });
  };
  dialog.showModal();
}

export function state(request) {
  const { gigabytes } = request.terms, missed = request.state === "priced-out" && `the price was ${unitPrice(request)}`;
  const volume = gigabytes && `${number(request.bytes_delivered / 1e9)} of ${number(gigabytes)} GB sent`;
  const schedule = (request.schedule ?? []).map((part) => `send ${rate(part.rate)}, ${span(part)}`);
  return [request.state, small(unserved(request), "trouble"), ...[missed, volume, ...schedule, request.pending_change && "a change is bid for", request.note].map((text) => small(text))];
}

const endpoint = ({ port, vlan }) => (vlan === null ? port : `${port}:${vlan}`);

export function route(request) {
  if (request.circuit) return `${endpoint(request.circuit.src)} ↔ ${endpoint(request.circuit.dst)}`;
  const others = (request.contracts[0]?.paths.length ?? 1) - 1;
  return (request.route ?? [request.src, request.dst]).join(" → ") + (others ? ` and ${others} more` : "");
}

function bought(request) {
  const last = request.contracts.findLast((contract) => !contract.given_back);
  return [guess(request, rate(request.rate)), small(isOpen(request) && last && last.rate !== request.rate && `later ${rate(last.rate)}`)];
}

function measured(request) {
  const { received_bytes, bytes_delivered } = request, counted = received_bytes != null && bytes_delivered > 0;
  return [rate(request.measured_rate), small(counted && `${number(received_bytes / 1e9)} GB received`)];
}

export function actions(request) {
  if (!isOpen(request)) return null;
  const changing = request.terms.gigabytes ? null : button("Change", () => change(request), `Change ${request.id}`);
  return [changing, button("Cancel", () => cancel("requests", request), `Cancel ${request.id}`)];
}

const showRequests = table("requests", [
  { name: "Name", show: (r) => [linkTo(r), whose(r), small(r.reference)] },
  { name: "State", show: state },
  { name: "Route", show: route },
  { name: "Time", show: span, sort: (r) => r.start },
  { name: "Bought", show: bought, sort: (r) => r.rate, number: true },
  { name: "Measured", show: measured, sort: (r) => r.measured_rate ?? -1, number: true },
  { name: "Price", show: (r) => [guess(r, unitPrice(r)), small(per(r.status))], sort: (r) => inUnit(r.unit_price, pricedSlots(r), r.status) ?? -1, number: true },
  { name: "Cost", show: (r) => guess(r, money(due(r), r.currency)), sort: due, number: true },
  { name: "", show: actions },
], { empty: "No requests yet. What you buy appears here.", trouble: unserved, rows: 10 });

function when({ rrule, first, until, seconds, zone }) {
  const end = until ? `until ${until.slice(0, 5)}` : `for ${length(seconds)}`;
  return rrule ? `${rrule} at ${first.slice(11, 16)} ${end}, ${zone}` : `without a gap, each ${end}`;
}

const showOrders = table("orders", [
  { name: "Name", show: (order) => [order.id, whose(order)] },
  { name: "State", show: (order) => [order.state, small(order.note)] },
  { name: "Sites", show: ({ terms }) => `${terms.src} → ${terms.dst}` },
  { name: "When", show: when },
  { name: "Next to buy", show: ({ next_starts_at: at }) => (at ? moment(at) : "–"), sort: (order) => order.next_starts_at ?? "" },
  { name: "", show: (order) => (order.state === "standing" ? button("Cancel", () => cancel("orders", order), `Cancel ${order.id}`) : null) },
], { empty: "", trouble: (order) => order.state === "standing" && order.note });

// The newest requests, and any older ones that are still open.
async function fetchRequests() {
  const { requests, next } = await call("requests", { order: "newest", limit: ROWS });
  if (next === null) return { requests };
  const older = await Promise.all(["active", "pending"].map((state) => call("requests", { order: "newest", state, after: next, limit: ROWS })));
  return { requests: [...requests, ...older.flatMap((page) => page.requests)] };
}

const usage = usageCard("own-usage");

export const requestsPage = {
  title: "Requests",
  async fetch() {
    const lists = [fetchRequests(), call("orders", { limit: 1000 }), call("events", { order: "newest", limit: ROWS }), call("maintenance")];
    const [carried, ...others] = await Promise.all([usage.fetch("usage", {}), ...lists]);
    return Object.assign({ carried }, ...others);
  },
  draw(market) {
    const { requests, orders, status } = market;
    showRequests(requests.map((request) => ({ ...request, status })));
    showOrders(orders.toReversed());
    $("orders").hidden = !orders.length;
    usage.draw(market.carried);
    drawEvents("own-events", market);
    const windows = market.maintenance.map((window) => `${window.a} – ${window.b}, ${span(window)}`);
    $("planned").textContent = windows.length ? `Maintenance is planned: ${windows.slice(0, 3).join("; ")}.` : "";
  },
};
