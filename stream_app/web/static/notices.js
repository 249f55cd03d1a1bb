// Messages at the foot of the window that say what became of a report or a download. Only good news goes away by itself.

import { button, byId, drawIfChanged, element } from "./dom.js";

const GOOD_NEWS_STAYS = 10_000;

// A later notice with the same key replaces the earlier one.
export function notify(key, text, tone) {
  const notices = byId("notices");
  const node = [...notices.children].find(notice => notice.dataset.notice === key)
    ?? notices.appendChild(element("div", { "data-notice": key }));
  drawIfChanged(node, text, () => {
    node.className = `notice ${tone}`;
    node.hidden = false;
    return [element("p", {}, text), button("Dismiss", () => { node.hidden = true; })];
  });
  if (tone === "green") setTimeout(() => node.remove(), GOOD_NEWS_STAYS);
}
