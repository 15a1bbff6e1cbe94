// Numbers, money and times as people read them. Times are on the browser's clocks.

export const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
export const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function number(value) {
  return value?.toLocaleString("en", Math.abs(value) < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 2 }) ?? "–";
}

// An amount is in the currency's minor unit.
export function money(value, currency) {
  if (value == null || !currency) return number(value);
  return value.toLocaleString("en", { style: "currency", currency });
}

// A price shows four digits, however small it is.
export function price(value, currency) {
  if (value == null || !currency || !(value > 0 && value < 1)) return money(value, currency);
  const maximumFractionDigits = Math.min(3 - Math.floor(Math.log10(value)), 20);
  return value.toLocaleString("en", { style: "currency", currency, maximumFractionDigits });
}

// The price of one Mbit/s for some slots, in the unit of the operator's list. With no list it stays as it is.
export function inUnit(unitPrice, slots, { price_unit, slot_seconds }) {
  if (unitPrice == null || !price_unit) return unitPrice;
  return (unitPrice * price_unit.megabits) / (slots * slot_seconds);
}

export const per = ({ price_unit }) => `per ${price_unit?.per ?? "Mbit/s"}`;

// How many slots' prices are in a unit price. Each month of a term counts 730 hours.
export const slotsOf = ({ start, end, months }, status) => (months ? (months * 730 * 3600) / status.slot_seconds : end + 1 - start);

export const priceInUnit = (unitPrice, slots, status) => price(inUnit(unitPrice, slots, status), status.currency);
export const pricePer = (unitPrice, slots, status) => `${priceInUnit(unitPrice, slots, status)} ${per(status)}`;

// A limit that is typed as a bare number is in the unit that the page shows.
export function limitInUnit(text, { price_unit }) {
  return price_unit && /^[\d.,\s]+$/.test(text) ? `${text}/${price_unit.per}` : text;
}

export function rate(mbps) {
  if (mbps == null) return "–";
  return mbps >= 1000 ? `${number(mbps / 1000)}\u00a0Gbit/s` : `${number(mbps)}\u00a0Mbit/s`;
}

export function length(seconds) {
  return seconds % 3600 === 0 ? `${seconds / 3600} h` : seconds % 60 === 0 ? `${seconds / 60} min` : `${seconds} s`;
}

export const startOf = (slot, { slot_seconds }) => new Date(slot * slot_seconds * 1000);
export const clock = (date) => date.toLocaleTimeString("en-GB", { timeStyle: date.getSeconds() ? "medium" : "short" });

export function day(date) {
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return date.toLocaleDateString("en-GB", { day: "numeric", month: "short", year });
}

// The day is left out if it is that of ``beside``.
export function moment(time, beside = new Date()) {
  const date = new Date(time);
  return date.toDateString() === beside.toDateString() ? clock(date) : `${day(date)} ${clock(date)}`;
}

export const span = ({ starts_at, ends_at }) => `${moment(starts_at)} to ${moment(ends_at, new Date(starts_at))}`;
export const timeOf = (slot, status) => moment(startOf(slot, status));

export function tickOf(slot, status, slotsShown) {
  const date = startOf(slot, status), days = slotsShown * status.slot_seconds > 86400;
  return (days ? `${date.toLocaleDateString("en-GB", { weekday: "short" })} ` : "") + clock(date);
}

// Between a datetime-local field and the API.
export const fromField = (field) => (field.value && !field.disabled ? new Date(field.value).toISOString() : undefined);
export const toField = (date) => new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 19);

// The month that is being billed, as 2030-01.
export const monthOf = ({ time, billing_zone }) => new Date(time).toLocaleDateString("sv", { timeZone: billing_zone }).slice(0, 7);
