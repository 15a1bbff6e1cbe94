// What the route chosen in the form costs in each coming slot, and the room that is left on it.
import { $, axes, number, picker, quiet, svg, timeOf } from "./draw.js";

const pick = picker($("curve"), $("curve-readout"), "Point at a slot, or use the arrow keys. Pale slots are sold out.");

export function drawCurve({ curve, status }) {
  if (!curve?.slots) {
    $("curve").replaceChildren(quiet(curve?.problem ?? "Choose two sites."));
    return;
  }
  $("curve-title").textContent = `Price ahead, ${curve.route.join(" → ")}`;
  const chart = axes($("curve"), curve.slots.map(({ slot }) => timeOf(slot, status)), curve.slots.map(({ price }) => price));
  const marks = curve.slots.map(({ slot, price, available_mbps }, n) => ({
    element: svg("rect", { class: available_mbps === 0 ? "bought" : "earned", ...chart.bar(n, price) }),
    text: `${timeOf(slot, status)}: ${number(price)} per Mbit/s` + (available_mbps == null ? "" : `, ${number(available_mbps)} Mbit/s left`),
  }));
  chart.draw(marks.map((mark) => mark.element));
  pick(marks);
}
