import { now } from "./clock.js";

export const DAYS_PER_YEAR = 365;
export const DAY = 86_400_000;

// A network may count in tonnes, where 0.004 is not nothing.
export const amount = value => value.toLocaleString("en",
  Math.abs(value) < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: Math.abs(value) < 10 ? 1 : 0 });

export const quantity = value => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1 ? 6 : 2 });

export const compact = value => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

export const days = years => `${(years * DAYS_PER_YEAR).toFixed(1)} days`;

export const count = (number, noun) => `${amount(number)} ${noun}${number === 1 ? "" : "s"}`;

export const date = (time, withYear = true) =>
  new Date(time).toLocaleDateString("en-GB", {
    day: "numeric", month: "short", year: withYear ? "numeric" : undefined, timeZone: "UTC",
  });

export const isoDay = time => new Date(time).toISOString().slice(0, 10);

// With the year only if it is not this one.
export const shortDate = time => date(time, new Date(time).getUTCFullYear() !== new Date(now()).getUTCFullYear());

// By its first and last day. Like every end in the API, `end` itself is not part of it.
export function during(start, end) {
  const [first, last] = [new Date(start), new Date(Math.max(new Date(start), new Date(end) - 1))];
  if (isoDay(first) === isoDay(last)) return shortDate(first);
  if (isoDay(first).slice(0, 7) === isoDay(last).slice(0, 7)) return `${first.getUTCDate()} to ${shortDate(last)}`;
  return `${first.getUTCFullYear() === last.getUTCFullYear() ? date(first, false) : shortDate(first)} to ${shortDate(last)}`;
}

export function fromToday(start, end) {
  if (new Date(end) <= now()) return "over";
  const ahead = Math.floor(new Date(start) / DAY) - Math.floor(now() / DAY);
  return ahead <= 0 ? "now" : ahead === 1 ? "tomorrow" : `in ${ahead} days`;
}

// In the middle, as part numbers tend to differ at their ends.
export function shortened(text, length) {
  const letters = [...text];
  const half = Math.floor((length - 1) / 2);
  return letters.length > length ? [...letters.slice(0, length - 1 - half), "…", ...letters.slice(-half)].join("") : text;
}
