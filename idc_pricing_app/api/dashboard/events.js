// The newest events.
import { table } from "./table.js";
import { linkTo } from "./requests.js";
import { moment, money, rate } from "./words.js";

function subject({ data }) {
  if (data.request) return linkTo({ tenant: data.tenant, id: data.request });
  return data.order ?? data.number ?? data.tenant;
}

function details({ data, currency }) {
  const words = [
    data.route?.join(" → "),
    data.rate != null && rate(data.rate),
    (data.total ?? data.amount) != null && money(data.total ?? data.amount, currency),
    data.a && `${data.a} – ${data.b}`,
    data.starts_at && moment(data.starts_at),
    data.state,
    data.token_id,
    data.reason,
    data.by && `by ${data.by}`,
  ];
  return words.filter(Boolean).join(", ");
}

const COLUMNS = [
  { name: "Time", show: ({ timestamp }) => moment(timestamp), sort: ({ id }) => id },
  { name: "Name", show: subject },
  { name: "Event", show: ({ type }) => type.replace("request.", "").replace(/[._]/g, " ") },
  { name: "Details", show: details },
];
const tables = {};

export function drawEvents(id, { events, status }) {
  tables[id] ??= table(id, COLUMNS, { empty: "Nothing has happened yet.", rows: 6 });
  tables[id](events.map((event) => ({ ...event, currency: status.currency })));
}
