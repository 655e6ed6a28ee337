// A frame with a decibel axis, drawn at its real size so that text stays readable on a phone.

import { find, html, svg } from "./dom.js";

const LEFT = 32, RIGHT = 8, TOP = 22, BOTTOM = 22;
const painters = new WeakMap();
const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => painters.get(target)()));

export function levelRange(levels, leastSpan) {
  const known = levels.filter((level) => level != null);
  if (!known.length) return [30, 70];
  const unit = Math.max(...known) - Math.min(...known) > 20 ? 10 : 5;
  let low = Math.floor((Math.min(...known) - 1) / unit) * unit;
  let high = Math.ceil((Math.max(...known) + 1) / unit) * unit;
  while (high - low < leastSpan) [low, high] = [low - unit, high + unit];
  return [low, high];
}

// `marks` draws with the scales. `readings` are {at, text}, shown under the pointer.
export function plot(box, { label, domain, range, ticks, marks, readings = [], empty, unit = "" }) {
  const paint = () => {
    const { clientWidth: width, clientHeight: height } = box;
    if (!width) return;
    const [left, right, top, bottom] = [LEFT, width - RIGHT, TOP, height - BOTTOM];
    const share = (value, [first, last]) => Math.min(1, Math.max(0, (value - first) / (last - first)));
    const x = (value) => +(left + share(value, domain) * (right - left)).toFixed(1);
    const y = (level) => +(bottom - share(level, range) * (bottom - top)).toFixed(1);
    const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
    const parts = [text(left - 6, 10, "end", "dB"), unit && text(left - 6, height - 4, "end", unit)];
    const every = [5, 10, 20, 50, 100].find((step) => (range[1] - range[0]) / step <= 7) ?? 200;
    for (let level = Math.ceil(range[0] / every) * every; level <= range[1]; level += every) {
      parts.push(svg("path", { class: "grid", d: `M${left} ${y(level)}H${right}` }));
      parts.push(text(left - 6, y(level) + 4, "end", `${level}`));
    }
    const half = 3.4 * Math.max(0, ...ticks.map(([, words]) => words.length));
    const stride = ticks.length > 1 ? Math.ceil((2 * half + 4) / (x(ticks[1][0]) - x(ticks[0][0]))) : 1;
    ticks.forEach(([at, words], index) => {
      parts.push(svg("path", { class: "axis", d: `M${x(at)} ${bottom}v4` }));
      if (index % stride === 0 && x(at) + 3.4 * words.length <= width) parts.push(text(x(at), height - 4, "middle", words));
    });
    parts.push(marks({ x, y, top, bottom }), svg("path", { class: "axis", d: `M${left} ${bottom}H${right}` }));
    const cursor = svg("path", { class: "cursor" });
    const tip = html("p", "tip");
    box.replaceChildren(svg("svg", { width, height, role: "img", "aria-label": label }, ...parts, cursor), tip);
    if (empty) box.append(html("p", "empty", empty));

    const point = (offset) => {
      box.dataset.pointer = offset ?? "";
      const distance = (reading) => Math.abs(x(reading.at) - offset);
      const near = offset == null ? [] : readings.filter((reading) => distance(reading) < 16);
      const [nearest] = near.sort((one, other) => distance(one) - distance(other));
      tip.textContent = nearest?.text ?? "";
      cursor.setAttribute("d", nearest ? `M${x(nearest.at)} ${top}V${bottom}` : "");
    };
    box.onpointermove = box.onpointerdown = (event) => point(event.clientX - box.getBoundingClientRect().left);
    box.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
    if (box.dataset.pointer) point(+box.dataset.pointer);
  };
  if (!painters.has(box)) resizes.observe(box);
  painters.set(box, paint);
  paint();
}

export function legend(figure, entries) {
  const keys = entries.filter(Boolean).map(([kind, name]) => html("span", "", html("i", `key ${kind}`), name));
  find(".legend", figure).replaceChildren(...keys);
}

// Each point is level across its own time, and is joined only to one that begins where it ends.
export function stepLine(points, name, { x, y }) {
  let end = null;
  return points
    .filter((point) => point[name] != null)
    .map((point) => {
      const move = point.start === end ? "V" : `M${x(point.start)} `;
      end = point.end;
      return `${move}${y(point[name])}H${x(point.end)}`;
    })
    .join("");
}
