// The outages of a chain or a network, each with the buttons that revise it.

import { now } from "./clock.js";
import { button, element, quiet, tag } from "./dom.js";
import { count, during, fromToday } from "./format.js";
import { subject } from "./outage-event.js";
import { openOutageForm } from "./outage-form.js";
import { warning } from "./warnings.js";

const MOST_CLOSED = 50, MOST_ITEMS = 4;

export function overdueWarning(outages) {
  const overdue = outages.filter(outage => outage.past_estimated_end).length;
  return overdue > 0 && warning(
    `${count(overdue, "outage")} still open past the estimated end. The plan takes supply to be back. Resolve or extend ${overdue > 1 ? "them" : "it"} below.`);
}

export function outageList(target, outages) {
  const open = outages.filter(outage => outage.status === "open");
  open.sort((one, other) => other.past_estimated_end - one.past_estimated_end);
  const closed = outages.filter(outage => outage.status !== "open").reverse();
  const list = (some, id) => element("ul", { id, class: "rows outages scroll" }, some.map(outage => entry(target, outage)));
  return [
    open.length ? list(open, "open-outages") : quiet("None is open."),
    closed.length > 0 && element("details", {},
      element("summary", { "data-key": "closed outages" }, `${closed.length} resolved or cancelled`),
      list(closed.slice(0, MOST_CLOSED), "closed-outages"),
      closed.length > MOST_CLOSED && quiet(`The latest ${MOST_CLOSED}. The API has them all.`)),
  ];
}

function entry(target, outage) {
  const action = (label, mode) => button(label, () => openOutageForm(mode, target, outage),
    { "aria-label": `${label} ${outage.outage_id}`, "data-key": `${mode} ${outage.outage_id}` });
  const actions = outage.status === "open"
    ? [action("Extend", "extend"), Date.parse(outage.started_at) <= now() && action("Resolve", "resolve"), action("Cancel", "cancel")]
    : [subject(outage) !== "" && action("Reopen", "reopen")];
  return element("li", {},
    element("div", {},
      element("h3", {}, subject(outage) || outage.outage_id, " ", state(outage)),
      quiet([
        !target.isPaperForm && `${during(outage.started_at, outage.ends_at)}${outage.end_assumed ? " (end assumed)" : ""}${outage.is_hedged ? " (end uncertain)" : ""}`,
        outage.capacity_left > 0 && `${Math.round(100 * outage.capacity_left)}% of capacity left`,
        hits(outage.items ?? outage.materials),
        outage.outage_id,
      ].filter(Boolean).join(" · "))),
    // An outage in the paper's form has no dates, and cannot be revised.
    !target.isPaperForm && element("div", { class: "buttons" }, actions));
}

function state(outage) {
  if (outage.postponed) return tag("Waits for the next revision", "amber");
  if (outage.status !== "open") return tag(outage.status === "resolved" ? "Resolved" : "Cancelled", "grey");
  if (outage.past_estimated_end) return tag("Past its estimated end", "amber");
  const when = fromToday(outage.started_at, outage.ends_at);
  return when === "now" ? tag("Out now", "red") : tag(`Starts ${when}`, "blue");
}

const hits = items => items.length > 0 &&
  `hits ${items.slice(0, MOST_ITEMS).join(", ")}${items.length > MOST_ITEMS ? ` and ${items.length - MOST_ITEMS} more` : ""}`;
