// Numbers, money and times as people read them. Times are on the browser's clocks.

export const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
export const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function number(value) {
  return value?.toLocaleString("en", Math.abs(value) < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 2 }) ?? "–";
}

// An amount is in the currency's minor unit. A price may be finer.
export function money(value, currency, { price = false } = {}) {
  if (value == null || !currency) return number(value);
  const finer = price && value < 1 ? { maximumFractionDigits: value < 0.01 ? 6 : 4 } : {};
  return value.toLocaleString("en", { style: "currency", currency, ...finer });
}

export const price = (value, currency) => money(value, currency, { price: true });

export function rate(mbps) {
  if (mbps == null) return "–";
  return mbps >= 1000 ? `${number(mbps / 1000)}\u00a0Gbit/s` : `${number(mbps)}\u00a0Mbit/s`;
}

export function length(seconds) {
  return seconds % 3600 === 0 ? `${seconds / 3600} h` : seconds % 60 === 0 ? `${seconds / 60} min` : `${seconds} s`;
}

export const startOf = (slot, { slot_seconds }) => new Date(slot * slot_seconds * 1000);
const clock = (date) => date.toLocaleTimeString("en-GB", { timeStyle: date.getSeconds() ? "medium" : "short" });

// The day is left out if it is that of ``beside``.
export function moment(time, beside = new Date()) {
  const date = new Date(time), day = date.toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "short" });
  return date.toDateString() === beside.toDateString() ? clock(date) : `${day} ${clock(date)}`;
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
