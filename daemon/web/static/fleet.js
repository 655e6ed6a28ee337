// The fleet page. What is compared is kept in the address, so that it can be bookmarked.

import { poll } from "./asking.js";
import { find, svg } from "./dom.js";
import { decibels } from "./format.js";
import { legend, levelRange, plot, stepLine } from "./plot.js";

const EVERY_MS = 15000;
const [card, chart] = [find("#compare"), find("#compare .chart")];
const boxes = () => [...document.querySelectorAll("#stations input")];
const query = new URLSearchParams(location.search);
const first = query.has("station") ? query.getAll("station") : boxes().slice(0, 3).map((box) => box.value);
const chosen = new Set(first.slice(0, chart.dataset.most));
const selects = [...card.querySelectorAll("select")];

const choice = () =>
  new URLSearchParams([...selects.map(({ name, value }) => [name, value]), ...[...chosen].map((name) => ["station", name])]);

function tick() {
  for (const box of boxes()) {
    box.checked = chosen.has(box.value);
    box.disabled = !box.checked && chosen.size >= chart.dataset.most;
  }
}

function readings(lines) {
  const texts = new Map();
  for (const { station, points } of lines) {
    for (const { start, end, clock, level_db } of points) {
      const at = (start + end) / 2;
      texts.set(at, `${texts.get(at) ?? clock}   ${station} ${decibels(level_db)}`);
    }
  }
  return [...texts].map(([at, text]) => ({ at, text })).sort((one, other) => one.at - other.at);
}

function draw({ axis, level, lines }) {
  const levels = lines.flatMap(({ points }) => points.map((point) => point.level_db));
  plot(chart, {
    label: `${level} of ${lines.map(({ station }) => station).join(", ")}`,
    domain: [axis.start, axis.end],
    range: levelRange(levels, 20),
    ticks: axis.ticks,
    readings: readings(lines),
    empty: !levels.length && (lines.length ? "Nothing was measured in this time" : "Tick the stations to compare"),
    marks: (scales) =>
      svg("g", {}, lines.map(({ points }, n) => svg("path", { class: `line line-${n}`, d: stepLine(points, "level_db", scales) }))),
  });
  legend(card, lines.map(({ station }, n) => [`line line-${n}`, station]));
}

async function refresh() {
  if (!document.hidden) {
    const response = await fetch("./", { signal: AbortSignal.timeout(EVERY_MS) }).catch(() => null);
    const text = (await response?.text().catch(() => null)) ?? "The collector does not answer.";
    const parts = new DOMParser().parseFromString(text, "text/html").querySelectorAll("[data-live]");
    const focused = document.activeElement;
    const isFresh = Boolean(response?.ok && parts.length);
    Object.assign(find("#stale"), { hidden: isFresh, textContent: isFresh ? "" : `This list is out of date. ${text}` });
    for (const part of isFresh ? parts : []) find(`#${part.id}`).replaceWith(part);
    tick();
    if (!focused.isConnected) boxes().find((box) => box.value === focused.value)?.focus({ preventScroll: true });
  }
  setTimeout(refresh, EVERY_MS);
}

for (const select of selects) {
  if ([...select.options].some(({ value }) => value === query.get(select.name))) select.value = query.get(select.name);
}
const ask = poll(() => `levels?${choice()}`, 4 * EVERY_MS, draw);
find("main").addEventListener("change", ({ target }) => {
  if (target.type === "checkbox") chosen[target.checked ? "add" : "delete"](target.value);
  history.replaceState(null, "", `?${choice()}`);
  tick();
  ask();
});
tick();
ask();
setTimeout(refresh, EVERY_MS);
