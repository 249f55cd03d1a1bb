export const DAYS_PER_YEAR = 365;
export const DAY = 86_400_000;

export const amount = value =>
  value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 10 ? 1 : 0 });

export const days = years => `${(years * DAYS_PER_YEAR).toFixed(1)} days`;

export const count = (number, noun) => `${amount(number)} ${noun}${number === 1 ? "" : "s"}`;

export const date = (time, withYear = true) =>
  new Date(time).toLocaleDateString("en-GB", {
    day: "numeric", month: "short", year: withYear ? "numeric" : undefined, timeZone: "UTC",
  });
