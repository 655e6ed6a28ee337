// The rose of energy by direction. The server works out the shapes; this draws them into one section.

import { fill, find, html, setText, svg } from "./dom.js";
import { decibels } from "./format.js";

export function drawRose(section, { rose }, when) {
  section.hidden = !rose;
  if (!rose) return;
  setText(find(".heading p", section), when);
  fill(find(".rose", section), rose, () => [
    svg(
      "svg",
      { viewBox: rose.view, role: "img", "aria-label": "LAeq by direction, with north at the top" },
      rose.shapes.map(({ style, outline, title }) => svg("path", { class: style, d: outline }, svg("title", {}, title))),
      rose.labels.map(({ style, x, y, anchor, text }) => svg("text", { class: style, x, y, "text-anchor": anchor }, text)),
    ),
    html(
      "dl",
      "",
      rose.sectors.flatMap(([name, bearings, level]) => [
        html("dt", "", bearings ? `${name}, ${bearings}` : name),
        html("dd", "", level == null ? "none" : `${decibels(level)} dB`),
      ]),
    ),
  ]);
}
