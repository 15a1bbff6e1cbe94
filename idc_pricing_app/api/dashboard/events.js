// The newest events.
import { $, number, quiet, table } from "./draw.js";

function details({ tenant, request, period, route, ...rest }) {
  const others = Object.entries(rest).filter(([, value]) => value !== null)
    .map(([name, value]) => (typeof value === "number" ? `${name.replaceAll("_", " ")} ${number(value)}` : value));
  return [route?.join(" → "), ...others].filter(Boolean).join(", ");
}

export function drawEvents({ events }) {
  const rows = events.map(({ timestamp, type, data }) => [
    new Date(timestamp).toLocaleString("en-GB"),
    data.request ?? `invoice ${data.period}`,
    type.split(".")[1].replaceAll("_", " "),
    details(data),
  ]);
  $("events").replaceChildren(rows.length ? table(["Time", "Name", "Event", "Details"], rows) : quiet("Nothing has happened yet."));
}
