// Charts over time, drawn by uPlot. Each value holds until the next time, so lines are steps.
import { html, quiet } from "./draw.js";
import { clock, day } from "./words.js";

const DAY_SECONDS = 86400;
const LETTER_PIXELS = 7;
const css = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();

// All of its digits, however small it is.
function tickText(value) {
  const notation = Math.abs(value) >= 1e6 ? "compact" : "standard";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 4 });
}

function timeTicks(plot, ticks, axis, space, seconds) {
  return ticks.map((tick) => {
    const date = new Date(tick * 1000);
    const isMidnight = date.getHours() === 0 && date.getMinutes() === 0 && date.getSeconds() === 0;
    return seconds >= DAY_SECONDS || isMidnight ? day(date) : clock(date);
  });
}

function axes() {
  const look = { stroke: css("--quiet"), font: "11px system-ui", ticks: { show: false }, grid: { stroke: css("--line"), width: 1 } };
  const width = (plot, labels) => 16 + LETTER_PIXELS * Math.max(4, ...(labels ?? []).map((label) => label.length));
  return [
    { ...look, size: 26, space: 80, values: timeTicks },
    { ...look, size: width, space: 24, values: (plot, ticks) => ticks.map(tickText) },
  ];
}

function seriesOptions({ colour, filled, dashed }) {
  return {
    stroke: css(colour),
    fill: filled ? `${css(colour)}40` : undefined,
    dash: dashed ? [6, 4] : undefined,
    width: 1.5,
    points: { show: false },
    paths: uPlot.paths.stepped({ align: 1 }),
  };
}

function shade(plot, span) {
  const left = Math.max(plot.valToPos(span.begin, "x", true), plot.bbox.left);
  const right = Math.min(plot.valToPos(span.end, "x", true), plot.bbox.left + plot.bbox.width);
  if (right <= left) return;
  plot.ctx.save();
  plot.ctx.fillStyle = `${css("--accent")}40`;
  plot.ctx.fillRect(left, plot.bbox.top, right - left, plot.bbox.height);
  plot.ctx.restore();
}

function legend(title, series) {
  const entries = series.filter(({ name }) => name).map(({ name, colour, dashed }) => {
    const sample = html("b", { class: dashed ? "" : "solid" });
    sample.style.borderColor = css(colour);
    return html("span", {}, sample, ` ${name}`);
  });
  return [title, ...entries];
}

// Returns the function that draws it. ``times`` are in Unix seconds, and have one more entry than each series: its end.
// ``pointedAt`` and ``clicked`` are given the index of a value.
export function timeChart(box, { height, pointedAt, clicked }) {
  const key = html("div", { class: "key" });
  const holder = html("div", { "aria-hidden": true });
  box.append(key, holder);
  let plot = null;
  let drawnFor = null;
  let shown = {};

  const indexAt = (left) => Math.max(shown.times.findLastIndex((time, n) => n < shown.times.length - 1 && time <= plot.posToVal(left, "x")), 0);

  function create(series, data) {
    const options = {
      width: box.clientWidth,
      height,
      padding: [8, 26, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false } },
      scales: { y: { range: (plot, low, high) => [0, high > 0 ? high * 1.08 : 1] } },
      axes: axes(),
      series: [{}, ...series.map(seriesOptions)],
      hooks: {
        draw: [(drawn) => shown.shaded && shade(drawn, shown.shaded)],
        setCursor: [({ cursor }) => cursor.left >= 0 && pointedAt?.(indexAt(cursor.left))],
      },
    };
    plot = new uPlot(options, data, holder);
    plot.over.addEventListener("click", ({ offsetX }) => clicked?.(indexAt(offsetX)));
  }

  return function draw(chart) {
    shown = chart;
    const { title, times, series, empty } = chart;
    const looks = JSON.stringify([box.clientWidth, css("--ink"), series?.map(({ colour }) => colour)]);
    if (looks !== drawnFor) {
      plot?.destroy();
      plot = null;
      drawnFor = looks;
    }
    if (!series) {
      key.replaceChildren(empty ? quiet(empty) : "");
      return;
    }
    key.replaceChildren(...legend(title, series));
    const data = [times, ...series.map(({ values }) => [...values, values.at(-1)])];
    if (plot) plot.setData(data);
    else create(series, data);
  };
}
