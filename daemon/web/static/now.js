// Asks the server, and says plainly when what is shown is no longer live.

import { poll } from "./asking.js";
import { drawLevels, drawLimit, drawSpectrum } from "./charts.js";
import { fill, find, html, link, reconcile, setText } from "./dom.js";
import { age, capital, decibels, isDated, length, metricName, moment, secondsBetween } from "./format.js";
import { episodeLines, showEvents, showVerdicts } from "./lists.js";
import { drawRose } from "./rose.js";

const SILENT_AFTER_MS = 6000;
const STATES = {
  live: ["Live"],
  starting: ["Starting", "The station is starting."],
  calibrating: ["Calibrating", "The microphone is being calibrated, so nothing is measured."],
  missing: ["No microphone", "The microphone is not heard, so nothing is measured."],
  no_signal: ["No signal", "The input has no signal, so nothing is measured."],
  stalled: ["Not measuring", "The station is giving no readings."],
  stopped: ["Stopped", "The station is not running. This is what it stored."],
  analysis: ["Not live", "This is a stored analysis, not a running station."],
  empty: ["Stopped", "The station is not running, and nothing has been stored yet."],
  waking: ["Connecting"],
  offline: ["No connection", "This page's server does not answer. The station may still be measuring."],
};

let present = null;
let heardAt = Date.now();
let inViewSince = heardAt;
const words = { nights: [] };
let spectrum = null;
let span = "hour";
let ruleChosen = false;

function showState() {
  const silentMs = Date.now() - heardAt;
  const unheard = Date.now() - inViewSince > SILENT_AFTER_MS ? "offline" : "waking"; // a hidden page does not ask
  const state = silentMs > SILENT_AFTER_MS ? unheard : present?.state;
  if (!state) return;
  const [name, why] = STATES[state] ?? STATES.stalled;
  const end = present?.second?.end;
  const ageS = end && secondsBetween(end, present.now) + silentMs / 1000;
  document.body.dataset.state = state;
  setText(find("#state"), name);
  document.title = `${state === "live" ? `${decibels(present.second.LAeq)} dB` : name} · ${present?.name ?? "noisepost"}`;
  setText(find("#level-title"), state === "live" ? "Level now" : "Last reading");
  const when = end && (isDated(end) ? moment(end, present.now) : "Date unknown");
  const old = end && state !== "live" && isDated(end) && ageS > 2;
  setText(find("#level-time"), old ? `${when}, ${age(ageS)} ago` : (when ?? ""));
  const problem = state === present?.state && present.problem;
  find("#notice").hidden = !why;
  fill(find("#notice"), [why, problem], () => [html("b", "", why), problem && ` ${capital(problem)}`]);
}

function showPresent(answer) {
  const changed = answer.state !== document.body.dataset.state;
  [present, heardAt] = [answer, Date.now()];
  const { second, alerts, health, now } = answer;
  showState();
  setText(find("#laeq"), decibels(second?.LAeq));
  setText(find("#laeq-name"), `LAeq, ${length(second ? secondsBetween(second.start, second.end) : 1)}`);
  fill(find("#others"), second, () =>
    ["LAFmax", "LASmax", "LCeq", "LCpeak"].map((name) => html("div", "", html("dt", "", name), html("dd", "", decibels(second?.[name])))),
  );
  fill(find("#flags"), second?.flags ?? [], (flags) => flags.map(({ text }) => html("li", "", text)));
  drawSpectrum(second, spectrum);
  // While the station runs, its faults go to the top; the notice already tells of a silent input.
  const faults = alerts.filter(({ standard, text }) => health.length && standard === "station" && text !== answer.problem);
  fill(find("#faults"), faults, () => faults.map(({ text }) => html("li", "", html("b", "", "Station fault: "), text)));
  setText(find("#alerts h2"), health.length ? "Raised alerts" : "Alerts left raised");
  showAlerts(find("#alerts"), alerts.filter(({ certainty }) => certainty !== "suspected"), now);
  showAlerts(find("#suspicions"), alerts.filter(({ certainty }) => certainty === "suspected"), now);
  setText(find("#health .heading p"), health.length ? "" : "Known only while it runs");
  fill(find("#health dl"), health, () =>
    health.map(({ label, text, bad }) => [html("dt", "", label), html("dd", bad ? "bad" : "", text)]),
  );
  if (changed) [askWords, askNights, askVerdicts, askEvents, askLevels, askLimit].forEach((ask) => ask());
}

function showAlerts(section, alerts, now) {
  section.hidden = !alerts.length;
  fill(find("ul", section), [alerts, now.slice(0, 10)], () =>
    alerts.map(({ text, end }) => html("li", "", html("span", "quiet", moment(end, now)), html("span", "", text))),
  );
}

function showWords(answer) {
  const { now, nights } = Object.assign(words, answer);
  const night = ({ title, when, address, text, episodes, more }) =>
    html(
      "div",
      "",
      html("div", "heading", html("h2", "", title), html("p", "", link(address, when))),
      html("p", "plain", text),
      html("ul", "episodes", episodeLines(episodes), more && html("li", "", link(address, `And ${more} more`))),
    );
  fill(find("#words"), [now, nights], () => (now ? [html("div", "", html("h2", "", "Now"), html("p", "plain", now)), nights.map(night)] : []));
}

// Until the reader chooses, the chart takes a rule that has something to show: an exceeded one if it can.
function offerRules(groups = []) {
  const select = find("#rule");
  const before = select.value;
  const rules = groups.flatMap(({ standard, verdicts }) =>
    verdicts.map((verdict) => ({ ...verdict, name: `${standard}: ${metricName(verdict.metric)}` })),
  );
  const inOrder = [...rules].sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
  reconcile(select, inOrder, {
    key: ({ rule }) => rule,
    create: ({ rule, name }) => new Option(name, rule),
    update: () => {},
  });
  const telling = rules.filter(({ value }) => value != null);
  const hasLine = ({ sliding, caveats }) => sliding && !caveats.some(({ word }) => word === "lower_bound");
  const first = telling.find((rule) => rule.status === "exceeded" && hasLine(rule)) ?? telling[0] ?? rules[0];
  const stays = (ruleChosen ? rules : telling).some(({ rule }) => rule === before);
  select.value = stays ? before : (first?.rule ?? "");
  find("#limit").hidden = !rules.length;
  if (select.value !== before) askLimit();
}

function showLevels(answer) {
  const name = span === "hour" ? "hour" : "24 hours";
  const until = answer.axis && !answer.current && answer.axis.until;
  const stored = isDated(until || "") ? `The last stored ${name}, to ${until}` : "A recording of unknown date, timed from its start";
  setText(find("#history-title"), until ? stored : `The last ${name}`);
  spectrum = answer.spectrum;
  drawLevels(answer);
  drawRose(find("#direction"), answer, until ? stored : `The last ${name}`);
  drawSpectrum(present.second, spectrum);
}

const askPresent = poll(() => "now", 1000, showPresent);
const askWords = poll(() => present && "words", 10000, showWords);
const askNights = poll(() => present && "nights", 20000, showWords);
const askEvents = poll(() => present && "events", 4000, (answer) => showEvents(answer, present.now));
const askLevels = poll(() => present && `levels?span=${span}`, 10000, showLevels);
const askVerdicts = poll(() => present && "verdicts", 3000, (answer) => {
  showVerdicts(answer, present.now);
  offerRules(answer.groups);
});
const askLimit = poll(
  () => find("#rule").value && `limit?${new URLSearchParams({ span, rule: find("#rule").value })}`,
  10000,
  drawLimit,
);

find("#rule").onchange = () => {
  ruleChosen = true;
  drawLimit({ problem: "Loading" });
  askLimit();
};
for (const button of document.querySelectorAll(".switch button")) {
  button.onclick = () => {
    span = button.value;
    for (const each of button.parentNode.children) each.setAttribute("aria-pressed", each === button);
    askLevels();
    askLimit();
  };
}
setInterval(() => (document.hidden ? (document.title = present?.name ?? "noisepost") : showState()), 1000);
document.addEventListener("visibilitychange", () => {
  inViewSince = Date.now();
  showState();
});
askPresent();
