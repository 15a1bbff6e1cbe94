// What the route chosen in the form costs in the coming hours, and the room that is left on it.
import { pickStart } from "./buy.js";
import { $, axes, picker, quiet, svg } from "./draw.js";
import { inUnit, length, per, priceInUnit, rate, startOf, tickOf, timeOf } from "./words.js";

const pick = picker($("curve"), $("curve-readout"), "Click a time to start there.");

export function drawCurve({ curve, quote, status }) {
  if (!curve.slots) {
    $("curve").replaceChildren(quiet(curve.problem));
    pick([]);
    return;
  }
  const { slots, currency } = curve, width = $("curve").clientWidth, limited = slots.some((slot) => slot.available_mbps !== null);
  const ticks = slots.map(({ slot }) => tickOf(slot, status, slots.length));
  const each = status.price_unit ? per(status) : `${per(status)} for ${length(status.slot_seconds)}`;
  const charts = [
    { title: `Price ${each}${currency ? `, ${currency}` : ""}`, look: "price", values: slots.map((slot) => inUnit(slot.price, 1, status)) },
    ...(limited ? [{ title: "Free room, Mbit/s", look: "room", values: slots.map((slot) => slot.available_mbps ?? 0) }] : []),
  ];
  const marks = slots.map(({ slot, available_mbps: room, ...point }) => ({
    elements: [],
    text: `${timeOf(slot, status)}: ${priceInUnit(point.price, 1, status)} ${each}` + (room === null ? "" : `, ${rate(room)} free`),
    choose: () => pickStart(startOf(slot, status)),
  }));
  const drawn = charts.flatMap(({ title, look, values }, row) => {
    const chart = axes(width, row === charts.length - 1 ? ticks : [], values, row ? 44 : limited ? 70 : 130);
    const columns = slots.map(({ slot }, n) => {
      marks[n].elements.push(svg("rect", { class: slot >= quote.start && slot <= quote.end ? "column asked" : "column", ...chart.column(n) }));
      return marks[n].elements.at(-1);
    });
    return [quiet(title), chart.draw([svg("path", { class: look, d: chart.area() }), ...columns])];
  });
  $("curve").replaceChildren(...drawn);
  pick(marks);
}
