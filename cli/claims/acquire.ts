import { type Client, type InputOf, Refusal } from "../../lib/client/index.ts";
import type { Claim, Conflict } from "../../schema/claims.ts";
import { SECOND_MS } from "../../schema/time.ts";
import { remark } from "../output.ts";

export type AcquireInput = Omit<InputOf<"claims.acquire">, "wait_ms">;

/** Claims, and waits for as long as asked. The hub waits a minute at a time, and keeps the place in between. */
export async function acquire(client: Client, request: AcquireInput, waitSeconds: number): Promise<Claim> {
  const until = Date.now() + waitSeconds * SECOND_MS;
  for (let wait_ms = 0; ; ) {
    try {
      return await client.call("claims.acquire", { ...request, wait_ms });
    } catch (error) {
      const isTaken = error instanceof Refusal && error.code === "CONFLICT" && !error.details.deadlock;
      if (!isTaken || Date.now() >= until) throw error;
      if (wait_ms === 0) remark(`Waiting for ${[...new Set(holdersIn(error))].join(", ")}…`);
      wait_ms = Math.min(Math.max(1, Math.ceil(until - Date.now())), Number.MAX_SAFE_INTEGER);
    }
  }
}

const holdersIn = ({ details }: Refusal): string[] => (details.conflicts as Conflict[]).map(({ agent }) => agent);
