// The page for billing: invoices with their lines, their pages to print and their exports, and credits.
import { act, call, newKey, send } from "./api.js";
import { $, button, html, offer, small } from "./draw.js";
import { table } from "./table.js";
import { moment, money, monthOf, rate, span } from "./words.js";

// A plain link would not carry the token.
function open(path, query, how) {
  act(async () => {
    html("a", { href: URL.createObjectURL(await (await send(path, query)).blob()), ...how }).click();
    return "";
  });
}

function actions({ number, period, tenant }) {
  return [
    button("Lines", () => showLinesOf(number), `Lines of ${number}`),
    button("Print", () => open(`invoices/${encodeURIComponent(number)}`, { format: "html" }, { target: "_blank" }), `Print ${number}`),
    button("FOCUS", () => open("invoices", { period, tenant, format: "focus" }, { download: `${number}.csv` }), `Export ${number}`),
  ];
}

let opened = null; // the number of the invoice whose lines are shown

function showLinesOf(number) {
  opened = number;
  dispatchEvent(new Event("refresh"));
}

const show = table("invoices", [
  { name: "Period", show: (row) => [row.period, small(row.final ? null : "not yet final")] },
  { name: "Tenant", show: (row) => row.tenant },
  { name: "Charged", show: (row) => money(row.charge, row.currency), sort: (row) => row.charge, number: true },
  { name: "Given back", show: (row) => money(row.refund + row.credit, row.currency), sort: (row) => row.refund + row.credit, number: true },
  { name: "Due", show: (row) => money(row.amount_due, row.currency), sort: (row) => row.amount_due, number: true },
  { name: "", show: actions },
], { empty: "Nothing is billed yet." });

const showLines = table("lines", [
  { name: "Item", show: (line) => [line.description, small(line.reference)] },
  { name: "Time", show: (line) => (line.request ? span(line) : moment(line.made_at)), sort: (line) => line.starts_at },
  { name: "Rate", show: (line) => rate(line.request ? line.rate : null), sort: (line) => line.rate, number: true },
  { name: "Amount", show: (line) => money(line.amount, line.currency), sort: (line) => line.amount, number: true },
], { empty: "It has no lines." });

const form = $("credit");
let key = newKey(); // kept until the entries change, so that trying again cannot credit twice
form.addEventListener("input", () => (key = newKey()));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  act(async () => {
    const given = await call("credits", {}, { method: "POST", body: Object.fromEntries(new FormData(form)), key });
    form.elements.amount.value = "";
    form.elements.reason.value = "";
    opened = given.invoice;
    return `${given.tenant} is credited ${money(given.amount, given.currency)}, on invoice ${given.invoice}.`;
  });
});

// The running month and those before it, newest first, and then the months that terms have still to come.
function inOrder(invoices, status) {
  const month = monthOf(status);
  return [...invoices.filter(({ period }) => period <= month).toReversed(), ...invoices.filter(({ period }) => period > month)];
}

export const billingPage = {
  title: "Billing",
  async fetch(status) {
    const [{ invoices }, { tenants }] = await Promise.all([call("invoices", { limit: 10000 }), call("tenants")]);
    const listed = inOrder(invoices, status);
    const number = opened ?? listed[0]?.number;
    return { invoices: listed, tenants, invoice: number && (await call(`invoices/${encodeURIComponent(number)}`)) };
  },
  draw({ invoices, tenants, invoice, status }) {
    show(invoices);
    offer(form.elements.tenant, tenants.map(({ name }) => name));
    $("credits").hidden = status.caller !== "operator" || !tenants.length;
    $("lines").hidden = !invoice;
    if (!invoice) return;
    $("lines").querySelector("h2").textContent = `Invoice ${invoice.number}`;
    showLines(invoice.lines.map((line) => ({ ...line, currency: invoice.currency })));
  },
};
