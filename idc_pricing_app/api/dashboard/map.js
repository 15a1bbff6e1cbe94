// The network, with each direction of a link drawn on its own side. Colour and width both show the measure.
import { $, colour, drawKey, number, picker, shorten, svg } from "./draw.js";

const pick = picker($("map"), $("map-readout"), "Point at a link, or use the arrow keys.");
const MARGIN = 36;

function describe(link) {
  const of = link.capacity == null ? "" : ` of ${number(link.capacity)}`;
  const state = link.state === "up" ? "" : `, ${link.state === "down" ? "down" : "no switch"}`;
  return `${link.src} → ${link.dst}: price ${number(link.price)}, sold ${number(link.load_sold)}${of} Mbit/s, measured ${number(link.load_measured)}${state}`;
}

export function drawMap({ sites, links }) {
  const width = $("map").clientWidth, height = Math.min(340, width * 0.8);
  const scale = (axis, from, to) => {
    const values = sites.map((site) => site.position[axis]);
    const low = Math.min(...values), span = Math.max(...values) - low;
    return (value) => from + (to - from) * (span > 1e-3 ? (value - low) / span : 0.5);
  };
  const [x, y] = [scale(0, MARGIN, width - MARGIN), scale(1, height - 16, 28)];
  const place = new Map(sites.map(({ name, position }) => [name, [x(position[0]), y(position[1])]]));

  const byPrice = $("measure").querySelector(":checked").value === "price";
  const relative = !byPrice && links.every((link) => link.capacity);
  const value = (link) => (byPrice ? link.price : (link.load_measured ?? link.load_sold) / (relative ? link.capacity : 1));
  const top = relative ? 1 : Math.max(1, ...links.map(value));
  const marks = links.map((link) => {
    const [[x1, y1], [x2, y2]] = [place.get(link.src), place.get(link.dst)];
    const share = Math.min(value(link) / top, 1), thickness = 2.5 + 4.5 * share;
    const aside = (thickness / 2 + 0.6) / (Math.hypot(x2 - x1, y2 - y1) || 1);
    const element = svg("line", {
      class: `link ${link.state}`, x1, y1, x2, y2, stroke: colour(share), "stroke-width": thickness,
      transform: `translate(${(y1 - y2) * aside} ${(x2 - x1) * aside})`,
    });
    return { element, text: describe(link) };
  });
  const dots = [...place].flatMap(([name, [cx, cy]]) => [
    svg("circle", { class: "site", cx, cy, r: 7 }, svg("title", {}, name)),
    sites.length <= 60 ? svg("text", { class: "name", x: cx, y: cy - 12 }, shorten(name, 14)) : null,
  ]);
  $("map").replaceChildren(svg("svg", { width, height, "aria-hidden": true }, marks.map((mark) => mark.element), dots));
  drawKey($("map-key"), byPrice ? "Price" : "Load", relative ? "100%" : number(top) + (byPrice ? "" : " Mbit/s"));
  pick(marks);
}
