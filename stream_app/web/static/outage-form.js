// The dialog in which a planner reports, revises or tries out an outage. It stays open until the worker has answered.

import { button, byId, element, fill, quiet } from "./dom.js";
import { notify } from "./notices.js";
import { randomHex, report, revision, subject } from "./outage-event.js";
import { reportFields, revisionFields } from "./outage-fields.js";
import { send } from "./sending.js";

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
  const dialog = byId("outage-form"), mode = MODES[modeName], suffix = randomHex(3);
  const answer = element("div", { class: "answer", "aria-live": "polite" });
  const form = element("form", {},
    element("h2", { id: "outage-form-heading" }, outage ? `${mode.title} the outage of ${subject(outage)}` : mode.title),
    !outage && quiet(`In ${target.chainId}. ${mode.submit ? "Days begin at midnight UTC." : "Nothing is changed or published."}`),
    outage ? revisionFields(target, outage, mode.status) : reportFields(target, !mode.submit),
    element("div", { class: "buttons" },
      mode.submit && element("button", { value: "send" }, mode.submit),
      target.preview && element("button", { value: "preview", class: mode.submit && "plain" }, "Preview the effect"),
      button("Close", () => dialog.close())),
    answer);
  const isShown = () => dialog.open && form.isConnected;

  async function deliver(event) {
    const notice = (text, tone) => notify(event.event_id, `${target.chainId}: ${text}`, tone);
    const waiting = text => (isShown() ? fill(answer, quiet(text)) : notice(text, "blue"));
    try {
      await send(event, target.chainId, waiting);
    } catch (error) {
      if (isShown()) throw error;
      return notice(error.message, "red");
    }
    if (isShown()) dialog.close();
    const elsewhere = event.chain_id ? "" : " It has also gone to the supplier's other buyers.";
    notice(`outage ${event.outage_id} is ${mode.done}, and the worker has applied it.${elsewhere}`, "green");
    dispatchEvent(new Event("replanned"));
  }

  form.addEventListener("input", () => form.ariaBusy !== "true" && fill(answer));
  form.addEventListener("submit", async submission => {
    submission.preventDefault();
    if (form.ariaBusy === "true") return;
    const entered = Object.fromEntries(new FormData(form)), isPreview = submission.submitter.value === "preview";
    const event = outage ? revision(target, outage, mode.status, entered) : report(target, entered, suffix);
    form.ariaBusy = "true";
    fill(answer, quiet(isPreview ? "Planning…" : "Sending…"));
    try {
      if (isPreview) fill(answer, await target.preview(mode.submit ? event : { ...event, reported_at: target.imaginedReport() }));
      else await deliver(event);
    } catch (error) {
      fill(answer, element("p", { class: "error" }, error.message));
    }
    form.ariaBusy = "false";
  });
  fill(dialog, form).showModal();
}
