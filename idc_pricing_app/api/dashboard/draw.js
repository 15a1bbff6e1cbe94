// What the charts and tables share. Text only ever enters the page as text nodes.

export const $ = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(2).filter((child) => child != null));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const quiet = (text) => html("p", { class: "quiet" }, text);
export const small = (text, look = "quiet") => (text ? html("small", { class: look }, text) : null);

export function button(text, action, label) {
  const element = html("button", { type: "button", ...(label ? { "aria-label": label } : {}) }, text);
  element.addEventListener("click", action);
  return element;
}

// One ramp that darkens steadily, so it reads without telling hues apart.
const RAMP = [[205, 226, 214], [110, 190, 190], [40, 135, 185], [45, 70, 155], [110, 20, 110]];
const DARK = matchMedia("(prefers-color-scheme: dark)");
const DARK_RAMP = [[48, 60, 84], [45, 100, 150], [50, 160, 170], [150, 210, 130], [250, 240, 120]];

export function colour(share) {
  const ramp = DARK.matches ? DARK_RAMP : RAMP;
  const at = Math.min(Math.max(share, 0), 1) * (ramp.length - 1);
  const [low, high] = [ramp[Math.floor(at)], ramp[Math.ceil(at)]];
  return `rgb(${low.map((value, n) => Math.round(value + (high[n] - value) * (at % 1)))})`;
}

export function drawKey(box, low, high, from = 0) {
  const bar = html("i");
  bar.style.background = `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map((share) => colour(from + (1 - from) * share))})`;
  box.replaceChildren(low, bar, high);
}

// Gives a list some names, and keeps what was chosen in it. At first it is the name at ``usual``.
export function offer(field, names, usual = 0, label = (name) => name) {
  if (names.join("\n") === [...field.options].map(({ value }) => value).join("\n")) return;
  const chosen = field.value;
  field.replaceChildren(...names.map((name) => html("option", { value: name }, label(name))));
  field.value = names.includes(chosen) ? chosen : names[usual];
}

// Lets the pointer or the arrow keys pick one mark of a chart, and says its figures in words.
// A mark has a text, either elements or a function to mark it, and may have something to do when it is chosen.
export function picker(box, readout, hint) {
  let marks = [], columns = 1, chosen = -1, redraw;
  const highlight = (on) => {
    marks[chosen]?.mark?.(on);
    marks[chosen]?.elements?.forEach((element) => element.classList.toggle("chosen", on));
  };
  const choose = (index) => {
    highlight(false);
    chosen = index;
    highlight(true);
    redraw?.();
    const text = marks[chosen]?.text ?? hint;
    if (readout.textContent !== text) readout.textContent = text;
  };
  const under = ({ target }) => marks.findIndex(({ elements }) => elements?.includes(target));
  box.addEventListener("pointerover", (event) => under(event) >= 0 && choose(under(event)));
  box.addEventListener("pointerdown", (event) => marks[under(event)]?.choose?.());
  box.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (event.key === "Enter") marks[chosen]?.choose?.();
    if (!step) return;
    event.preventDefault();
    choose(chosen < 0 ? 0 : marks[chosen + step] ? chosen + step : chosen);
  });
  const setMarks = (...given) => {
    [marks, columns = 1, redraw] = given;
    choose(Math.min(chosen, marks.length - 1));
  };
  return Object.assign(setMarks, { choose, take: (index) => marks[index]?.choose?.() });
}
