// A spectrogram: levels as colours, against time and frequency.

import { html, svg } from "./dom.js";

const SHADES = 12;
const LINES_HZ = [31.5, 125, 500, 2000, 8000];

// For `plot`, whose range is then in octaves.
export const frequencyAxis = (lowHz, highHz) => ({
  range: [Math.log2(lowHz), Math.log2(highHz)],
  scale: {
    name: "Hz",
    lines: LINES_HZ.filter((hz) => hz > lowHz).map((hz) => [Math.log2(hz), hz < 1000 ? `${Math.floor(hz)}` : `${hz / 1000}k`]),
  },
});

// Each column is {start, end, bands}, with its bands from the lowest up. One path holds all cells of a shade.
export function heatMarks(columns, [lowDb, highDb], { x, top, bottom }) {
  const paths = Array.from({ length: SHADES }, () => []);
  for (const { start, end, bands } of columns) {
    const [left, right, height] = [x(start), Math.max(x(end), x(start) + 1), (bottom - top) / bands.length];
    bands.forEach((level, row) => {
      if (level == null) return;
      const shade = Math.min(SHADES - 1, Math.max(0, Math.floor((SHADES * (level - lowDb)) / (highDb - lowDb))));
      const [lower, upper] = [row, row + 1].map((edge) => Math.round(bottom - edge * height));
      paths[shade].push(`M${left} ${lower}V${upper}H${right}V${lower}z`);
    });
  }
  return paths.map((cells, shade) => svg("path", { class: `heat heat-${shade}`, d: cells.join("") }));
}

export const heatKey = ([lowDb, highDb]) =>
  html("span", "ramp", `${lowDb}`, Array.from({ length: SHADES }, (_, shade) => html("i", `heat-${shade}`)), `${highDb} dB`);
