// Outages, ideal lots and revised lots on one time axis. A bar is as wide as its lot runs.

import { now } from "./clock.js";
import { button, element } from "./dom.js";
import { DAY, amount, date } from "./format.js";

const CYCLES_SHOWN = 16, MOST_CYCLES_SHOWN = 60, FULL_WIDTH = 700;
const MOST_OUTAGE_LANES = 6;
const LEFT = 62, LANE = 30, BAR = 18, AXIS = 26;
const LEGEND = { outage: "Outage", ideal: "Ideal lot", "on-time": "On time", late: "Late", cut: "Cut", dropped: "Dropped" };

// Where the reader has moved to, so that a redraw does not take them back.
let moved = {};

export function timeline(chain, schedule, outages, width) {
  const { ideal, recovery } = chain;
  const today = Math.floor((now() - Date.parse(ideal.schedule_start)) / (ideal.cycle_days * DAY));
  const wanted = Math.min(MOST_CYCLES_SHOWN, Math.max(CYCLES_SHOWN, recovery ? recovery.last_cycle - recovery.first_cycle + 4 : 0));
  const span = Math.max(4, Math.round(wanted * Math.min(1, width / FULL_WIDTH)));
  const aroundToday = today - Math.floor(span / 4);
  const atRecovery = recovery && recovery.first_cycle - 1;
  // Outages in the paper's form have no dates, so today means nothing to them.
  const opening = chain.form === "paper" && recovery ? atRecovery : aroundToday;

  const view = element("div");
  const key = JSON.stringify([chain.chain_id, chain.chain_revision]);
  let first;
  const show = cycle => {
    first = Math.max(0, cycle);
    view.replaceChildren(...chart(schedule, outages, first, first + span, width));
  };
  const step = (label, target) => button(label, () => {
    show(target());
    moved = { key, first };
  });
  show(moved.key === key ? moved.first : opening);
  return [
    element("div", { class: "steps" },
      step("Earlier", () => first - Math.ceil(span / 2)),
      chain.form !== "paper" && step("Today", () => aroundToday),
      step("Later", () => first + Math.ceil(span / 2)),
      recovery && step("Recovery", () => atRecovery)),
    view,
  ];
}

function chart(schedule, outages, first, end, width) {
  const { ideal } = schedule;
  const revised = new Map(schedule.cycles.map(cycle => [cycle.cycle, cycle]));
  const idealStart = number => Date.parse(ideal.schedule_start) + number * ideal.cycle_days * DAY;

  const [from, to] = [idealStart(first), idealStart(end)];
  const x = time => LEFT + ((width - LEFT - 4) * (Math.min(Math.max(time, from), to) - from)) / (to - from);
  const bar = (y, start, stop, mark, label, height = BAR) =>
    element("rect", { class: mark, x: x(start), y, width: Math.max(2, x(stop) - x(start)), height, rx: 2 },
      element("title", {}, label));

  const lanes = outageLanes(outages, from, to);
  const lotsTop = lanes.length * LANE;
  const bottom = lotsTop + 2 * LANE;
  const parts = axis(from, to, x, bottom, width);

  lanes.forEach((lane, index) => {
    for (const outage of lane) {
      const [start, stop] = [Date.parse(outage.started_at), Date.parse(outage.ends_at)];
      const label = `${outage.outage_id}: ${outage.materials.join(", ")}, ${date(start)} to ${date(stop)}`;
      parts.push(bar(0, start, stop, "mark-outage shade", label, bottom), bar(index * LANE + 4, start, stop, "mark-outage", label));
    }
  });
  for (let number = first; number < end; number++) {
    const start = idealStart(number), stop = start + ideal.run_days * DAY;
    const label = (units, time) => `Cycle ${number}: ${amount(units)} units, from ${date(time)}`;
    const lot = revised.get(number) ?? { starts_at: start, ends_at: stop, production: ideal.production, delay_years: 0 };
    const mark = lot.production < ideal.production ? "mark-cut" : lot.delay_years > 0 ? "mark-late" : "mark-on-time";
    // A dropped lot is marked where it would have run. Its own start only marks the end of the outage.
    const [lotStart, lotStop] = lot.production ? [+new Date(lot.starts_at), +new Date(lot.ends_at)] : [start, stop];
    parts.push(bar(lotsTop + 4, start, stop, "mark-ideal", label(ideal.production, start)));
    if (lotStart >= to) continue;
    parts.push(lot.production
      ? bar(lotsTop + LANE + 4, lotStart, lotStop, mark, label(lot.production, lotStart))
      : bar(lotsTop + LANE + 4 + BAR / 2, lotStart, lotStop, "mark-dropped", `Cycle ${number}: dropped`, 2));
  }
  for (const [name, top] of [["Outages", 0], ["Ideal", lotsTop], ["Revised", lotsTop + LANE]]) {
    parts.push(element("text", { x: 0, y: top + 17 }, name));
  }
  const showsNow = from < now() && now() < to;
  if (showsNow) parts.push(element("line", { class: "now", x1: x(now()), x2: x(now()), y1: 0, y2: bottom }));

  const description = `Cycles ${first} to ${end - 1}, from ${date(from)} to ${date(to)}`;
  return [
    element("svg", { class: "timeline", width, height: bottom + AXIS, role: "img", "aria-label": description }, parts),
    element("ul", { class: "legend quiet" },
      Object.entries(LEGEND).map(([mark, name]) => element("li", { class: `mark-${mark}` }, name))),
    element("p", { class: "quiet" }, `${description}.${showsNow ? " The dashed line is now." : ""}`),
  ];
}

function outageLanes(outages, from, to) {
  const lanes = [[]];
  for (const outage of outages) {
    const start = Date.parse(outage.started_at);
    if (outage.status === "cancelled" || start > to || Date.parse(outage.ends_at) < from) continue;
    const free = lanes.find(lane => !lane.length || Date.parse(lane.at(-1).ends_at) <= start);
    if (free || lanes.length === MOST_OUTAGE_LANES) (free ?? lanes.at(-1)).push(outage);
    else lanes.push([outage]);
  }
  return lanes;
}

function axis(from, to, x, bottom, width) {
  const step = Math.ceil((to - from) / DAY / (width / 95)) * DAY;
  const parts = [];
  for (let time = Math.ceil(from / DAY) * DAY; x(time) < width - 25; time += step) {
    parts.push(
      element("line", { x1: x(time), x2: x(time), y1: 0, y2: bottom + 4 }),
      element("text", { x: x(time), y: bottom + 18, "text-anchor": "middle" }, date(time, false)),
    );
  }
  return parts;
}
