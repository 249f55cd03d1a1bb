import { now } from "./clock.js";

export const DAYS_PER_YEAR = 365;
export const DAY = 86_400_000;

// A network may count in tonnes, where 0.004 is not nothing.
export const amount = value => value.toLocaleString("en",
  Math.abs(value) < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: Math.abs(value) < 10 ? 1 : 0 });

export const quantity = value => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1 ? 6 : 2 });

export const percent = share => share.toLocaleString("en", { style: "percent", maximumSignificantDigits: 2 });

export const compact = value => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

export const days = years => `${(years * DAYS_PER_YEAR).toFixed(1)} days`;

export const count = (number, noun) => `${amount(number)} ${noun}${number === 1 ? "" : "s"}`;

// Dates are shown in the zone of the network on the page, and else in UTC.
let clockFace;

export function setZone(timeZone) {
  const numeric = Object.fromEntries(["year", "month", "day", "hour", "minute", "second"].map(part => [part, "numeric"]));
  clockFace = timeZone ? new Intl.DateTimeFormat("en", { ...numeric, hourCycle: "h23", timeZone }) : undefined;
}

// The Date whose UTC fields are what the local clock shows. A date alone is local already.
function local(time) {
  const moment = new Date(time);
  if (!clockFace || (typeof time === "string" && !time.includes("T"))) return moment;
  const shown = Object.fromEntries(clockFace.formatToParts(moment).map(({ type, value }) => [type, Number(value)]));
  return new Date(Date.UTC(shown.year, shown.month - 1, shown.day, shown.hour, shown.minute, shown.second, moment.getUTCMilliseconds()));
}

// At the same time by the local clock, whatever that has done in between.
export function daysLater(start, days) {
  const moment = start + days * DAY;
  return moment + (local(start) - start) - (local(moment) - moment);
}

export const date = (time, withYear = true) =>
  local(time).toLocaleDateString("en-GB", {
    day: "numeric", month: "short", year: withYear ? "numeric" : undefined, timeZone: "UTC",
  });

export const isoDay = (time, laterBy = 0) => new Date(+local(time) + laterBy * DAY).toISOString().slice(0, 10);

const year = time => local(time).getUTCFullYear();

// With the year only if it is not this one.
export const shortDate = time => date(time, year(time) !== year(now()));

// By its first and last day. Like every end in the API, `end` itself is not part of it.
export function during(start, end) {
  const [first, last] = [start, Math.max(new Date(start), new Date(end) - 1)].map(time => isoDay(time));
  if (first === last) return shortDate(first);
  if (first.slice(0, 7) === last.slice(0, 7)) return `${Number(first.slice(8))} to ${shortDate(last)}`;
  return `${year(first) === year(last) ? date(first, false) : shortDate(first)} to ${shortDate(last)}`;
}

const daysAhead = time => Math.floor(local(time) / DAY) - Math.floor(local(now()) / DAY);

// Nothing for a day that is still to come.
export const ago = time => (daysAhead(time) > 0 ? undefined : ["today", "yesterday"][-daysAhead(time)] ?? `${-daysAhead(time)} days ago`);

export function fromToday(start, end) {
  if (new Date(end) <= now()) return "over";
  const ahead = daysAhead(start);
  return ahead <= 0 ? "now" : ahead === 1 ? "tomorrow" : `in ${ahead} days`;
}

// In the middle, as part numbers tend to differ at their ends.
export function shortened(text, length) {
  const letters = [...text];
  const half = Math.floor((length - 1) / 2);
  return letters.length > length ? [...letters.slice(0, length - 1 - half), "…", ...letters.slice(-half)].join("") : text;
}
