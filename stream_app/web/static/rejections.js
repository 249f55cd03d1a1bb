// The end of the rejected topic.

import { request } from "./api.js";
import { byId, drawIfChanged, element, quiet } from "./dom.js";
import { date } from "./format.js";

const entry = rejection => element("li", {}, rejection.reason, quiet([
  rejection.chain_id, rejection.event_id, date(rejection.timestamp_ms),
  `partition ${rejection.partition}, offset ${rejection.offset}`,
].filter(Boolean).join(" · ")));

export async function refreshRejections() {
  const node = byId("rejections");
  try {
    const { rejections } = await request("v1/rejections?limit=10");
    drawIfChanged(node, rejections, () => (rejections.length ? element("ul", {}, rejections.map(entry)) : quiet("None.")));
  } catch (error) {
    drawIfChanged(node, error.message, () => element("p", { class: "error" }, error.message));
  }
}
