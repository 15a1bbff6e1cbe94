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

// A label has room for five characters, so a very small number gets an exponent.
function tickText(value) {
  const notation = value > 0 && value < 0.01 ? "scientific" : "compact";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: notation === "compact" ? 3 : 2 });
}

// A chart's frame: a column for each value, some of them labelled, and a grid up to a round number.
export function axes(width, labels, values, height) {
  const LEFT = 40, step = (width - LEFT) / Math.max(values.length, 6);
  const most = Math.max(1e-9, ...values), unit = 10 ** Math.floor(Math.log10(most)) / 2, top = Math.ceil(most / unit) * unit;
  const x = (n) => LEFT + n * step, y = (value) => height - (value / top) * (height - 6);
  const grid = (height > 60 ? [0, top / 2, top] : [0, top]).flatMap((value) => [
    svg("line", { class: "grid", x1: LEFT, x2: width, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, tickText(value)),
  ]);
  const every = Math.ceil(80 / step), round = Math.max(labels.findIndex((label) => label.endsWith(":00")), 0) % every;
  const ticks = labels.map((label, n) => (n % every !== round || width - x(n) < 60 ? null : svg("text", { x: x(n), y: height + 15 }, label)));
  return {
    bar: (n, value) => ({ x: x(n) + step * 0.1, width: step * 0.8, y: y(value), height: height - y(value) }),
    column: (n) => ({ x: x(n), width: step, y: 0, height }),
    level: (n, value) => `M${x(n)} ${y(value)}h${step}`,
    area: () => `M${x(0)} ${height}${values.map((value) => `V${y(value)}h${step}`).join("")}V${height}z`,
    draw: (marks) => svg("svg", { width, height: height + (labels.length ? 20 : 5), "aria-hidden": true }, grid, ticks, marks),
  };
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
  return Object.assign(setMarks, { choose });
}
