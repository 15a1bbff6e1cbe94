// What the charts and tables share. Text only ever enters the page as text nodes.

export const $ = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child != null));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const quiet = (text) => html("p", { class: "quiet" }, text);
export const number = (value) => value?.toLocaleString("en", { maximumFractionDigits: 2 }) ?? "–";
export const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function timeOf(slot, { slot_seconds }) {
  return new Date(slot * slot_seconds * 1000).toLocaleTimeString("en-GB", { timeStyle: slot_seconds % 60 ? "medium" : "short" });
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

export function drawKey(box, label, top) {
  const bar = html("i");
  bar.style.background = `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map(colour)})`;
  box.replaceChildren(`${label} 0`, bar, top);
}

// A bar chart's frame: a labelled column for each value, and a grid up to a round number.
export function axes(box, labels, values) {
  const HEIGHT = 170, LEFT = 52, width = box.clientWidth, step = (width - LEFT) / Math.max(labels.length, 6);
  const most = Math.max(1e-9, ...values), unit = 10 ** Math.floor(Math.log10(most)) / 2, top = Math.ceil(most / unit) * unit;
  const x = (n) => LEFT + n * step, y = (value) => HEIGHT - (value / top) * (HEIGHT - 10);
  const grid = [0, top / 2, top].flatMap((value) => [
    svg("line", { class: "grid", x1: LEFT, x2: width, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 })),
  ]);
  const ticks = labels.map((label, n) => (n % Math.ceil(70 / step) || width - x(n) < 52 ? null : svg("text", { x: x(n), y: HEIGHT + 15 }, label)));
  return {
    bar: (n, value) => ({ x: x(n) + step * 0.1, width: step * 0.8, y: y(value), height: HEIGHT - y(value) }),
    level: (n, value) => `M${x(n)} ${y(value)}h${step}`,
    draw: (marks) => box.replaceChildren(svg("svg", { width, height: HEIGHT + 22, "aria-hidden": true }, grid, ticks, marks)),
  };
}

export function table(columns, rows) {
  const looks = (n) => (columns[n].startsWith("#") ? { class: "number" } : {});
  const head = columns.map((name, n) => html("th", { scope: "col", ...looks(n) }, name.replace("#", "")));
  const body = rows.map((cells) => html("tr", {}, cells.map((cell, n) => html("td", looks(n), cell))));
  return html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
}

// Lets the pointer or the arrow keys pick one mark of a chart, and says its figures in words.
export function picker(box, readout, hint) {
  let marks = [], columns = 1, chosen = -1;
  const choose = (index) => {
    marks[chosen]?.element.classList.remove("chosen");
    chosen = index;
    marks[chosen]?.element.classList.add("chosen");
    const text = marks[chosen]?.text ?? hint;
    if (readout.textContent !== text) readout.textContent = text;
  };
  box.addEventListener("pointerover", ({ target }) => {
    const index = marks.findIndex(({ element }) => element === target);
    if (index >= 0) choose(index);
  });
  box.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step) return;
    event.preventDefault();
    choose(chosen < 0 ? 0 : marks[chosen + step] ? chosen + step : chosen);
  });
  return (newMarks, newColumns = 1) => {
    [marks, columns] = [newMarks, newColumns];
    choose(Math.min(chosen, marks.length - 1));
  };
}
