// uPlot in the page's theme and the ward's time zone, as wide as its element.
import { clockSeconds, dayAndClock, tickLabels, ticks } from "./times.js";

function load(tag, attributes) {
  return new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement(tag), attributes, { onload, onerror }));
  });
}

const vendored = (name) => new URL(`../uplot/${name}`, import.meta.url);
await Promise.all([
  load("script", { src: vendored("uPlot.iife.js") }),
  load("link", { rel: "stylesheet", href: vendored("uPlot.min.css") }),
]);

const FONT = "12px system-ui, sans-serif";
const PALETTE = ["hr", "rr", "third", "muted"];
const charts = new Map();

/** A colour of the theme, by the name of its custom property. `opacity` runs from 0 to 1. */
export function colour(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  const full = hex.length === 4 ? hex.replace(/\w/g, "$&$&") : hex;
  return full + Math.round(opacity * 255).toString(16).padStart(2, "0");
}

function axis(options) {
  const grid = { stroke: () => colour("line", 0.7), width: 1 };
  return { stroke: () => colour("muted"), font: FONT, labelFont: FONT, grid, ticks: { show: false }, ...options };
}

function timeAxis({ labelled = true, ...options }) {
  const splits = (plot, _, start, end) => ticks(start, end, plot.bbox.width / devicePixelRatio / 70);
  return axis({ splits, values: (_, times) => (labelled ? tickLabels(times) : []), size: labelled ? 26 : 8, ...options });
}

function line({ label, unit = "", colour: name, points = false, digits = 0, ...rest }, index) {
  const stroke = () => colour(name ?? PALETTE[index % PALETTE.length]);
  return {
    label,
    stroke,
    width: 1.5,
    value: (_, value) => (value == null ? "–" : `${value.toFixed(digits)} ${unit}`),
    points: { show: Boolean(points), size: 6, fill: stroke },
    ...(points === "only" && { paths: () => null }),
    ...rest,
  };
}

/**
 * Draws `data`, which is [xs, ...one array per series] with null in gaps, and returns the uPlot.
 * A series is {label, unit, digits, colour, points: true | "only", dash}. `x` and `y` are {label, range, show},
 * and x is time unless `x.time` is false. `lines` are levels {y, colour}. Charts with one `sync` share a cursor.
 */
export function chart(element, { data, series, height = 200, x = {}, y = {}, lines = [], sync, legend = true, ...more }) {
  const { time = true, range: xRange, ...xAxis } = x;
  const { range: yRange, ...yAxis } = y;
  const moment = (plot, at) => (plot.scales.x.max - plot.scales.x.min < 900 ? clockSeconds : dayAndClock)(at);
  const xValue = (plot, at) => (at == null ? "–" : time ? moment(plot, at) : +at.toFixed(2));
  const options = {
    width: element.clientWidth,
    height,
    padding: [8, 18, xAxis.show === false ? 8 : 0, yAxis.show === false ? 18 : 0],
    legend: { show: legend },
    cursor: { y: false, ...(sync && { sync: { key: sync } }) },
    scales: { x: { time: false, ...(xRange && { range: xRange }) }, y: { ...(yRange && { range: yRange }) } },
    axes: [time ? timeAxis(xAxis) : axis({ size: 26, ...xAxis }), axis({ size: 44, ...yAxis })],
    series: [{ label: x.label ?? "Time", value: xValue }, ...series.map(line)],
    plugins: [{ hooks: { draw: (plot) => lines.forEach((level) => drawLevel(plot, level)) } }],
  };
  forget(element);
  forgetRemoved();
  element.replaceChildren();
  const plot = new uPlot(uPlot.assign(options, more), data, element);
  charts.set(element, plot);
  resizing.observe(element);
  return plot;
}

function drawLevel(plot, { y, colour: name = "muted" }) {
  const { ctx, bbox } = plot;
  const top = plot.valToPos(y, "y", true);
  if (top < bbox.top || top > bbox.top + bbox.height) return;
  ctx.save();
  ctx.fillStyle = colour(name);
  const dash = 5 * devicePixelRatio;
  for (let left = bbox.left; left < bbox.left + bbox.width; left += 2 * dash) ctx.fillRect(left, top, dash, devicePixelRatio);
  ctx.restore();
}

/** Draws each `<div class="chart" data-chart="ID">` from the options in the JSON script of that id. */
export function drawDeclared(root) {
  forgetRemoved();
  for (const element of root.querySelectorAll("[data-chart]")) {
    if (!charts.has(element)) chart(element, JSON.parse(document.getElementById(element.dataset.chart).textContent));
  }
}

function forgetRemoved() {
  for (const element of charts.keys()) if (!element.isConnected) forget(element);
}

function forget(element) {
  charts.get(element)?.destroy();
  charts.delete(element);
  resizing.unobserve(element);
}

function fit(element) {
  const plot = charts.get(element);
  const width = element.clientWidth;
  if (plot && width && width !== plot.width) plot.setSize({ width, height: plot.height });
}

const resizing = new ResizeObserver((entries) => entries.forEach(({ target }) => fit(target)));
document.addEventListener("bedsite:theme", () => charts.forEach((plot) => plot.redraw()));
