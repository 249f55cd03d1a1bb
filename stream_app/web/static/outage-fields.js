// The fields of the outage form. Their names are those that outage-event.js reads.

import { now } from "./clock.js";
import { afterTyping, element, fill, options, quiet } from "./dom.js";
import { during, isoDay } from "./format.js";

const field = (label, control) => element("label", {}, label, control);
const input = (name, type, attributes) => element("input", { name, type, ...attributes });
const percent = (attributes = {}) =>
  field("Capacity left (%)", input("percent", "number", { min: 0, max: 100, step: "any", required: true, ...attributes }));

const latestEnd = () => field("Or as late as (optional)", input("latest", "date"));

export function reportFields(target, isImagined) {
  const kind = element("select", { name: "field" }, options(Object.entries(target.fields)));
  const name = input("name", "text", { required: true, list: "known-names", autocomplete: "off", maxlength: 512 });
  const known = element("datalist", { id: "known-names" });
  const everywhere = everywhereBox("this supplier");
  const suggest = async () => {
    const asked = [kind.value, name.value];
    // The worker checks the name in any case, so the form works without suggestions.
    const names = await target.names(...asked).catch(() => []);
    if (kind.value === asked[0] && name.value === asked[1]) fill(known, names.map(value => element("option", { value })));
  };
  kind.addEventListener("change", () => {
    name.value = "";
    everywhere.hidden = everywhere.control.disabled = kind.value !== "supplier";
    suggest();
  });
  afterTyping(name, suggest);
  suggest();
  return [
    field("What is out", kind), field("Name", name), known,
    target.isPaperForm ? paperTiming() : datedTiming(isoDay(isImagined ? target.opensAt : now())),
    target.kind === "network" && latestEnd(),
    target.kind === "network" && percent({ value: 0 }),
    !isImagined && field("Outage id (optional)", input("outage_id", "text", { maxlength: 512, autocomplete: "off" })),
    !isImagined && !target.isPaperForm && everywhere,
  ];
}

const paperTiming = () => [
  field("Length (days)", input("days", "number", { min: 0, max: 3650, step: "any", required: true })),
  field("Cycles since the last outage", input("cycles", "number", { min: 0, required: true })),
];

function datedTiming(today) {
  const start = input("start", "date", { value: today, required: true }), end = input("end", "date");
  const followStart = () => { end.min = start.value && isoDay(start.value, 1); };
  start.addEventListener("input", followStart);
  followStart();
  return [field("First day out", start), field("Back on (if known)", end)];
}

export function revisionFields(target, outage, status) {
  const [start, end] = [outage.started_at, outage.ends_at].map(Date.parse);
  const fields = {
    open: () => field("Back on", input("end", "date", { min: isoDay(start, 1), value: isoDay(Math.max(end, now()), 7), required: true })),
    resolved: () => field("Back on", input("end", "date", { min: isoDay(start), max: isoDay(now()), value: isoDay(Math.min(end, now())), required: true })),
    cancelled: () => element("p", {}, "Cancel an outage that did not happen, or will not. If it happened and is over, resolve it."),
  };
  return [
    quiet(`${outage.outage_id} is planned for ${during(start, end)}.`),
    fields[status](),
    status === "open" && target.kind === "network" && latestEnd(),
    // A changed share would apply from the outage's start, so it is only repeated. A chain has not kept the number.
    status !== "cancelled" && outage.partial && percent(),
    outage.supplier !== null && everywhereBox(outage.supplier),
  ];
}

const everywhereBox = supplier =>
  element("label", { class: "tick" }, input("everywhere", "checkbox"), `Also in every other chain and network that buys from ${supplier}`);
