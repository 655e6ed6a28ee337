// The spectrum, the level against time, and one rule against its limit.

import { find, setText, svg } from "./dom.js";
import { decibels, length, metricName } from "./format.js";
import { band, legend, levelRange, plot, stepLine } from "./plot.js";

export const middle = (point) => (point.start + point.end) / 2;
export const timeAxis = ({ axis }) => ({ domain: [axis.start, axis.end], ticks: axis.ticks });
const NOTHING = { axis: { start: 0, end: 1, step_s: 1, ticks: [] }, points: [], excluded: [] };

export function drawSpectrum(second, average) {
  const figure = find("#spectrum");
  const latest = second?.third_octave ?? {};
  const means = average?.bands ?? {};
  const bands = Object.keys({ ...latest, ...means }).sort((one, other) => one - other);
  const levels = [...Object.values(latest), ...Object.values(means)].filter((level) => level != null);
  const hasMeans = Object.values(means).some((level) => level != null);
  // Coarse steps, so that the axis does not jump with every second.
  const high = Math.ceil((Math.max(40, ...levels) + 2) / 20) * 20;
  const name = (band) => (band >= 1000 ? `${band / 1000}k` : band);
  legend(figure, [["bar", "Last reading, Z-weighted"], hasMeans && ["mean", `Leq of ${length(average.measured_s)}`]]);
  plot(find(".chart", figure), {
    label: "Unweighted level in each one-third-octave band",
    unit: "Hz",
    domain: [0, bands.length || 1],
    range: [Math.max(0, high - 100), high],
    ticks: bands.map((band, index) => [index + 0.5, name(band)]).filter((_, index) => index % 3 === 1),
    empty: !levels.length && "No band levels",
    readings: bands.map((band, index) => ({
      at: index + 0.5,
      text: `${band} Hz: ${decibels(latest[band])} dB` + (hasMeans ? `, Leq ${decibels(means[band])} dB` : ""),
    })),
    marks: ({ x, y, bottom }) => {
      const each = (source, shape) =>
        bands.map((band, at) => (source[band] == null ? "" : shape(x(at + 0.1), x(at + 0.9), y(source[band])))).join("");
      return [
        svg("path", { class: "bar", d: each(latest, (left, right, top) => `M${left} ${bottom}V${top}H${right}V${bottom}`) }),
        svg("path", { class: "mean", d: each(means, (left, right, top) => `M${left} ${top}H${right}`) }),
      ];
    },
  });
}

export function drawLevels(answer) {
  const figure = find("#levels");
  const chart = { ...NOTHING, ...answer };
  const { points, excluded } = chart;
  const clipped = points.filter((point) => point.overload);
  const peaks = points.filter((point) => point.LAFmax != null);
  legend(figure, [
    ["line", "LAeq"],
    peaks.length && ["peak", "LAFmax"],
    excluded.length && ["excluded", "Excluded"],
    clipped.length && ["clipped", "Overload"],
  ]);
  const caption = points.length
    ? `Each step is ${length(Math.max(chart.axis.step_s, chart.row_s))}. LAeq ${decibels(chart.LAeq)} dB; ` +
      `${Math.floor(100 * chart.coverage + 0.5)} % of this time was measured.`
    : "";
  setText(find("figcaption", figure), caption);
  plot(find(".chart", figure), {
    ...timeAxis(chart),
    label: `Sound level against time. ${caption}`,
    range: levelRange(points.flatMap((point) => [point.LAeq, point.LAFmax]), 20),
    empty: !points.length && (chart.problem ?? "Nothing is stored for this time"),
    readings: points.map(levelReading),
    marks: (scales) => levelMarks(chart, scales),
  });
}

export const levelReading = (point) => ({
  at: middle(point),
  text: `${point.clock}  LAeq ${decibels(point.LAeq)}${point.LAFmax == null ? "" : `, LAFmax ${decibels(point.LAFmax)}`} dB`,
});

export function levelMarks({ points, excluded }, scales) {
  const { y, top } = scales;
  const shapes = (kind, boxes) => svg("path", { class: kind, d: boxes.join("") });
  const peaks = points.filter((point) => point.LAFmax != null);
  const clipped = points.filter((point) => point.overload);
  return [
    shapes("excluded", excluded.map(([start, end]) => band(scales, start, end))),
    shapes("peak", peaks.map((point) => band(scales, point.start, point.end, y(point.LAFmax), y(point.LAeq)))),
    shapes("clipped", clipped.map((point) => band(scales, point.start, point.end, top - 4, top + 2))),
    svg("path", { class: "line", d: stepLine(points, "LAeq", scales) }),
  ];
}

export function drawLimit(answer) {
  const figure = find("#limit");
  const chart = { ...NOTHING, limits: [], ...answer };
  const { points, limits } = chart;
  const sliding = chart.kind === "sliding";
  const metric = metricName(chart.rule?.split("/").pop() ?? "");
  const statuses = ["exceeded", "suspected", "within", "inconclusive"].filter((status) => points.some((p) => p.status === status));
  legend(figure, [...(sliding ? [["line", metric]] : statuses.map((status) => [`dot ${status}`, status])), ["limit", "Limit"]]);
  const caption = chart.kind ? (sliding ? slidingCaption(chart, metric) : VERDICTS_CAPTION) : "";
  setText(find("figcaption", figure), caption);
  plot(find(".chart", figure), {
    ...timeAxis(chart),
    label: `${metric} against its limit. ${caption}`,
    range: levelRange([...points, ...limits].flatMap((point) => [point.value, point.limit]), 15),
    empty: !points.length && (chart.problem ?? whyEmpty(chart)),
    readings: points.map((point) => ({
      at: middle(point),
      text: `${point.clock}  ${point.shown} dB, limit ${point.limit ?? "none"}`,
    })),
    marks: (scales) => (sliding ? slidingMarks(chart, scales) : verdictMarks(points, scales)),
  });
}

const VERDICTS_CAPTION =
  "Each mark is a verdict beside its own limit: the latest, the worst of each hour, and those on single sounds.";

function slidingCaption(chart, metric) {
  const step = length(chart.axis.step_s);
  const quantity = chart.window_s
    ? `${chart.median ? "Median of the " : ""}${metric} over a sliding ${length(chart.window_s)}, at the worst moment of each ${step}`
    : `The highest ${metric} of each ${step}`;
  const projected = chart.correction_db ? `, projected to the receiver (${decibels(chart.correction_db)} dB)` : "";
  const blank = chart.window_s ? " Blank where too little of the window counts." : "";
  const changes = chart.window_s && new Set(chart.limits.map(({ limit }) => limit)).size > 1;
  const steps = changes ? " The line steps with the limit, as each second counts against that of its own time." : "";
  return `${quantity}${projected}.${blank}${steps}`;
}

function whyEmpty({ kind, limits, window_s }) {
  if (kind !== "sliding") return "No verdict in this time has a level";
  if (!limits.length) return "The limit was not in force in this time";
  return window_s ? `Too little of a ${length(window_s)} window was measured` : "Nothing was measured";
}

function slidingMarks({ points, limits }, scales) {
  const { x, y } = scales;
  const over = points
    .filter((point) => point.value > point.limit)
    .map((point) => `M${x(point.start)} ${y(point.value)}H${x(point.end)}V${y(point.limit)}H${x(point.start)}z`);
  return [
    svg("path", { class: "over", d: over.join("") }),
    svg("path", { class: "line", d: stepLine(points, "value", scales) }),
    svg("path", { class: "limit", d: stepLine(limits, "limit", scales) }),
  ];
}

function verdictMarks(points, { x, y }) {
  const limits = points.filter((point) => point.limit != null).map((point) => `M${x(point.end) - 7} ${y(point.limit)}h14`);
  return [
    svg("path", { class: "limit short", d: limits.join("") }),
    ...points.map((point) => svg("circle", { class: `dot ${point.status}`, cx: x(point.end), cy: y(point.value), r: 4 })),
  ];
}
