// Times come with the station's offset and are shown as they come, whatever the browser's zone.

// Halves round up, as in reports.
export const decibels = (level) => (level == null ? "–" : (Math.round(Math.round(level * 100) / 10) / 10).toFixed(1));

// A recording of unknown date counts from 1970, and its times are shown as time since it began.
export const isDated = (time) => time >= "1971";

export const clock = (time) => (isDated(time) ? time : new Date(time).toISOString()).slice(11, 19);

export const moment = (time, now = "") =>
  !isDated(time) || time.slice(0, 10) === now.slice(0, 10) ? clock(time) : `${time.slice(0, 10)} ${clock(time)}`;

export const secondsBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / 1000;

export function length(seconds) {
  if (seconds % 3600 === 0) return `${seconds / 3600} h`;
  return seconds % 60 === 0 ? `${seconds / 60} min` : `${+seconds.toFixed(1)} s`;
}

export function age(seconds) {
  const units = [["days", 86400], ["hours", 3600], ["minutes", 60]];
  const [name, size] = units.find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${name}`;
}

export const spaced = (word) => word.replaceAll("_", " ");

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const metricName = (metric) =>
  metric.replace("Ladj_ave_max", "Average maximum").replace(/^(third_)?octave_([\d.]+)$/, (_, third, hz) => `${hz} Hz ${third ? "⅓ " : ""}octave`);
