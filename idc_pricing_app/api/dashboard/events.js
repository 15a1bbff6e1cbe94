// The newest events.
import { table } from "./table.js";
import { moment, money, price, rate } from "./words.js";

function details({ data, currency }) {
  const words = [
    data.route?.join(" → "),
    data.unit_price != null && `${price(data.unit_price, currency)} per Mbit/s`,
    data.rate != null && rate(data.rate),
    data.total != null && money(data.total, currency),
    data.a && `${data.a} – ${data.b}`,
    data.starts_at && moment(data.starts_at),
    data.reason,
  ];
  return words.filter(Boolean).join(", ");
}

const show = table("events", [
  { name: "Time", show: ({ timestamp }) => moment(timestamp), sort: ({ id }) => id },
  { name: "Name", show: ({ data }) => data.request ?? data.order ?? `invoice ${data.period}` },
  { name: "Event", show: ({ type }) => type.split(".")[1].replaceAll("_", " ") },
  { name: "Details", show: details },
], { empty: "Nothing has happened yet." });

export const drawEvents = ({ events, status }) => show(events.map((event) => ({ ...event, currency: status.currency })));
