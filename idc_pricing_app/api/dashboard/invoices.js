// The invoices, newest first, each with its page to print and its FOCUS export.
import { act, send } from "./api.js";
import { button, html, small } from "./draw.js";
import { table } from "./table.js";
import { money } from "./words.js";

// A plain link would not carry the token.
function open(path, query, how) {
  act(async () => {
    html("a", { href: URL.createObjectURL(await (await send(path, query)).blob()), ...how }).click();
    return "";
  });
}

function actions({ number, period, tenant }) {
  return [
    button("Print", () => open(`invoices/${encodeURIComponent(number)}`, { format: "html" }, { target: "_blank" }), `Print ${number}`),
    button("FOCUS", () => open("invoices", { period, tenant, format: "focus" }, { download: `${number}.csv` }), `Export ${number}`),
  ];
}

const show = table("invoices", [
  { name: "Number", show: (row) => [row.number, small(row.final ? null : "not yet final")] },
  { name: "Given back", show: (row) => money(row.refund + row.credit, row.currency), sort: (row) => row.refund + row.credit, number: true },
  { name: "Due", show: (row) => money(row.amount_due, row.currency), sort: (row) => row.amount_due, number: true },
  { name: "", show: actions },
], { empty: "Nothing is billed yet.", rows: 4 });

export const drawInvoices = ({ invoices }) => show(invoices.toReversed());
