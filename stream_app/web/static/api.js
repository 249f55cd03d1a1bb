import { setClock } from "./clock.js";

export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function request(path, body) {
  // An address that was opened with credentials in it cannot be the base of a fetch.
  const url = new URL(path, location.origin + location.pathname);
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let response;
  try {
    response = await fetch(url, options ?? { signal: AbortSignal.timeout(60_000) });
  } catch {
    throw new ApiError("The worker does not answer.");
  }
  setClock(response.headers.get("Date"));
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new ApiError(answer.reason ?? `The worker answered ${response.status}.`, response.status);
  return answer;
}

// Parameters with no value are left out, and a list is repeated.
export function withQuery(path, parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map(one => [name, one]));
  const query = new URLSearchParams(pairs.filter(([, value]) => value !== undefined && value !== ""));
  return query.size ? `${path}?${query}` : path;
}

export const chainPath = (chainId, part = "") => `v1/chains/${encodeURIComponent(chainId)}${part}`;

export const networkPath = (chainId, part, parameters = {}) =>
  withQuery(`v1/networks/${encodeURIComponent(chainId)}/${part}`, parameters);
