// A mat's picture on a canvas, and the polling that keeps it honest about its age.
import { STALE_SECONDS } from "../bedsite/times.js";

const HIGH = 100;
const TOP = 150;
const LONGER_SIDE = 768;

function themed(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** `cells` are rows of percentages of where high pressure begins. High pressure is outlined as well as coloured. */
function draw(canvas, cells) {
  const size = Math.floor(LONGER_SIDE / Math.max(cells.length, cells[0].length));
  canvas.width = cells[0].length * size;
  canvas.height = cells.length * size;
  const pen = canvas.getContext("2d");
  const [low, high] = [themed("hr"), themed("third")];
  const isHigh = (row, column) => cells[row]?.[column] >= HIGH;
  const outline = new Path2D();
  cells.forEach((values, row) => values.forEach((value, column) => {
    const [x, y] = [column * size, row * size];
    pen.fillStyle = value >= HIGH ? high : low;
    pen.globalAlpha = value >= HIGH ? 0.7 + (0.3 * (value - HIGH)) / (TOP - HIGH) : 0.7 * (value / HIGH) ** 0.8;
    pen.fillRect(x, y, size, size);
    if (value < HIGH) return;
    if (!isHigh(row - 1, column)) outline.rect(x, y - 2, size, 4);
    if (!isHigh(row + 1, column)) outline.rect(x, y + size - 2, size, 4);
    if (!isHigh(row, column - 1)) outline.rect(x - 2, y, 4, size);
    if (!isHigh(row, column + 1)) outline.rect(x + size - 2, y, 4, size);
  }));
  pen.globalAlpha = 1;
  pen.fillStyle = themed("ink");
  pen.fill(outline);
}

/**
 * Calls `show(fresh)` after each answer, and every second without one. `fresh(name)` gives that part of the last
 * answer, or null once it is stale. Returns a function that calls `show` at once.
 */
export function watch(url, show) {
  let answer = {};
  let asked = { steady: 0, wall: 0 };
  // The steady clock stops while a computer sleeps, and the wall clock can be set back.
  const since = () => Math.max(performance.now() - asked.steady, Date.now() - asked.wall) / 1000;
  const refresh = () => show((name) => (answer[name]?.age + since() < STALE_SECONDS ? answer[name] : null));

  async function poll() {
    const began = { steady: performance.now(), wall: Date.now() };
    try {
      if (!document.hidden) {
        const response = await fetch(url, { signal: AbortSignal.timeout(10000) });
        if (response.ok) [answer, asked] = [await response.json(), began];
        else if ([401, 403].includes(response.status)) document.dispatchEvent(new Event("session-doubt"));
      }
    } catch {
      // The last answer ages, and the page then says so.
    }
    refresh();
    setTimeout(poll, 2000);
  }

  poll().then(() => setInterval(refresh, 1000));
  document.addEventListener("bedsite:theme", refresh);
  document.addEventListener("visibilitychange", refresh);
  return refresh;
}

/** Draws the picture in a figure made by mats/_figure.html, or else shows the words for having none. */
export function showIn(figure, cells, why = `No picture in the last ${STALE_SECONDS} seconds`) {
  const [canvas, absent] = [figure.querySelector("canvas"), figure.querySelector(".mat-absent")];
  if (cells) draw(canvas, cells);
  else canvas.getContext("2d").clearRect(0, 0, canvas.width, canvas.height);
  absent.textContent = cells ? "" : why;
}
