// The network, drawn by Cytoscape. Each direction is a line: faint if idle, bold if busy, and dashed if closed.
import cytoscape from "./vendor/cytoscape-3.35.1.js";
import { $, colour, drawKey, html, picker } from "./draw.js";
import { number, price, rate, shorten } from "./words.js";

const pick = picker($("map"), $("map-readout"), "Point at a link, or use the arrow keys. Drag to move the map.");
const LABEL = { letter: 7, height: 14 };
const css = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();
let map = null, drawnFor = null, fitted = true;

function start() {
  map = cytoscape({ container: $("map"), autoungrabify: true, autounselectify: true, userZoomingEnabled: false });
  map.on("zoom", restyle).on("dragpan scrollzoom pinchzoom", () => (fitted = false));
  map.on("mouseover tap", "edge", ({ target }) => pick.choose(target.data("n")));
  map.on("mouseover tap", "node", ({ target }) => ($("map-readout").textContent = target.data("name")));
  // The wheel scrolls the page until the map is clicked.
  $("map").addEventListener("pointerdown", () => map.userZoomingEnabled(true));
  $("map").addEventListener("mouseleave", () => map.userZoomingEnabled(false));
  $("zoom").addEventListener("click", ({ target }) => {
    if (!target.value) return;
    fitted = target.value === "0";
    if (fitted) fit();
    else map.zoom({ level: map.zoom() * target.value, renderedPosition: { x: map.width() / 2, y: map.height() / 2 } });
  });
}

function fit() {
  const xs = map.nodes().map((node) => node.position("x")), ys = map.nodes().map((node) => node.position("y"));
  const [wide, tall] = [xs, ys].map((values) => Math.max(...values) - Math.min(...values));
  const [x, y] = [xs, ys].map((values) => (Math.max(...values) + Math.min(...values)) / 2);
  const zoom = Math.min((map.width() - 100) / (wide || 1), (map.height() - 50) / (tall || 1));
  map.viewport({ zoom, pan: { x: map.width() / 2 - x * zoom, y: map.height() / 2 + 6 - y * zoom } });
}

// Sizes stay the same on the screen at any zoom. A name is left out where it would cover that of a busier site.
function restyle() {
  const zoom = map.zoom(), taken = [], weight = (node) => node.connectedEdges().reduce((sum, edge) => sum + edge.data("width"), 0);
  map.batch(() => {
    for (const node of map.nodes().toArray().sort((a, b) => weight(b) - weight(a))) {
      const label = shorten(node.data("name"), 16), x = node.position("x") * zoom, y = node.position("y") * zoom;
      const half = (label.length * LABEL.letter) / 2;
      const free = taken.every((other) => Math.abs(other.x - x) > other.half + half || Math.abs(other.y - y) > LABEL.height);
      if (free) taken.push({ x, y, half });
      node.style({
        label: free ? label : "", width: 9 / zoom, height: 9 / zoom, "font-size": 12 / zoom, color: css("--ink"),
        "text-margin-y": -2 / zoom, "text-outline-width": 2 / zoom, "text-outline-color": css("--card"),
        "background-color": css("--card"), "border-color": css("--ink"), "border-width": 1.5 / zoom, "z-index": Number(free),
      });
    }
    for (const edge of map.edges()) {
      const { width, shade, dashed, chosen } = edge.data();
      edge.style({
        width: width / zoom, "line-color": shade, "z-index": Math.round(width * 10), "line-style": dashed ? "dashed" : "solid",
        "line-dash-pattern": [6 / zoom, 4 / zoom], "curve-style": "segments", "segment-weights": [0.02, 0.98],
        "segment-distances": Array(2).fill((width / 2 + 0.3) / zoom),
        "underlay-color": css("--ink"), "underlay-padding": (width / 2 + 3) / zoom, "underlay-opacity": chosen ? 0.3 : 0,
      });
    }
  });
}

function describe(link, currency) {
  const of = link.capacity == null ? "" : ` of ${rate(link.capacity)}`, measured = link.load_measured == null ? "" : `, measured ${rate(link.load_measured)}`;
  const state = link.state === "down" ? "down, " : link.maintenance ? "under maintenance, " : "";
  const loss = link.loss == null ? "" : `, loss ${number(100 * link.loss)}%`;
  const frame = link.largest_frame_bytes == null ? "" : `, frames up to ${link.largest_frame_bytes} bytes`;
  return `${link.src} → ${link.dst}: ${state}sold ${rate(link.load_sold)}${of}${measured}${loss}${frame}, price ${price(link.price, currency)}`;
}

function place(sites, links) {
  const ids = new Map(sites.map(({ name }, n) => [name, `site${n}`]));
  const spread = (axis) => Math.max(...sites.map((s) => s.position[axis])) - Math.min(...sites.map((s) => s.position[axis]));
  const scale = 800 / (Math.max(spread(0), spread(1)) || 1);
  map.elements().remove();
  map.add(sites.map(({ name, position: [x, y] }) => ({ data: { id: ids.get(name), name }, position: { x: x * scale, y: -y * scale } })));
  map.add(links.map(({ src, dst }, n) => ({ data: { id: `link${n}`, n, source: ids.get(src), target: ids.get(dst) } })));
}

export function drawMap({ sites, links, status }) {
  if (!map) start();
  const known = new Set(sites.map(({ name }) => name)), drawn = links.filter(({ src, dst }) => known.has(src) && known.has(dst));
  const network = JSON.stringify([sites, drawn.map(({ src, dst }) => [src, dst])]);
  if (network !== drawnFor) place(sites, drawn);
  drawnFor = network;

  const byPrice = $("measure").querySelector(":checked").value === "price", relative = !byPrice && drawn.some((link) => link.capacity);
  const load = (link) => Math.max(link.load_measured ?? 0, link.load_sold) / (relative ? link.capacity || Infinity : 1);
  const values = drawn.map((link) => (byPrice ? link.price : load(link))), top = relative ? 1 : Math.max(1, ...values);
  const low = byPrice ? Math.min(...values) : 0;
  const marks = drawn.map((link, n) => {
    const edge = map.getElementById(`link${n}`), share = Math.min((values[n] - low) / (top - low || 1), 1);
    const closed = link.state === "down" ? "--bad" : link.maintenance ? "--planned" : null;
    if (closed) edge.data({ width: 5, shade: css(closed), dashed: true });
    else edge.data({ width: share ? 1.8 + 3 * share : 1, shade: share ? colour(0.2 + 0.8 * share) : css("--idle"), dashed: false });
    return { text: describe(link, status.currency), mark: (chosen) => edge.data({ chosen }) };
  });
  map.resize();
  if (fitted) fit();
  pick(marks, 1, restyle);
  const ends = byPrice ? [`Price ${number(low)}`, number(top)] : ["Load 0", relative ? "100%" : rate(top)];
  drawKey($("map-key"), ...ends, 0.2);
  $("map-key").append(html("span", {}, html("b"), " down"), html("span", {}, html("b", { class: "planned" }), " maintenance"));
}
