// The time of day. A report's time closes a plan's past for good, so the worker's clock overrules one that is wrong.

const TOLERANCE = 60_000;
let offset = 0;

export function setClock(workersDate) {
  const difference = Date.parse(workersDate) - Date.now();
  if (!Number.isNaN(difference)) offset = Math.abs(difference) > TOLERANCE ? difference : 0;
}

export const now = () => Date.now() + offset;

export const thisHour = () => Math.floor(now() / 3_600_000);
