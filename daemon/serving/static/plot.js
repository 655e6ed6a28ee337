// A frame with a decibel axis, drawn at its real size so that text stays readable on a phone.

import { find, html, svg } from "./dom.js";

const LEFT = 32, RIGHT = 8, TOP = 22, BOTTOM = 22;
const LEAST_DRAG = 6, KEY_LEAP = 40; // pixels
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

// `marks` draws with the scales. `readings` are {at, text}, shown under the pointer or by the arrow keys.
// `scale` replaces the decibel axis: {name, lines: [[value, text]]}.
// A drag, or Shift with an arrow, calls `onChoose(from, to)`; `chosen` is that span. A click or Enter calls `onPick(at, y)`.
export function plot(box, { label, domain, range, ticks, marks, readings = [], empty, unit = "", scale, ...choosing }) {
  scale ??= decibelScale(range);
  const paint = () => {
    const { clientWidth: width, clientHeight: height } = box;
    if (!width) return;
    const [left, right, top, bottom] = [LEFT, width - RIGHT, TOP, height - BOTTOM];
    const share = (value, [first, last]) => Math.min(1, Math.max(0, (value - first) / (last - first)));
    const x = (value) => +(left + share(value, domain) * (right - left)).toFixed(1);
    const y = (level) => +(bottom - share(level, range) * (bottom - top)).toFixed(1);
    const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
    const parts = [text(left - 6, 10, "end", scale.name), unit && text(left - 6, height - 4, "end", unit)];
    for (const [level, words] of scale.lines) {
      parts.push(svg("path", { class: "grid", d: `M${left} ${y(level)}H${right}` }));
      parts.push(text(left - 6, y(level) + 4, "end", words));
    }
    const half = 3.4 * Math.max(0, ...ticks.map(([, words]) => words.length));
    const stride = ticks.length > 1 ? Math.ceil((2 * half + 4) / (x(ticks[1][0]) - x(ticks[0][0]))) : 1;
    ticks.forEach(([at, words], index) => {
      parts.push(svg("path", { class: "axis", d: `M${x(at)} ${bottom}v4` }));
      if (index % stride === 0 && x(at) + 3.4 * words.length <= width) parts.push(text(x(at), height - 4, "middle", words));
    });
    parts.push(marks({ x, y, left, right, top, bottom }), svg("path", { class: "axis", d: `M${left} ${bottom}H${right}` }));
    const [cursor, chosen, tip] = [svg("path", { class: "cursor" }), svg("path", { class: "chosen" }), html("p", "tip")];
    tip.setAttribute("aria-live", "polite");
    box.replaceChildren(svg("svg", { width, height, role: "img", "aria-label": label }, ...parts, chosen, cursor), tip);
    if (empty) box.append(html("p", "empty", empty));
    const valueAt = (offset) => domain[0] + share(offset, [left, right]) * (domain[1] - domain[0]);
    const point = (offset) => {
      box.dataset.pointer = offset ?? "";
      const distance = (reading) => Math.abs(x(reading.at) - offset);
      const near = offset == null ? [] : readings.filter((reading) => distance(reading) < 16);
      const [nearest] = near.sort((one, other) => distance(one) - distance(other));
      tip.textContent = nearest?.text ?? "";
      cursor.setAttribute("d", nearest ? `M${x(nearest.at)} ${top}V${bottom}` : "");
    };
    const shade = (span) => chosen.setAttribute("d", span ? `M${x(span[0])} ${top}H${x(span[1])}V${bottom}H${x(span[0])}z` : "");
    listen(box, { point, shade, valueAt, stops: readings.map(({ at }) => x(at)), ...choosing });
    shade(choosing.chosen);
    if (box.dataset.pointer) point(+box.dataset.pointer);
  };
  if (!painters.has(box)) resizes.observe(box);
  painters.set(box, paint);
  paint();
}

function decibelScale([low, high]) {
  const every = [5, 10, 20, 50, 100].find((step) => (high - low) / step <= 7) ?? 200;
  const lines = [];
  for (let level = Math.ceil(low / every) * every; level <= high; level += every) lines.push([level, `${level}`]);
  return { name: "dB", lines };
}

// A drag outlasts a repaint, so its start is kept by box.
const anchors = new WeakMap();

function listen(box, { point, shade, valueAt, stops, chosen, onChoose, onPick }) {
  const offsetOf = (event) => event.clientX - box.getBoundingClientRect().left;
  const spanTo = (offset) => [anchors.get(box), offset].sort((one, other) => one - other).map(valueAt);
  const isDrag = (offset) => Math.abs(offset - anchors.get(box)) > LEAST_DRAG;
  if (stops.length) box.tabIndex = 0;
  box.classList.toggle("draggable", Boolean(onChoose));
  box.onpointerdown = (event) => {
    point(offsetOf(event));
    if (!onChoose || event.button) return;
    anchors.set(box, offsetOf(event));
    box.setPointerCapture(event.pointerId);
  };
  box.onpointermove = (event) => {
    point(offsetOf(event));
    if (event.buttons && isDrag(offsetOf(event))) shade(spanTo(offsetOf(event)));
  };
  box.onpointerup = (event) => {
    if (!anchors.has(box)) return;
    if (isDrag(offsetOf(event))) onChoose(...spanTo(offsetOf(event)));
    else onPick?.(valueAt(offsetOf(event)), event.clientY - box.getBoundingClientRect().top);
    anchors.delete(box);
  };
  box.onpointercancel = () => anchors.delete(box) && shade(chosen);
  box.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
  box.onblur = () => point(null);
  box.onkeydown = (event) => {
    const now = box.dataset.pointer ? +box.dataset.pointer : null;
    if (event.key === "Enter" && now != null) return onPick?.(valueAt(now));
    const next = {
      ArrowRight: stops.find((stop) => stop > (now ?? -Infinity)),
      ArrowLeft: stops.findLast((stop) => stop < (now ?? Infinity)),
      PageDown: stops.find((stop) => stop > (now ?? 0) + KEY_LEAP),
      PageUp: stops.findLast((stop) => stop < (now ?? Infinity) - KEY_LEAP),
      Home: stops[0],
      End: stops.at(-1),
    }[event.key];
    if (next == null || event.altKey) return;
    event.preventDefault();
    point(next);
    if (!event.shiftKey || !onChoose) return anchors.delete(box);
    if (!anchors.has(box)) anchors.set(box, now ?? next);
    onChoose(...spanTo(next));
  };
}

export function legend(figure, entries) {
  const keys = entries.filter(Boolean).map(([kind, name]) => html("span", "", html("i", `key ${kind}`), name));
  find(".legend", figure).replaceChildren(...keys);
}

// A box from one time to another; never too thin to see.
export const band = ({ x, top, bottom }, start, end, high = top, low = bottom) =>
  `M${x(start)} ${high}H${Math.max(x(end), x(start) + 1.5)}V${low}H${x(start)}z`;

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
