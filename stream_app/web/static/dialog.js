// A form that sends one event. It stays open until the worker has answered.

import { button, byId, element, fill, quiet } from "./dom.js";
import { notify } from "./notices.js";
import { send } from "./sending.js";

// `buttons` has a label and a `run` for each. That gets what was entered, and the means to show an answer or to deliver.
export function openDialog(chainId, heading, fields, buttons) {
  const dialog = byId("dialog"), answer = element("div", { class: "answer", "aria-live": "polite" });
  const form = element("form", {},
    element("h2", { id: "dialog-heading" }, heading),
    fields,
    element("div", { class: "buttons" },
      buttons.map(({ label }, index) => element("button", { value: index, class: index > 0 && "plain" }, label)),
      button("Close", () => dialog.close())),
    answer);
  const isShown = () => dialog.open && form.isConnected, show = (...content) => fill(answer, content);

  async function deliver(event, done) {
    const notice = (text, tone) => notify(event.event_id, `${chainId}: ${text}`, tone);
    show(quiet("Sending…"));
    try {
      await send(event, chainId, text => (isShown() ? show(quiet(text)) : notice(text, "blue")));
    } catch (error) {
      if (isShown()) throw error;
      return notice(error.message, "red");
    }
    if (isShown()) dialog.close();
    notice(done, "green");
    dispatchEvent(new Event("replanned"));
  }

  form.addEventListener("input", () => form.ariaBusy !== "true" && show());
  form.addEventListener("submit", async submission => {
    submission.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    try {
      await buttons[submission.submitter.value].run(Object.fromEntries(new FormData(form)), { show, deliver });
    } catch (error) {
      show(element("p", { class: "error" }, error.message));
    }
    form.ariaBusy = "false";
  });
  fill(dialog, form).showModal();
}
