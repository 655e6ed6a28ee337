// Verdicts, episodes and events. They keep their rows across refreshes.

import { fill, find, html, link, reconcile, setText } from "./dom.js";
import { capital, clock, decibels, isDated, length, metricName, moment, secondsBetween, spaced } from "./format.js";

const SIGNS = { exceeded: "▲", suspected: "△", within: "✓", inconclusive: "?", "not in force": "–" };
const SHORT_TEXT = 60; // characters that fit beside a label
const OPEN_UP_TO = 12; // verdicts; with more, only exceeded standards begin open

export const badge = (status, text = capital(status)) => html("span", `badge ${status.replaceAll(" ", "-")}`, SIGNS[status] && html("i", "", SIGNS[status]), text);

export function showVerdicts({ groups = [], stored, problem }, now) {
  const all = groups.flatMap((group) => group.verdicts);
  const note = stored ? "Each rule's worst in the last 24 h stored" : "Renewed each minute, and when a status changes";
  setText(find("#verdicts .heading p"), problem ?? (all.length ? note : "None"));
  const counts = Object.keys(SIGNS).map((status) => [status, all.filter((each) => each.word === status).length]);
  fill(find("#tally"), counts, () => counts.map(([status, count]) => count && badge(status, `${count} ${status}`)));
  reconcile(find("#verdicts .groups"), groups, {
    key: (group) => group.standard,
    create: (group) => {
      const node = html("details", "group", html("summary"), html("div"));
      node.open = all.length <= OPEN_UP_TO || ["exceeded", "suspected"].includes(group.word);
      return node;
    },
    update: (node, { standard, title, word: status, verdicts }) => {
      const alike = verdicts.filter((verdict) => verdict.word === status).length;
      fill(node.firstChild, [title, status, alike, verdicts.length], () => [
        html("span", "what", html("b", "", standard), " ", html("span", "quiet", title)),
        badge(status, verdicts.length > 1 ? `${alike} of ${verdicts.length} ${status}` : undefined),
      ]);
      reconcile(node.lastChild, verdicts, {
        key: (verdict) => verdict.metric,
        create: () => html("details", "verdict", html("summary"), html("div", "working")),
        update: (row, verdict) => {
          fill(row.firstChild, verdict, verdictLine);
          fill(row.lastChild, verdict, () => working(verdict, now));
        },
      });
    },
  });
}

function verdictLine({ metric, word: status, value, shown, limit, reasons, caveats }) {
  const bound = caveats.some(({ word }) => word === "lower_bound") ? "≥ " : "";
  return [
    html("span", "metric", metricName(metric)),
    html("span", "value", value == null ? "–" : `${bound}${shown} dB`),
    html("span", "allowed quiet", limit == null ? "" : `limit ${+limit.toFixed(2)}`),
    badge(status),
    reasons.length && html("span", "why quiet", reasons.map(({ text }) => text).join(" ")),
  ];
}

function working({ citation, certainty, start, end, caveats, working }, now) {
  const steps = [
    { label: "Rule", text: citation },
    { label: "Certainty", text: capital(certainty) },
    { label: "Time judged", text: `${moment(start, now)} to ${moment(end, start)}` },
    ...working,
  ];
  const row = (tag, cells) => html("tr", "", cells.map((cell) => html(tag, "", cell)));
  const table = ({ headings, table }) =>
    html("table", "", headings.length && row("th", headings), table.map((cells) => row("td", cells)));
  const content = (step) => {
    if (!step.table?.length) return html("dd", step.text.length > SHORT_TEXT ? "wide" : "", step.text);
    const isList = !step.headings.length && step.table[0].length > 2; // of levels, which may wrap
    return html("dd", "wide", isList ? step.table.flat().filter(Boolean).join(", ") : table(step));
  };
  const lines = steps.flatMap((step) => [html("dt", "", step.label), content(step)]);
  return [html("dl", "", lines), html("ul", "caveats", caveats.map(({ text }) => html("li", "", text)))];
}

export const episodeLines = (episodes) =>
  episodes.map(({ outcome, text, address, settle }) => {
    const advice = settle.flatMap((way) => [" ", Object.assign(link(...way), { className: "settle" })]);
    return html("li", "", badge(outcome), html("span", "", link(address, text), advice));
  });

export function showFindings({ episodes = [], whole = true, reworking, failure, problem }) {
  const none = whole ? (episodes.length ? "" : "None found in this time") : "Some of this time shows its episodes only in a shorter span";
  const failed = failure && `The reviews are saved, but the verdicts were not worked out again: ${failure}`;
  setText(find("#episodes .heading p"), problem ?? (reworking ? "Being worked out again…" : failed || none));
  fill(find("#episodes ul"), episodes, episodeLines);
}

export function showEvents({ events = [], problem }, now, note) {
  setText(find("#events .heading p"), problem ?? note ?? (events.length ? "Sources are automatic unless reviewed" : "None stored"));
  find("#events .columns").hidden = !events.length;
  reconcile(find("#events ul"), events, {
    key: (event) => event.id,
    create: () => html("li", "", html("div", "event")),
    keep: (row) => find("audio", row) !== null,
    update: (row, event) => fill(row.firstChild, [event, now.slice(0, 10)], () => eventLine(event, row, now)),
  });
}

function eventLine(event, row, now) {
  const notes = [
    length(+secondsBetween(event.start, event.end).toFixed(1)),
    !event.label && event.sounds_like && event.sounds_like !== event.source && `like ${event.sounds_like}`,
    event.whence,
    event.source_basis === "reviewed" && "reviewed",
    ...event.flags.map(({ word }) => spaced(word)),
  ];
  const source = html("span", "", link(`review?event=${event.id}`, capital(event.label ?? event.source)), " ", html("small", "quiet", notes.filter(Boolean).join(", ")));
  source.title = event.flags.map(({ text }) => text).join(" ");
  const day = event.max_at.slice(0, 10);
  return [
    html("span", "", clock(event.max_at), isDated(day) && day !== now.slice(0, 10) && html("small", "quiet day", day)),
    source,
    html("b", "", decibels(event.LAFmax)),
    html("span", "", decibels(event.LAE)),
    event.clip && playButton(event, row),
  ];
}

// One player at a time. Its row stays, however old, until the player is closed.
function playButton(event, row) {
  const button = html("button", "play");
  button.setAttribute("aria-label", `Clip of ${clock(event.max_at)}`);
  button.setAttribute("aria-expanded", find("audio", row) !== null);
  button.onclick = () => {
    const wasOpen = find("audio", row) !== null;
    find("#events audio")?.pause();
    find("#events .player")?.remove();
    find("#events [aria-expanded=true]")?.setAttribute("aria-expanded", false);
    if (wasOpen) return;
    const audio = Object.assign(html("audio"), { controls: true, autoplay: true, src: `clips/${event.id}.wav` });
    audio.onerror = () => audio.after(html("p", "quiet", "This clip cannot be played."));
    row.append(html("div", "player", audio, link(`clips/${event.id}.flac`, "Original")));
    button.setAttribute("aria-expanded", true);
  };
  return button;
}
