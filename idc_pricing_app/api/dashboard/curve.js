// What the route chosen in the form costs in the coming hours, and the room that is left on it.
import { timeChart } from "./chart.js";
import { $, picker } from "./draw.js";
import { inUnit, length, per, priceInUnit, rate, startOf, timeOf } from "./words.js";

const pick = picker($("curve"), $("curve-readout"), "Click a time to start there.");
const pointer = { pointedAt: pick.choose, clicked: pick.take };
const drawPrice = timeChart($("curve"), { height: 170, ...pointer });
const drawRoom = timeChart($("curve"), { height: 130, ...pointer });

export function drawCurve({ curve, quote, status }, pickStart) {
  if (!curve.slots) {
    drawPrice({ empty: curve.problem });
    drawRoom({});
    pick([]);
    return;
  }
  const { slots, currency } = curve;
  const seconds = (slot) => slot * status.slot_seconds;
  const times = [...slots.map(({ slot }) => seconds(slot)), seconds(slots.at(-1).slot + 1)];
  const shaded = quote.problem ? null : { begin: seconds(quote.start), end: seconds(quote.end + 1) };
  const each = status.price_unit ? per(status) : `${per(status)} for ${length(status.slot_seconds)}`;
  const prices = slots.map((slot) => inUnit(slot.price, 1, status));
  drawPrice({ title: `Price ${each}${currency ? `, ${currency}` : ""}`, times, shaded, series: [{ values: prices, colour: "--accent", filled: true }] });

  const rooms = slots.map((slot) => slot.available_mbps);
  const isLimited = rooms.some((room) => room !== null);
  drawRoom(isLimited ? { title: "Free room, Mbit/s", times, shaded, series: [{ values: rooms, colour: "--room", filled: true }] } : {});

  pick(slots.map(({ slot, available_mbps: room, price }) => ({
    text: `${timeOf(slot, status)}: ${priceInUnit(price, 1, status)} ${each}` + (room === null ? "" : `, ${rate(room)} free`),
    choose: () => pickStart(startOf(slot, status)),
  })));
}
