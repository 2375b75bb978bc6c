import { showIn, watch } from "./picture.js";

const form = document.querySelector("[data-mat-preview]");
const [asSent, asRead] = form.querySelectorAll("figure");
// Anticlockwise quarter turns, as in analytics/mat/image.py.
const TURNS = { top: 0, right: 1, bottom: 2, left: 3 };

function upright(cells) {
  for (let turn = 0; turn < TURNS[form.elements.head.value]; turn++) {
    const before = cells;
    cells = before[0].map((_, column) => before.map((row) => row.at(-1 - column)));
  }
  return form.elements.mirrored.checked ? cells.map((row) => [...row].reverse()) : cells;
}

const refresh = watch(form.dataset.matPreview, (fresh) => {
  const cells = fresh("picture")?.cells;
  const why = fresh("withheld")?.why;
  showIn(asSent, cells, why);
  showIn(asRead, cells && upright(cells), why);
});
form.addEventListener("change", refresh);
