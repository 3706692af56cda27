import { type ErrorBody, Refusal } from "../../schema/errors.ts";
import type { TokenSource } from "./options.ts";

const ANSWER_WITHIN_MS = 30_000;
const MAX_RETRY_AFTER_SECONDS = 300;

export const unreachable = (url: string, cause: string, details: object = {}): Refusal =>
  new Refusal("UNAVAILABLE", `Cannot reach the hub at ${url} (${cause}).`, { unreachable: true, ...details });

function causeOf(error: unknown): string {
  const { cause, message } = error as Error & { cause?: { code?: string; message?: string } };
  return cause?.code ?? cause?.message ?? message;
}

const isErrorBody = (body: unknown): body is ErrorBody =>
  typeof body === "object" && body !== null && "error" in body && "code" in body && Object.keys(body)[0] === "error";

/** Requests to one hub, with its token. */
export class Http {
  readonly url: string;
  readonly #source: TokenSource | undefined;

  constructor(url: string, token: TokenSource | undefined) {
    if (!URL.canParse(url) || !/^https?:$/.test(new URL(url).protocol)) {
      throw new TypeError(`The hub's address must start with http:// or https://, and "${url}" does not.`);
    }
    this.url = url.replace(/\/+$/, "");
    this.#source = token;
  }

  async token(renew = false): Promise<string | undefined> {
    return typeof this.#source === "function" ? this.#source({ renew }) : this.#source;
  }

  /** Gives a successful response, and throws a `Refusal` for any other or none. */
  async fetch(path: string, init: RequestInit = {}): Promise<Response> {
    let response = await this.#send(path, init, false);
    if (response.status === 401 && typeof this.#source === "function") {
      await response.body?.cancel();
      response = await this.#send(path, init, true);
    }
    if (response.ok) return response;
    const body: unknown = await response.json().catch((error) => {
      // A refusal that was cut off on its way is a lost answer, and no other program's.
      if (!(error instanceof SyntaxError)) throw unreachable(this.url, causeOf(error));
    });
    if (isErrorBody(body)) throw Refusal.fromBody(body);
    // Something in between has answered, or another program has the port.
    const { status, headers } = response;
    const code = status === 429 ? "RATE_LIMITED" : status >= 500 || status === 408 ? "UNAVAILABLE" : "BAD_REQUEST";
    const seconds = Math.min(Number(headers.get("retry-after")), MAX_RETRY_AFTER_SECONDS);
    const details = seconds > 0 ? { retry_after_ms: seconds * 1000 } : {};
    throw new Refusal(code, `${this.url} answered ${status}, and not as a Signalbox hub does.`, details);
  }

  async call(name: string, params: { wait_ms?: unknown }, signal: AbortSignal): Promise<unknown> {
    const timeout = AbortSignal.timeout(ANSWER_WITHIN_MS + Math.min(Number(params.wait_ms) || 0, 60_000));
    const init = { method: "POST", body: JSON.stringify(params), headers: { "content-type": "application/json" } };
    let result: unknown;
    try {
      const path = `/api/call/${encodeURIComponent(name)}`;
      result = await (await this.fetch(path, { ...init, signal: AbortSignal.any([signal, timeout]) })).json();
    } catch (error) {
      signal.throwIfAborted();
      if (timeout.aborted) throw unreachable(this.url, "it does not answer", { silent: true });
      throw error instanceof Refusal ? error : unreachable(this.url, causeOf(error));
    }
    // A wait whose answer had begun can no longer change its status.
    if (params.wait_ms && isErrorBody(result)) throw Refusal.fromBody(result);
    return result;
  }

  async #send(path: string, init: RequestInit, renew: boolean): Promise<Response> {
    const token = await this.token(renew);
    const headers = new Headers(init.headers);
    if (token) headers.set("authorization", `Bearer ${token}`);
    try {
      return await fetch(this.url + path, { ...init, headers });
    } catch (error) {
      init.signal?.throwIfAborted();
      throw unreachable(this.url, causeOf(error));
    }
  }
}
