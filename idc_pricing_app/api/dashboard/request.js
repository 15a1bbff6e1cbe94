// One request: what it bought and costs, what it has carried, and its parts.
import { Refused, call } from "./api.js";
import { $, html } from "./draw.js";
import { actions, due, path, route, state, unitPrice } from "./requests.js";
import { table } from "./table.js";
import { usageCard } from "./usage.js";
import { money, number, per, rate, span, startOf } from "./words.js";

const usage = usageCard("request-usage", { whole: true });

function partState(part) {
  if (part.given_back) return "given back";
  const states = [part.settled && "settled", part.detour && "on a detour", part.unserved_seconds > 0 && `${number(part.unserved_seconds)} s not served`];
  return states.filter(Boolean).join(", ") || "–";
}

const showParts = table("parts", [
  { name: "Time", show: span, sort: (part) => part.start },
  { name: "Bought", show: (part) => rate(part.rate), sort: (part) => part.rate, number: true },
  { name: "Cost", show: (part) => money(part.cost, part.currency), sort: (part) => part.cost, number: true },
  { name: "State", show: partState },
], { empty: "It has bought nothing.", rows: 12, trouble: (part) => part.unserved_seconds > 0 });

function facts(request) {
  const { currency, status } = request;
  const givenBack = request.refund + request.credit;
  return {
    State: state(request),
    Tenant: request.tenant,
    Reference: request.reference,
    Route: route(request),
    Time: span(request),
    Rate: rate(request.rate),
    Price: `${unitPrice(request)} ${per(status)}`,
    Cost: money(due(request), currency) + (givenBack ? `, after ${money(givenBack, currency)} given back` : ""),
    Carried: `${number(request.bytes_delivered / 1e9)} GB, and ${number(request.bytes_dropped / 1e9)} GB dropped`,
  };
}

export const requestPage = {
  title: "Request",
  under: "requests",
  async fetch(status, [tenant, id]) {
    const address = path("requests", { id });
    try {
      const [request, carried] = await Promise.all([call(address, { tenant }), usage.fetch(`${address}/usage`, { tenant })]);
      return { request, carried };
    } catch (error) {
      if (error instanceof Refused && [404, 422].includes(error.status)) return { missing: error.message };
      throw error;
    }
  },
  draw({ request, carried, missing, status }) {
    $("request-title").textContent = missing ? `Not found: ${missing}` : request.id;
    $("request-usage").hidden = $("parts").hidden = Boolean(missing);
    const shown = missing ? null : { ...request, status };
    const rows = Object.entries(shown ? facts(shown) : {}).filter(([, value]) => value);
    $("request-facts").replaceChildren(...rows.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
    const buttons = html("div", { id: "request-actions" }, shown && actions(shown));
    if (!buttons.isEqualNode($("request-actions"))) $("request-actions").replaceWith(buttons);
    if (missing) return;
    usage.draw(carried);
    showParts(request.contracts.map((part) => ({
      ...part,
      starts_at: startOf(part.start, status),
      ends_at: startOf(part.end + 1, status),
      cost: part.given_back ? null : part.rate * part.unit_price,
      currency: request.currency,
    })));
  },
};
