// Puts an event on the input topic, and waits to hear what a worker has made of it.

import { request, withQuery } from "./api.js";

const FIRST_PAUSE = 200, LONGEST_PAUSE = 4000, PATIENCE = 15_000;

// Throws if the event is refused or rejected. `onWaiting` is told, time and again, what is being waited for.
export async function send(event, chainId, onWaiting) {
  const what = event.type === "update" ? "update" : "report";
  await request("v1/events", event);
  const path = withQuery(`v1/events/${encodeURIComponent(event.event_id)}`, { chain_id: chainId }), sentAt = Date.now();
  for (let pause = FIRST_PAUSE; ; pause = Math.min(1.5 * pause, LONGEST_PAUSE)) {
    onWaiting(Date.now() - sentAt < PATIENCE
      ? `The ${what} is sent. Waiting for the new plan…`
      : `No worker has planned the ${what} yet. It is kept, so there is no need to send it again.`);
    await new Promise(resolve => setTimeout(resolve, pause));
    // The event is safe in the topic, so a worker that does not answer is only a reason to ask again.
    const { status, rejection } = await request(path).catch(() => ({}));
    if (status === "applied") return;
    if (status === "rejected") throw new Error(`The ${what} was rejected: ${rejection.reason}`);
  }
}
