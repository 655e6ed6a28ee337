// Any span of the past. Its address is its only state, so Back undoes a zoom.

import { get, post } from "./asking.js";
import { drawBands, drawCourse, drawWeather } from "./course.js";
import { dialog, keys, tell } from "./dialogs.js";
import { fill, find, html, setText } from "./dom.js";
import { age, capital } from "./format.js";
import { badge, showEvents, showFindings } from "./lists.js";
import { drawRose } from "./rose.js";

const SHORTEST_S = 10;
const LONGEST_S = +find("#course").dataset.longest;
const AGAIN_MS = 20000, REWORKING_MS = 2000;

let shown = null;
let wanted = null; // the span last asked for, so that quick presses add up
let chosen = null;
let turn = 0, timer;

async function load(query, remember) {
  clearTimeout(timer);
  const mine = ++turn;
  find("#course").setAttribute("aria-busy", true);
  const answer = await get("history", query).catch((error) => error);
  if (mine !== turn) return;
  find("#course").setAttribute("aria-busy", false);
  tell(answer instanceof Error ? answer.message : null);
  if (answer instanceof Error) return;
  if (remember) history.pushState(null, "", answer.address + (answer.mark ? `&mark=@${answer.mark}` : ""));
  const isSame = shown?.address === answer.address;
  answer.episodes = isSame || !remember ? shown?.episodes : [];
  [shown, wanted] = [answer, [answer.axis.start, answer.axis.end]];
  if (remember) chosen = null;
  if (!isSame && !(location.search === "" && find("#typed").contains(document.activeElement))) {
    ["from", "to"].forEach((name, edge) => (find(`#typed [name=${name}]`).value = answer.typed[edge]));
  }
  show();
  if (!isSame) showFindings({ problem: "Looking…" });
  const found = await get("findings", fields(wanted)).catch((error) => ({ problem: error.message }));
  if (mine !== turn) return;
  shown.episodes = found.episodes;
  showFindings(found);
  showCharts();
  const isGrowing = answer.axis.end > Date.now() / 1000 - 60;
  if (answer.reworking || found.reworking || isGrowing) timer = setTimeout(refresh, answer.reworking || found.reworking ? REWORKING_MS : AGAIN_MS);
}

const refresh = () => (document.hidden ? (timer = setTimeout(refresh, REWORKING_MS)) : load(location.search));
const fields = ([start, end]) => ({ from: `@${Math.floor(start)}`, to: `@${Math.ceil(end)}` });

function go(middle, length) {
  length = Math.round(Math.min(LONGEST_S - 1, Math.max(SHORTEST_S, length)));
  const end = Math.max(length, Math.round(Math.min(middle + length / 2, Math.max(shown.latest, wanted[1]))));
  wanted = [end - length, end];
  load({ ...fields(wanted), ...(shown.mark && { mark: `@${shown.mark}` }) }, true);
}

const move = (shift, factor) => () => {
  if (!shown) return;
  const length = wanted[1] - wanted[0];
  go((wanted[0] + wanted[1]) / 2 + shift * length, factor * length);
};

function choose(span) {
  chosen = span && [Math.floor(span[0]), Math.max(Math.ceil(span[1]), Math.floor(span[0]) + 1)];
  showCharts();
}

// What is chosen, or else all that is in view; never time that has not come.
function target() {
  const [start, end] = chosen ?? [shown.axis.start, shown.axis.end];
  return [start, start < shown.latest ? Math.min(end, shown.latest) : end];
}

function written([start, end]) {
  const form = new Intl.DateTimeFormat("sv-SE", { timeZone: shown.zone, dateStyle: "short", timeStyle: "medium" });
  const [first, last] = [start, end].map((edge) => form.format(edge * 1000));
  return `${first} to ${last.replace(`${first.slice(0, 10)} `, "")} (${age(end - start)})`;
}

function showCharts() {
  const choosing = {
    chosen,
    onChoose: (...span) => choose(span),
    onPick: (at) => (chosen ? choose(null) : go(at, (wanted[1] - wanted[0]) / 4)),
  };
  drawCourse(shown, choosing);
  drawBands(shown, choosing);
  drawWeather(shown, choosing);
  find("#zoom").hidden = find("#clear").hidden = !chosen;
  find("#choice").classList.toggle("chosen", Boolean(chosen));
  setText(find("#choice p"), chosen ? written(chosen) : "Drag across the chart to choose a span. Click or tap to zoom in.");
}

function show() {
  const { axis, address, event_count: count, searched } = shown;
  setText(find("#title"), shown.title);
  setText(find("#sentence"), shown.sentence);
  for (const button of document.querySelectorAll("[data-length]")) {
    button.setAttribute("aria-pressed", Math.abs((axis.end - axis.start) / button.dataset.length - 1) < 0.05);
  }
  for (const link of document.querySelectorAll("[data-to]")) link.href = link.dataset.to + address;
  find("#evidence")?.setAttribute("action", `evidence${address}`);
  find(".login")?.setAttribute("href", `login?next=${encodeURIComponent(`history${address}`)}`);
  showCharts();
  const among = searched < count ? `; ${searched.toLocaleString("en")} were searched` : "";
  showEvents(shown, shown.typed[0], count ? `${count.toLocaleString("en")} in this time${among}` : "None in this time");
  drawRose(find("#direction"), shown, "");
  find("#notes").hidden = !shown.spans.length && !shown.complaints.length;
  fill(find("#notes ul"), [shown.complaints, shown.spans], ([complaints, spans]) => [
    complaints.map(({ when, remark }) => html("li", "", badge("complaint"), html("span", "", when, remark && `: ${remark}`))),
    spans.map(spanLine),
  ]);
}

function spanLine({ number, label, when, why }) {
  const button = find("#exclude") && html("button", "link", "Withdraw");
  if (button) button.onclick = () => post("withdraw", { number }).then(refresh, (error) => tell(error.message));
  return html("li", "", badge("excluded", capital(label ?? "excluded")), html("span", "", when, why && `: ${why}`, " ", button));
}

for (const name of ["exclude", "label-span"]) {
  let span;
  const submit = async (typed) => {
    await post(name, { ...typed, ...fields(span) });
    chosen = null;
    refresh();
  };
  dialog(name, submit, (box) => setText(find(".span", box), written((span = target()))));
}
for (const button of document.querySelectorAll("[data-length]")) {
  button.onclick = () => shown && go(wanted[1] >= shown.latest - 60 ? Infinity : (wanted[0] + wanted[1]) / 2, +button.dataset.length);
}
keys({ "[": move(-0.5, 1), "]": move(0.5, 1), "-": move(0, 3), "+": move(0, 1 / 3), "=": move(0, 1 / 3), Escape: () => shown && choose(null) });
find("#zoom").onclick = () => go((chosen[0] + chosen[1]) / 2, chosen[1] - chosen[0]);
find("#clear").onclick = () => choose(null);
find("#typed").onsubmit = (event) => {
  event.preventDefault();
  load(new FormData(event.target), true);
};
addEventListener("popstate", () => {
  chosen = null;
  refresh();
});
load(location.search);
