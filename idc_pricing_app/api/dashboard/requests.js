// The newest requests, each with the rate that it bought and the rate measured.
import { $, html, number, quiet, svg, table, timeOf } from "./draw.js";

const BAR = 120;

function bars({ rate, measured_rate }, top) {
  const length = (value) => BAR * Math.min((value ?? 0) / top, 1);
  return svg("svg", { width: BAR, height: 12, "aria-hidden": true },
    svg("rect", { class: "bought", width: length(rate), height: 12 }),
    svg("rect", { class: "measured", y: 4, width: length(measured_rate), height: 4 }));
}

function cancelButton(request, cancel) {
  if (!["pending", "active"].includes(request.state)) return null;
  const button = html("button", { type: "button", "aria-label": `Cancel ${request.id}`, "data-key": `${request.tenant}/${request.id}` }, "Cancel");
  button.addEventListener("click", () => cancel(request));
  return button;
}

export function drawRequests({ requests, status }, cancel) {
  const box = $("requests"), focused = document.activeElement?.dataset.key;
  const top = Math.max(1e-9, ...requests.map((request) => Math.max(request.rate, request.measured_rate ?? 0)));
  const rows = requests.map((request) => {
    const figure = (value) => html("span", request.firm ? {} : { class: "guess" }, (request.firm ? "" : "≈ ") + number(value));
    const remark = request.problem ?? request.note, paths = request.contracts[0]?.paths.length ?? 1;
    const volume = request.terms.gigabytes && `transfer: ${number(request.bytes_delivered / 1e9)} of ${number(request.terms.gigabytes)} GB`;
    return [
      html("span", { title: `${request.id} (${request.tenant})` }, request.id),
      [request.state, volume ? html("small", {}, volume) : null, remark ? html("small", { class: "trouble" }, remark) : null],
      (request.route ?? [request.src, request.dst]).join(" → ") + (paths > 1 ? ` and ${paths - 1} more` : ""),
      `${timeOf(request.start, status)}–${timeOf(request.end + 1, status)}`,
      figure(request.unit_price),
      figure(request.rate),
      number(request.measured_rate),
      bars(request, top),
      figure(request.charge - request.refund - request.credit),
      cancelButton(request, cancel),
    ];
  });
  const columns = ["Name", "State", "Route", "Time", "#Unit price", "#Bought", "#Measured", "Mbit/s", "#Charge", "Action"];
  box.replaceChildren(rows.length ? table(columns, rows) : quiet("No requests yet. Place a bid, and it appears here."));
  if (focused) ([...box.querySelectorAll("button")].find((button) => button.dataset.key === focused) ?? box).focus();
}
