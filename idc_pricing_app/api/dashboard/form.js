// The form that quotes and bids.
import { Refused, call } from "./api.js";
import { $, html, number, timeOf } from "./draw.js";

const form = $("bid"), fields = form.elements;
const amount = (name) => (fields[name].value === "" ? undefined : Number(fields[name].value));
const isTransfer = () => fields.kind.value === "transfer";
let attempt = null; // the last bid, kept until it is answered, so that trying again cannot buy twice

export function listSites(sites) {
  for (const name of ["src", "dst"]) fields[name].replaceChildren(...sites.map((site) => html("option", { value: site.name }, site.name)));
  fields.dst.selectedIndex = 1;
}

export const chosenSites = () => ({ src: fields.src.value, dst: fields.dst.value });

export async function answer(work) {
  $("answer").textContent = "…";
  try {
    $("answer").textContent = await work();
    $("answer").className = "";
  } catch (error) {
    $("answer").textContent = error instanceof Refused ? `Refused: ${error.message}` : "The controller did not answer. It is safe to try again.";
    $("answer").className = "refused";
  }
}

function shape({ first_open_slot }) {
  const common = { src: fields.src.value, dst: fields.dst.value, routes: amount("routes") };
  if (isTransfer()) return { ...common, deadline: first_open_slot + amount("within") - 1 };
  const deadline = amount("wait") ? { deadline: first_open_slot + amount("slots") - 1 + amount("wait") } : {};
  return { ...common, slots: amount("slots"), ...deadline };
}

async function quote() {
  const status = await call("status"), found = await call("quote", { ...shape(status), ...(isTransfer() ? {} : { rate: amount("rate") }) });
  const price = `${number(found.unit_price)} per Mbit/s by ${found.route.join(" → ")} from ${timeOf(found.start, status)}`;
  if (isTransfer()) return `The cheapest slot is ${price}.`;
  if (found.total === null) return `There is not room for that rate. ${number(found.available_mbps)} Mbit/s is left.`;
  const firm = found.firm ? `Firm until ${new Date(found.valid_until).toLocaleTimeString("en-GB")}.` : "The clearing may change it.";
  return `${price}, so ${number(found.total)} in all. ${firm}` + (found.available_mbps == null ? "" : ` ${number(found.available_mbps)} Mbit/s left.`);
}

async function bid() {
  const status = await call("status"), entered = JSON.stringify([...new FormData(form)]);
  if (attempt?.entered !== entered) {
    const terms = isTransfer()
      ? { gigabytes: amount("gigabytes"), budget: amount("budget"), max_rate: amount("top") }
      : { demand: [[amount("limit"), amount("rate")]] };
    const body = { ...shape(status), ...terms, id: fields.label.value || undefined, match: { dst_port: amount("port") } };
    attempt = { entered, body, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  }
  const made = await call("requests", {}, { method: "POST", ...attempt }).catch((error) => {
    if (error instanceof Refused && error.status < 500) attempt = null;
    throw error;
  });
  attempt = null;
  if (made.state === "priced-out") return `Not bought: the unit price is ${number(made.unit_price)}, over your limit.`;
  return made.firm
    ? `Booked ${made.id} for ${number(made.charge)}, done by ${timeOf(made.end + 1, status)}.`
    : `Placed ${made.id}. It is priced just before it starts.`;
}

export function watchForm(refresh) {
  fields.kind.addEventListener("change", () => {
    [fields.rateFields.disabled, fields.transferFields.disabled] = [isTransfer(), !isTransfer()];
    fields.buy.textContent = isTransfer() ? "Book" : "Bid";
  });
  for (const name of ["src", "dst"]) fields[name].addEventListener("change", refresh);
  fields.quote.addEventListener("click", () => form.reportValidity() && answer(quote));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    answer(bid).then(refresh);
  });
}
