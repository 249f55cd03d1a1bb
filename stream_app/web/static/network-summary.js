// The figures and the warnings of a network's plan, or of an imagined one.

import { now } from "./clock.js";
import { button, element, figures, quiet } from "./dom.js";
import { ago, amount, count, date, during, isoDay, shortDate } from "./format.js";
import { scenarioTable } from "./network-ends.js";
import { announceDownload } from "./network-orders.js";
import { isBehind, moveOn } from "./network-updates.js";
import { overdueWarning } from "./outages.js";
import { warning, warnings } from "./warnings.js";

const MOST_PREVIEWED_ACTIONS = 5;
const money = cost => amount(Math.round(cost * 100) / 100);

export function summarySection(view) {
  const { summary, outages, hasRunOut } = view;
  const length = { 1: "day", 7: "week" }[summary.period_days];
  const periods = length ? count(summary.periods, length) : `${count(summary.periods, "period")} of ${summary.period_days} days`;
  return [
    element("p", { id: "version", class: "quiet" },
      `Today is ${date(now())} · plan version ${summary.version} · revision ${summary.chain_revision} · ${periods}, ${during(summary.as_of, summary.ends_at)}`),
    ageOfFacts(view),
    outsideHorizon(summary, hasRunOut),
    figures({
      [hasRunOut ? "Cost of shortages" : "Cost at risk"]: money(summary.cost_at_risk),
      [hasRunOut ? "Units lost" : "Units to be lost"]: amount(summary.lost_units),
      [summary.expected_extra_cost === null ? "Extra cost of outages" : "Expected extra cost"]: money(summary.expected_extra_cost ?? summary.extra_cost),
      "Open outages": amount(summary.open_outages),
    }),
    warnings(summary),
    !hasRunOut && overdueWarning(outages),
  ];
}

function ageOfFacts(view) {
  const { updated_at: updated, newest_count_at: newest, oldest_count_at: oldest } = view.summary;
  const on = time => `${shortDate(time)}${ago(time) ? ` (${ago(time)})` : ""}`;
  const counted = isoDay(newest) === isoDay(oldest)
    ? `Stock was counted on ${on(newest)}.`
    : `The last count was on ${on(newest)}, and some stock has not been counted since ${on(oldest)}.`;
  const workbook = element("a", { href: view.path("network.xlsx"), download: "", click: announceDownload }, "Download the network as a workbook");
  return element("div", { id: "facts", class: isBehind(view) ? "facts warning" : "facts" },
    element("p", {}, `The facts are of ${on(updated)}. ${counted} `, workbook),
    isBehind(view) && button("Move on to today", () => moveOn(view), { class: "main" }));
}

function outsideHorizon({ as_of: start, ends_at: end }, hasRunOut) {
  if (hasRunOut) {
    return warning(`Today is after this plan's last day, ${date(Date.parse(end) - 1)}, so the whole plan is shown. ` +
      "New reports change nothing until the network is published again, with a new as_of and today's stock.");
  }
  return now() < Date.parse(start) && warning(`Today is before this plan's first day, ${date(start)}, so the whole plan is shown.`);
}

export function effect({ plan, assumed, based_on_version: version, ...added }) {
  const signed = (value, format) => `${value > 0 ? "+" : ""}${format(value || 0)}`;
  const others = plan.actions.length + plan.actions_left_out - MOST_PREVIEWED_ACTIONS;
  return [
    figures({
      [plan.scenarios ? "Expected cost" : "Cost"]: signed(added.added_cost, money),
      "Lost units": signed(added.added_lost_units, amount),
      "Late units": signed(added.added_late_units, amount),
    }),
    plan.scenarios && scenarioTable(plan.scenarios),
    element("p", {}, plan.explanation),
    warnings(plan),
    element("ul", { class: "rows" }, plan.actions.slice(0, MOST_PREVIEWED_ACTIONS).map(action => element("li", {}, action.text))),
    quiet(`${others > 0 ? `And ${count(others, "smaller change")}. ` : ""}Against plan version ${version}, which stays as it is. ${assumed}`),
  ];
}
