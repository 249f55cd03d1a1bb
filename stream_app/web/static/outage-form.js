// The dialog in which a planner reports, revises or tries out an outage.

import { openDialog } from "./dialog.js";
import { quiet } from "./dom.js";
import { randomHex, report, revision, subject } from "./outage-event.js";
import { reportFields, revisionFields } from "./outage-fields.js";

const MODES = {
  report: { title: "Report an outage", submit: "Report", done: "reported" },
  imagine: { title: "What if…" },
  extend: { title: "Extend", submit: "Extend the outage", done: "extended", status: "open" },
  reopen: { title: "Reopen", submit: "Reopen the outage", done: "reopened", status: "open" },
  resolve: { title: "Resolve", submit: "Resolve the outage", done: "resolved", status: "resolved" },
  cancel: { title: "Cancel", submit: "Cancel the outage", done: "cancelled", status: "cancelled" },
};

// `target` describes the chain or network: its kind, chainId, the fields that can name what is out, and their names.
// One that has `preview` can show an event's effect without sending it.
export function openOutageForm(modeName, target, outage) {
  const mode = MODES[modeName], suffix = randomHex(3);

  function eventOf(entered) {
    // The worker would plan the outage all the same, without its range.
    if (entered.latest && !(entered.end && entered.end <= entered.latest)) throw new Error("“Or as late as” needs an earlier day in “Back on”.");
    return outage ? revision(target, outage, mode.status, entered) : report(target, entered, suffix);
  }

  function submit(entered, { deliver }) {
    const event = eventOf(entered), elsewhere = event.chain_id ? "" : " It has also gone to the supplier's other buyers.";
    return deliver(event, `outage ${event.outage_id} is ${mode.done}, and the worker has applied it.${elsewhere}`);
  }

  async function preview(entered, { show }) {
    show(quiet("Planning…"));
    show(await target.preview(mode.submit ? eventOf(entered) : { ...eventOf(entered), reported_at: target.imaginedReport() }));
  }

  openDialog(
    target.chainId,
    outage ? `${mode.title} the outage of ${subject(outage)}` : mode.title,
    [
      !outage && quiet(`In ${target.chainId}. ${mode.submit ? "Days begin at midnight UTC." : "Nothing is changed or published."}`),
      outage ? revisionFields(target, outage, mode.status) : reportFields(target, !mode.submit),
    ],
    [mode.submit && { label: mode.submit, run: submit }, target.preview && { label: "Preview the effect", run: preview }].filter(Boolean));
}
