// A card that loads its own content from the API, with filters above it and, for a long list, pages below.

import { button, element, quiet, redraw } from "./dom.js";
import { amount } from "./format.js";

// `load` takes a limit and an offset. `draw` takes its answer, and so does `note`, which stands beside the pages.
export function panel({ id, heading, controls = [], pageSize, load, draw, note = () => undefined }) {
  const content = element("div", {}, quiet("Loading…")), footnote = element("div");
  const position = element("span", { class: "quiet", "aria-live": "polite" });
  // Not `disabled`, which would take the focus from a keyboard user on the last page.
  const step = (label, pages) => button(label, ({ target }) => {
    if (target.ariaDisabled === "true" || node.ariaBusy === "true") return;
    offset += pages * pageSize;
    refresh();
  });
  const [previous, next] = [step("Previous", -1), step("Next", 1)];
  const pager = element("div", { class: "pager", hidden: "" }, position, previous, next);
  const node = element("section", { id, class: "card panel", "aria-labelledby": `${id}-heading` },
    element("div", { class: "heading" },
      element("h2", { id: `${id}-heading`, tabindex: -1 }, heading),
      element("div", { class: "buttons", change: () => restart() }, controls)),
    content,
    element("div", { class: "foot" }, footnote, pager));
  let offset = 0, latest = 0, hasFailed = false;

  async function refresh() {
    const number = ++latest;
    node.ariaBusy = "true";
    const { page, error } = await load({ limit: pageSize, offset }).then(page => ({ page }), error => ({ error }));
    if (number !== latest) return;
    // A new plan may have fewer rows than the reader had paged past.
    if (offset > 0 && page?.total <= offset) return restart();
    node.ariaBusy = "false";
    hasFailed = Boolean(error);
    redraw(content, error ? element("p", { class: "error" }, error.message) : draw(page));
    redraw(footnote, page && note(page));
    pager.hidden = !(page?.total > pageSize);
    if (pager.hidden) return;
    position.textContent = `${amount(offset + 1)} to ${amount(Math.min(offset + pageSize, page.total))} of ${amount(page.total)}`;
    previous.ariaDisabled = String(offset === 0);
    next.ariaDisabled = String(page.next_offset === null);
  }

  function restart() {
    offset = 0;
    return refresh();
  }

  return { node, refresh, restart, retry: () => hasFailed && node.ariaBusy !== "true" && refresh() };
}
