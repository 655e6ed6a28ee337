// The charts of the history: levels with what happened, the spectrogram, and the weather.

import { levelMarks, levelReading, middle, timeAxis } from "./charts.js";
import { find, svg } from "./dom.js";
import { decibels, length } from "./format.js";
import { frequencyAxis, heatKey, heatMarks } from "./heat.js";
import { band, legend, levelRange, plot, stepLine } from "./plot.js";

const HALF_BAND = 2 ** (1 / 6);
const DAY_S = 86400;

export function drawCourse(chart, choosing) {
  const figure = find("#levels");
  const { axis, points, spans, peaks } = chart;
  const episodes = chart.episodes ?? [];
  const excluded = spans.filter(({ label }) => !label).map(({ start, end }) => [start, end]);
  const named = spans.filter(({ label }) => label);
  const moments = [...new Set([chart.mark, ...chart.complaints.map(({ at }) => at)])].filter((at) => at >= axis.start && at <= axis.end && at);
  const has = (outcome) => episodes.some((episode) => episode.outcome === outcome);
  legend(figure, [
    ["line", `LAeq of each ${axis.step_s === DAY_S ? "day" : length(axis.step_s)}`],
    points.some((point) => point.LAFmax != null) && ["peak", "LAFmax"],
    peaks.length && ["sound", peaks.length < chart.event_count ? `The ${peaks.length} loudest sounds` : "Sounds"],
    has("exceeded") && ["episode exceeded", "Exceeded"],
    has("suspected") && ["episode suspected", "Suspected"],
    excluded.length && ["excluded", "Excluded"],
    named.length && ["named", "Named"],
    points.some((point) => point.overload) && ["clipped", "Overload"],
    moments.length && ["moment", chart.complaints.length ? "Complaint" : "Time asked"],
  ]);
  plot(find(".chart", figure), {
    ...timeAxis(chart),
    ...choosing,
    label: `Sound level against time. ${chart.sentence}`,
    range: levelRange([...points.flatMap((point) => [point.LAeq, point.LAFmax]), ...peaks.map(({ level }) => level)], 20),
    empty: !points.length && chart.sentence,
    readings: points.map(levelReading),
    marks: (scales) => {
      const { x, y, top, bottom } = scales;
      return [
        ...episodes.flatMap(({ start, end, outcome }) => [
          svg("path", { class: `episode wash ${outcome}`, d: band(scales, start, end) }),
          svg("path", { class: `episode ${outcome}`, d: band(scales, start, end, top - 5, top) }),
        ]),
        ...levelMarks({ points, excluded }, scales),
        svg("path", { class: "named", d: named.map(({ start, end }) => band(scales, start, end, bottom - 5, bottom)).join("") }),
        svg("path", { class: "sound", d: peaks.map(({ at, level }) => `M${x(at)} ${y(level)}h0`).join("") }),
        svg("path", { class: "moment", d: moments.map((at) => `M${x(at)} ${top - 6}V${bottom}`).join("") }),
      ];
    },
  });
}

export function drawBands(chart, choosing) {
  const figure = find("#bands");
  const columns = chart.points.filter(({ bands }) => bands.some((level) => level != null));
  const levels = columns.flatMap(({ bands }) => bands.filter((level) => level != null)).sort((one, other) => one - other);
  const highDb = 5 * Math.ceil((levels.at(-1) ?? 60) / 5);
  const shadesDb = [Math.min(highDb - 30, 5 * Math.floor((levels[levels.length >> 5] ?? 0) / 5)), highDb];
  find(".legend", figure).replaceChildren(columns.length ? heatKey(shadesDb) : "");
  const strongest = ({ bands }) => bands.indexOf(Math.max(...bands));
  plot(find(".chart", figure), {
    ...timeAxis(chart),
    ...choosing,
    ...frequencyAxis(chart.bands[0] / HALF_BAND, chart.bands.at(-1) * HALF_BAND),
    label: "Unweighted one-third-octave levels against time",
    empty: !columns.length && (chart.axis.step_s === DAY_S ? "Zoom in to see the spectrogram" : "No band levels"),
    readings: columns.map((point) => ({
      at: middle(point),
      text: `${point.clock}  strongest: ${chart.bands[strongest(point)]} Hz, ${point.bands[strongest(point)]} dB`,
    })),
    marks: (scales) => heatMarks(columns, shadesDb, scales),
  });
}

export function drawWeather(chart, choosing) {
  const figure = find("#weather");
  const { weather } = chart;
  figure.hidden = !weather.length;
  const rainy = weather.filter(({ rain }) => rain);
  const highMph = 10 * Math.ceil(Math.max(1, ...weather.flatMap(({ wind, gust }) => [wind, gust])) / 10);
  legend(figure, [["line", "Wind"], weather.some(({ gust }) => gust != null) && ["mean", "Gusts"], rainy.length && ["peak", "Rain"]]);
  plot(find(".chart", figure), {
    ...timeAxis(chart),
    ...choosing,
    label: "The strongest wind of each step, and rain",
    range: [0, highMph],
    scale: { name: "mph", lines: [0, highMph / 2, highMph].map((mph) => [mph, `${mph}`]) },
    readings: weather.map((point) => ({
      at: middle(point),
      text: `${point.clock}  wind ${decibels(point.wind)}, gusts ${decibels(point.gust)} mph${point.rain ? ", rain" : ""}`,
    })),
    marks: (scales) => [
      svg("path", { class: "peak", d: rainy.map(({ start, end }) => band(scales, start, end)).join("") }),
      svg("path", { class: "mean thin", d: stepLine(weather, "gust", scales) }),
      svg("path", { class: "line", d: stepLine(weather, "wind", scales) }),
    ],
  });
}
