// One item's stock over the plan, against its safety stock, with the outages that lead to it shaded.

import { now } from "./clock.js";
import { element, tag } from "./dom.js";
import { DAY, amount, compact, date, daysLater, during, shortDate } from "./format.js";
import { subject } from "./outage-event.js";

const WIDTH = 330, HEIGHT = 140, LEFT = 38, RIGHT = WIDTH - 4, TOP = 14, BOTTOM = HEIGHT - 20;
const HEADROOM = 8, MOST_DATES = 4;
const ARROWS = { ArrowLeft: -1, ArrowRight: 1 };
const STATES = { short: ["Short", "red"], below_safety_stock: ["Low", "amber"], fine: ["Covered", "green"] };

export function stockChart(item, { outages, at }) {
  const start = Date.parse(item.as_of), length = item.period_days * DAY, periods = item.stock.length;
  const time = period => daysLater(start, period * item.period_days);
  const firstAhead = Math.min(Math.max(Math.floor((Date.parse(at) - start) / length), 0), periods - 1);
  // The stock of an item that is made to order is a flat line. What an outage does to it shows in its supply.
  const keepsStock = item.safety_stock > 0 || item.opening_stock > 0 || (item.highest ?? item.stock).some(units => units > 0);
  const levels = [item.opening_stock, ...item.stock];
  const highest = Math.max(...(keepsStock ? levels : item.arriving), ...(item.highest ?? []), item.safety_stock) || 1;
  const x = moment => LEFT + (RIGHT - LEFT) * Math.min(Math.max((moment - start) / (periods * length), 0), 1);
  const y = units => BOTTOM - ((BOTTOM - TOP - HEADROOM) * units) / highest;
  const scale = { x, y, time, periods };

  const caption = keepsStock ? outlook(item, firstAhead, time) : "Keeps no stock. The bars show its supply.";
  const reading = element("p", { class: "quiet", "aria-live": "polite" }, caption);
  const cursor = element("line", { class: "cursor", y1: TOP, y2: BOTTOM, visibility: "hidden" });
  let pointedAt = firstAhead;
  function point(period) {
    pointedAt = Math.min(Math.max(period, 0), periods - 1);
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, x(time(pointedAt + (keepsStock ? 1 : 0.5))));
    cursor.setAttribute("visibility", "visible");
    const [arriving, leaving, left] = [item.arriving, item.leaving, item.stock].map(units => amount(units[pointedAt]));
    reading.textContent = `${during(time(pointedAt), time(pointedAt + 1))}: ${arriving} in, ${leaving} out, ${left} left${range(item, pointedAt)}`;
  }
  function leave() {
    cursor.setAttribute("visibility", "hidden");
    reading.textContent = caption;
  }

  const chart = element("svg", {
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", tabindex: 0, "data-key": item.item,
    "aria-label": `${item.item}. ${caption} The arrow keys read each period.`,
    pointerleave: leave,
    blur: leave,
    pointermove: ({ clientX }) => {
      const box = chart.getBoundingClientRect();
      point(Math.floor((periods * (((clientX - box.left) * WIDTH) / box.width - LEFT)) / (RIGHT - LEFT)));
    },
    keydown: ({ key }) => key in ARROWS && point(pointedAt + ARROWS[key]),
  },
  keepsStock ? stockLines(levels, item, scale) : supplyBars(item.arriving, scale),
  outages.filter(outage => item.outage_ids.includes(outage.outage_id)).map(outage => shade(outage, scale)),
  axes(highest, scale), today(scale), cursor);
  return element("figure", {},
    element("figcaption", {}, element("h3", {}, item.item, " ", item.state in STATES && tag(...STATES[item.state])), reading), chart);
}

const range = ({ lowest, highest }, period) =>
  (lowest && lowest[period] < highest[period] ? ` (${amount(lowest[period])} to ${amount(highest[period])})` : "");

function outlook({ stock, safety_stock: safety }, firstAhead, time) {
  const ahead = stock.slice(firstAhead), lowest = Math.min(...ahead);
  const by = shortDate(time(firstAhead + ahead.indexOf(lowest) + 1) - 1);
  if (!safety) return `No safety stock. It holds up to ${amount(Math.max(...ahead))}.`;
  if (lowest >= safety * (1 - 1e-6)) return `Keeps its safety stock of ${amount(safety)}.`;
  return `${lowest ? `Falls to ${amount(lowest)}` : "Runs out"} by ${by}. Safety stock: ${amount(safety)}.`;
}

function shade(outage, { x }) {
  const [from, to] = [outage.started_at, outage.ends_at].map(moment => x(Date.parse(moment)));
  return element("rect", { class: "shade", x: from, width: to - from, y: TOP, height: BOTTOM - TOP },
    element("title", {}, `${subject(outage)}, ${during(outage.started_at, outage.ends_at)}`));
}

// The area of the stock is opaque, and so covers the band of the safety stock wherever that is met.
function stockLines(levels, { safety_stock: safety, lowest, highest }, { x, y, time }) {
  const points = stock => [levels[0], ...stock].map((units, period) => `${x(time(period)).toFixed(1)},${y(units).toFixed(1)}`);
  const line = `M${points(levels.slice(1)).join("L")}`;
  return [
    element("rect", { class: "low", x: LEFT, width: RIGHT - LEFT, y: y(safety), height: BOTTOM - y(safety) }),
    element("path", { class: "area", d: `${line}V${BOTTOM}H${LEFT}Z` }),
    lowest && element("path", { class: "band", d: `M${[...points(highest), ...points(lowest).reverse()].join("L")}Z` }),
    safety > 0 && element("line", { class: "safety", x1: LEFT, x2: RIGHT, y1: y(safety), y2: y(safety) }),
    element("path", { class: "level", d: line }),
  ];
}

function supplyBars(arriving, { x, y, time }) {
  const bar = (units, period) => `M${x(time(period + 0.1))},${BOTTOM}V${y(units)}H${x(time(period + 0.9))}V${BOTTOM}Z`;
  return element("path", { class: "bars", d: arriving.map(bar).join("") });
}

function axes(highest, { x, y, time, periods }) {
  const step = Math.ceil(periods / MOST_DATES);
  const dated = Array.from({ length: Math.ceil(periods / step) }, (_, index) => time(index * step));
  return [
    element("line", { x1: LEFT, x2: RIGHT, y1: BOTTOM, y2: BOTTOM }),
    [0, highest].map(units => element("text", { x: LEFT - 5, y: y(units) + 4, "text-anchor": "end" }, compact(units))),
    dated.map(moment => [
      element("line", { x1: x(moment), x2: x(moment), y1: BOTTOM, y2: BOTTOM + 4 }),
      element("text", { x: x(moment), y: HEIGHT - 4, "text-anchor": "middle" }, date(moment, false)),
    ]),
  ];
}

const today = ({ x, time, periods }) => time(0) <= now() && now() < time(periods) && [
  element("line", { class: "now", x1: x(now()), x2: x(now()), y1: TOP - 2, y2: BOTTOM }),
  element("text", { x: Math.min(Math.max(x(now()), LEFT + 14), RIGHT - 14), y: TOP - 5, "text-anchor": "middle" }, "today"),
];
