// Who goes short, when, and why.

import { button, choice, element, quiet, tag } from "./dom.js";
import { amount, during, fromToday, percent } from "./format.js";
import { panel } from "./panel.js";

export function shortagesPanel(view) {
  const when = choice("Which shortages", { ahead: "Not yet over", all: "Past ones too" });
  const none = () => {
    if (view.search()) return quiet("No shortage matches the search.");
    return element("p", { class: "calm" }, `No customer is short${when.value === "ahead" && !view.hasRunOut ? " from today on" : ""}.`);
  };
  return panel({
    id: "shortages", heading: "Shortages", controls: [when], pageSize: 8,
    load: page => view.get("shortages", { ...page, search: view.search(), after: when.value === "ahead" ? view.at : undefined }),
    draw: ({ shortages }) => (shortages.length ? element("ul", { class: "rows" }, shortages.map(one => entry(view, one))) : none()),
  });
}

function entry(view, shortage) {
  const { starts_at: start, ends_at: end, lost_units: lost, late_units: late, item } = shortage;
  return element("li", {},
    element("div", { class: "when" }, element("strong", {}, during(start, end)), element("span", { class: "quiet" }, fromToday(start, end))),
    element("h3", {}, shortage.customer, " ", lost > 0 && tag(`${amount(lost)} lost`, "red"), " ", late > 0 && tag(`${amount(late)} late`, "amber"),
      " ", shortage.probability < 1 && tag(`${percent(shortage.probability)} likely`, "grey")),
    element("p", {},
      button(item, () => view.showStockOf(item), { class: "link", title: "Show its stock", "data-key": `${shortage.demand_id} ${start}` }),
      ` is short ${shortage.cause}.`));
}
