import type { Health } from "../../schema/workspace.ts";

export type Finding =
  | { kind: "hub"; health: Health }
  | { kind: "broken"; error: string }
  | { kind: "other" | "nothing" }
  /** It takes the connection and does not answer, as a suspended hub does. */
  | { kind: "silent" };

/** Finds out what listens at an address. */
export async function probe(url: string): Promise<Finding> {
  let response: Response;
  try {
    response = await fetch(`${url}/health`, { signal: AbortSignal.timeout(3000) });
  } catch (error) {
    if ((error as Error).name === "TimeoutError") return { kind: "silent" };
    return { kind: (error as { cause?: { code?: string } }).cause?.code === "ECONNREFUSED" ? "nothing" : "other" };
  }
  const body = await response.json().catch(() => undefined);
  if (body?.name === "signalbox") return { kind: "hub", health: body };
  return response.status === 503 && body?.code === "UNAVAILABLE"
    ? { kind: "broken", error: body.error }
    : { kind: "other" };
}
