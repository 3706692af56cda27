import { unreachable } from "./http.ts";
import { backOffMs, pause } from "./pause.ts";
import { isTransient } from "./reconnecting-socket.ts";

/** The part of a `Client` that makes plain requests. */
export interface Fetcher {
  readonly url: string;
  readonly agent: string | undefined;
  fetch(path: string, init?: RequestInit): Promise<Response>;
}

const MAX_TRIES = 7;

/** A request that is safe to repeat, with all of its answer. It is tried again while the hub is away or busy. */
export async function fetchWithRetries<Body>(
  client: Fetcher,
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
      if (!isTransient(error) || failures + 1 === MAX_TRIES) throw error;
      await pause(Number(error.details.retry_after_ms ?? 0) + backOffMs(failures), init.signal ?? undefined);
    }
  }
}
