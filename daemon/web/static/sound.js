// One sound: its clip, its spectrogram and its bearing.

import { get } from "./asking.js";
import { find, setText, svg } from "./dom.js";
import { frequencyAxis, heatMarks } from "./heat.js";
import { band, plot } from "./plot.js";

const SHADES_DB = [-54, 0];
const audio = find("#sound audio");
const pictures = new Map();
let current = null;
let movePlayhead = () => {};

// Asked for ahead, so that the next sound is there at once.
export function picture(event) {
  if (!pictures.has(event.id)) {
    const failed = (error) => pictures.delete(event.id) && { problem: error.message };
    pictures.set(event.id, get("picture", { event: event.id }).catch(failed));
  }
  return pictures.get(event.id);
}

export function silence() {
  current = null;
  audio.removeAttribute("src");
  audio.load();
}

export async function present(event, sectors) {
  silence();
  current = event;
  audio.hidden = find("#again").disabled = !event.clip;
  drawBearing(event, sectors);
  draw({ problem: event.clip ? "Loading" : "There is no clip to play" });
  const found = event.clip && (await picture(event));
  if (!found || current !== event) return;
  draw(found);
  if (found.problem) return;
  audio.src = `clips/${event.id}.wav#t=${found.play_from_s.toFixed(2)}`;
  audio.play().catch(() => {}); // a browser may wait for the first key or tap
}

export async function playAgain() {
  if (!current?.clip || !audio.src) return;
  audio.currentTime = (await picture(current)).play_from_s;
  audio.play().catch(() => {});
}

function draw({ length_s: lengthS = 1, hz = [50, 12800], columns = [], event_s: eventS, problem }) {
  const stepS = lengthS / columns.length;
  const cells = columns.map((bands, index) => ({ start: index * stepS, end: (index + 1) * stepS, bands }));
  plot(find("#sound .chart"), {
    ...frequencyAxis(...hz),
    label: "Spectrogram of the clip. A bar above it marks the sound's maximum.",
    domain: [0, lengthS],
    ticks: Array.from({ length: problem ? 0 : Math.ceil(lengthS) }, (_, second) => [second, `${second} s`]),
    empty: problem,
    marks: (scales) => {
      const playhead = svg("path", { class: "playhead" });
      movePlayhead = () => playhead.setAttribute("d", eventS ? `M${scales.x(audio.currentTime)} ${scales.top}V${scales.bottom}` : "");
      const bar = svg("path", { class: "bar", d: eventS ? band(scales, ...eventS, scales.top - 8, scales.top - 2) : "" });
      return [...heatMarks(cells, SHADES_DB, scales), bar, playhead];
    },
  });
}

function drawBearing({ bearing_deg: bearing, whence }, sectors) {
  const figure = find("#bearing");
  figure.hidden = bearing == null && !sectors.length;
  const point = (degrees, reach) => [reach * Math.sin((degrees * Math.PI) / 180), -reach * Math.cos((degrees * Math.PI) / 180)];
  const wedge = ({ name, from, width }) => {
    const [first, half, last] = [0, 0.5, 1].map((part) => point(from + part * width, 44).join(" "));
    return svg("path", { class: "sector", d: `M0 0L${first}A44 44 0 0 1 ${half}A44 44 0 0 1 ${last}z` }, svg("title", {}, name));
  };
  const letter = (name, quarter) => svg("text", { x: point(90 * quarter, 53)[0], y: point(90 * quarter, 53)[1] + 4 }, name);
  const arrow = bearing == null ? "" : svg("path", { class: "arrow", d: "M0-46l7 16h-5V0h-4v-30h-5z", transform: `rotate(${bearing})` });
  find("svg", figure).replaceChildren(svg("circle", { r: 44 }), ...sectors.map(wedge), ...[..."NESW"].map(letter), arrow);
  find("svg", figure).setAttribute("aria-label", "Bearing, with north at the top");
  setText(find("figcaption", figure), whence || "No bearing");
}

audio.onplay = function follow() {
  movePlayhead();
  if (!audio.paused) requestAnimationFrame(follow);
};
audio.onseeked = () => movePlayhead();
