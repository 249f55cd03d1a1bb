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
    response = await fetch(url, options ?? { signal: AbortSignal.timeout(20_000) });
  } catch {
    throw new ApiError("The worker does not answer.");
  }
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new ApiError(answer.reason ?? `The worker answered ${response.status}.`, response.status);
  return answer;
}

export const chainPath = (chainId, part = "") => `v1/chains/${encodeURIComponent(chainId)}${part}`;
