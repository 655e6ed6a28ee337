// One week beside the week before.

import { get } from "./asking.js";
import { find, html, link, setText, svg } from "./dom.js";
import { decibels } from "./format.js";
import { legend, levelRange, plot, stepLine } from "./plot.js";

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const section = find("#weeks");

function show({ weeks }) {
  const [later, earlier] = weeks;
  const hours = weeks.flatMap((week) => week.hours);
  const at = (week, hour) => decibels(week.hours.find(({ start, end }) => start <= hour && hour < end)?.LAeq);
  legend(section, [["line", later.title], ["before", earlier.title]]);
  plot(find(".chart", section), {
    label: "The LAeq of each hour in two weeks",
    domain: [0, 168],
    range: levelRange(hours.map(({ LAeq }) => LAeq), 20),
    ticks: DAYS.map((day, index) => [24 * index, day]),
    empty: !hours.length && "Nothing is stored for these weeks",
    readings: Array.from({ length: 168 }, (_, hour) => ({
      at: hour + 0.5,
      text: `${DAYS[Math.floor(hour / 24)]} ${`${hour % 24}`.padStart(2, 0)}:00  ${at(later, hour)} dB, before ${at(earlier, hour)}`,
    })),
    marks: (scales) => [
      svg("path", { class: "before", d: stepLine(earlier.hours, "LAeq", scales) }),
      svg("path", { class: "line", d: stepLine(later.hours, "LAeq", scales) }),
    ],
  });
  const dayLevel = ({ date, LAeq }) => (LAeq == null ? "–" : link(`history?from=${date}&to=${date}`, decibels(LAeq)));
  const line = (week, name) => [
    html("th", "", name, html("small", "quiet day", `${Math.round(100 * week.coverage)} % measured`)),
    ...week.days.map((day) => html("td", "number", dayLevel(day))),
    html("td", "number", html("b", "", decibels(week.LAeq))),
  ];
  find("table", section).append(
    html("thead", "", html("tr", "", html("th", "", "LAeq, dB"), [...DAYS, "Week"].map((day) => html("th", "number", day)))),
    html("tbody", "", html("tr", "", line(later, "This")), html("tr", "", line(earlier, "Before"))),
  );
}

get("weeks", { week: section.dataset.week }).then(show, (error) => setText(find(".legend", section), error.message));
