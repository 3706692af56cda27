import type { Client } from "./client.ts";
import { unreachable } from "./http.ts";
import { isPassing } from "./link.ts";
import { backOffMs, pause } from "./pause.ts";

const MAX_TRIES = 7;

/** A request that is safe to repeat, with all of its answer. It is tried again while the hub is away or busy. */
export async function fetchWhole<Body>(
  client: Client,
  path: string,
  init: RequestInit,
  read: (response: Response) => Promise<Body>,
): Promise<Body> {
  for (let failures = 0; ; failures++) {
    try {
      return await read(await client.fetch(path, init)).catch(() => {
        init.signal?.throwIfAborted();
        throw unreachable(client.url, "its answer was cut short");
      });
    } catch (error) {
      if (!isPassing(error) || failures + 1 === MAX_TRIES) throw error;
      await pause(Number(error.details.retry_after_ms ?? 0) + backOffMs(failures), init.signal ?? undefined);
    }
  }
}
