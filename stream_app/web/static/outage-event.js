// Turns what a planner has entered into an outage event.

import { now } from "./clock.js";
import { DAYS_PER_YEAR, isoDay, shortened } from "./format.js";

// Not crypto.randomUUID, which a page served over plain HTTP lacks.
export const randomHex = bytes =>
  [...crypto.getRandomValues(new Uint8Array(bytes))].map(byte => byte.toString(16).padStart(2, "0")).join("");

export function subject({ supplier, material, source_id: source, line_id: line }) {
  const sources = source ?? [material, supplier].filter(Boolean).join(" from ");
  return [sources, line && `Line ${line}`].filter(Boolean).join(" with ");
}

// `suffix` stays the same while a form is open, so that sending it again revises the outage and adds no second one.
export function report(target, entered, suffix) {
  const timing = target.isPaperForm
    ? { duration_years: entered.days / DAYS_PER_YEAR, cycles_since_previous: Number(entered.cycles) }
    : { started_at: entered.start, ends_at: entered.end || undefined, reported_at: new Date(now()).toISOString() };
  return {
    ...addressed(target, entered),
    outage_id: entered.outage_id?.trim() || `${shortened(entered.name, 40)}-${suffix}`,
    [entered.field]: entered.name,
    ...timing,
    ends_at_latest: entered.latest || undefined,
    ...capacity(entered),
  };
}

// A revision replaces its outage whole, so it repeats all that it does not change.
export function revision(target, outage, status, entered) {
  const named = Object.fromEntries(["supplier", "material", "source_id", "line_id"].map(field => [field, outage[field] ?? undefined]));
  const event = { ...addressed(target, entered), outage_id: outage.outage_id, status, reported_at: notBefore(outage.reported_at) };
  // A chain refuses a name that it has since dropped, and a cancellation can do without.
  if (status === "cancelled") return outage.materials?.length === 0 && !entered.everywhere ? event : { ...event, ...named };
  const isBackNow = status === "resolved" && entered.end === isoDay(now());
  const end = isBackNow ? new Date(now()).toISOString() : entered.end;
  return {
    ...event,
    ...named,
    started_at: outage.started_at,
    ends_at: (isBackNow ? now() <= Date.parse(outage.started_at) : end <= isoDay(outage.started_at)) ? outage.started_at : end,
    ends_at_latest: entered.latest || undefined,
    capacity_left: outage.capacity_left || undefined,
    ...capacity(entered),
  };
}

// With no chain_id, an event reaches every chain and network that buys from its supplier.
const addressed = (target, { everywhere }) =>
  ({ event_id: `dashboard-${randomHex(8)}`, chain_id: everywhere ? undefined : target.chainId });

const capacity = ({ percent }) => (percent === undefined ? {} : { capacity_left: percent / 100 || undefined });

// The newest report wins, and the last one may have come from a clock that is ahead of ours.
const notBefore = reportedAt => (Date.parse(reportedAt) >= now() ? reportedAt : new Date(now()).toISOString());
