// The queue. A label moves on at once; labels are sent in order, and one that fails comes back.

import { get, poll, post } from "./asking.js";
import { dialog, keys, tell } from "./dialogs.js";
import { fill, find, html, reconcile, setText } from "./dom.js";
import { capital, clock, decibels, length, moment, secondsBetween, spaced } from "./format.js";
import { showFindings } from "./lists.js";
import { picture, playAgain, present, silence } from "./sound.js";

const query = new URLSearchParams(location.search);
const span = Object.fromEntries([...query].filter(([name]) => ["from", "to"].includes(name)));
const labelButtons = [...document.querySelectorAll("#labels button")];
const given = []; // the labels of this visit, the latest last
let events = [], sectors = [];
let place = 0;
let sending = Promise.resolve();
let unsent = 0;
let wasSuspected = false, isSettled = false; // of the episodes in view

async function load(asked) {
  await sending;
  const answer = await get("queue", { ...span, ...(asked && { event: asked }) }).catch((error) => tell(error.message));
  if (!answer) return;
  ({ events, sectors } = answer);
  setText(find("#queue .heading p"), answer.title);
  goTo(0);
}

function goTo(index) {
  place = Math.min(events.length, Math.max(0, index));
  const event = events[place];
  history.replaceState(null, "", `review?${new URLSearchParams({ ...span, ...(event && { event: event.id }) })}`);
  find("#sound").hidden = !event;
  find("#done").hidden = Boolean(event);
  showQueue();
  if (!event) return silence();
  setText(find("#title"), `${moment(event.max_at)} · ${decibels(event.LAFmax)} dB`);
  const like = event.sounds_like && event.sounds_like !== event.source ? `, like ${event.sounds_like}` : "";
  const facts = [
    event.label ? `Labelled ${event.label}` : `The station's guess: ${event.source}${like}`,
    length(+secondsBetween(event.start, event.end).toFixed(1)),
    ...event.flags.map(({ word }) => spaced(word)),
  ];
  find("#facts").replaceChildren(event.settles ? html("span", "badge suspected", "Would settle a verdict") : "", ` ${facts.join(" · ")}`);
  find("#around").href = event.around;
  for (const button of labelButtons) button.setAttribute("aria-pressed", button.value === event.label);
  find("[data-opens=delete-clip]")?.toggleAttribute("disabled", !event.clip);
  present(event, sectors).then(() => events[place + 1]?.clip && picture(events[place + 1]));
}

function showQueue() {
  const left = events.filter((event) => !event.label);
  setText(find("#place"), `${place + 1} of ${events.length}${isSettled ? " · Nothing is suspected now" : ""}`);
  const ended = left.length ? `End of the queue. You skipped ${left.length}.` : "Every sound in this queue is labelled.";
  setText(find("#done h2"), events.length ? ended : "No sound in this time waits for a label.");
  for (const button of document.querySelectorAll(".undo")) button.disabled = !given.length;
  const list = find("#queue ol");
  reconcile(list, events, {
    key: (event) => event.id,
    create: () => html("li", "", html("button")),
    update: ({ firstChild: button }, event) => {
      button.onclick = () => goTo(events.indexOf(event));
      button.setAttribute("aria-current", event === events[place]);
      button.tabIndex = event === events[place] ? 0 : -1;
      fill(button, [event.label, event.settles], () => [
        html("span", event.settles && !event.label ? "bad" : "", moment(event.max_at)),
        html("span", event.label ? "" : "quiet", event.label ? `✓ ${capital(event.label)}` : `${capital(event.source)}?`),
        html("b", "", decibels(event.LAFmax)),
      ]);
    },
  });
  list.scrollTop = (list.children[place]?.offsetTop ?? list.scrollTop) - list.clientHeight / 3;
}

// `restore` puts the page right if the station did not take the change.
function send(change, restore) {
  unsent++;
  sending = sending
    .then(change)
    .then(askFindings, (error) => {
      tell(`Not saved: ${error.message}`);
      say("");
      restore();
    })
    .finally(() => unsent--);
}

const say = (text) => setText(find("#said"), text);

function setLabel(event, label) {
  event.label = label;
  if (!events.some(({ id }) => id === event.id)) events.unshift(event);
  const index = events.findIndex(({ id }) => id === event.id);
  events[index].label = label;
  return index;
}

function label(named, reason = "") {
  const event = events[place];
  if (!event) return;
  const step = { event, named, was: event.label, number: null };
  tell(null);
  given.push(step);
  event.label = named;
  say(`${clock(event.max_at)} is labelled ${named}.`);
  const next = events.findIndex((each, index) => index > place && !each.label);
  goTo(next < 0 ? events.length : next);
  send(
    async () => ({ number: step.number } = await post("label", { event: event.id, label: named, reason })),
    () => {
      if (given.includes(step)) given.splice(given.indexOf(step), 1);
      goTo(setLabel(event, step.was));
    },
  );
}

function undo() {
  const step = given.pop();
  if (!step) return;
  tell(null);
  say(`The label ${step.named} on ${clock(step.event.max_at)} is withdrawn.`);
  goTo(setLabel(step.event, step.was));
  send(
    () => step.number && post("withdraw", { number: step.number }),
    () => given.push(step) && goTo(setLabel(step.event, step.named)),
  );
}

const askFindings = poll(
  () => !unsent && `findings?${new URLSearchParams(span)}`,
  3000,
  (found) => {
    showFindings({ ...found, episodes: found.episodes?.toReversed() });
    if (!found.episodes || found.reworking) return;
    const isSuspected = found.episodes.some(({ settle }) => settle.length);
    wasSuspected ||= isSuspected;
    isSettled = wasSuspected && !isSuspected;
    showQueue();
  },
);

keys({
  ...Object.fromEntries(labelButtons.map(({ dataset, value }) => [dataset.key, () => label(value)])),
  ArrowLeft: () => goTo(place - 1),
  ArrowRight: () => goTo(place + 1),
  " ": playAgain,
  u: undo,
});
// After a click, Space must play the next sound, and not press the same label again.
find("main").addEventListener("click", (event) => event.detail && event.target.closest("button:not([data-opens])")?.blur());
for (const button of document.querySelectorAll(".undo")) button.onclick = undo;
find("#more").onclick = () => load();
dialog("other-label", (typed) => label(typed.label, typed.reason));
dialog("delete-clip", async (typed) => {
  const event = events[place];
  await post("delete-clip", { ...typed, event: event.id });
  event.clip = false;
  say(`The clip of ${clock(event.max_at)} is deleted.`);
  goTo(place);
});
addEventListener("beforeunload", (event) => unsent && event.preventDefault());
load(query.get("event")).then(askFindings);
