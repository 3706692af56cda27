const PAUSE_MS = 5;
const WRITES = 3;
/** Means nothing before JSON or between server-sent events. */
const FILLER = new TextEncoder().encode("\n");

/**
 * Finds out whether an HTTP client is still there. A local workerd 1.20261208 never reports one that has
 * hung up, but a write to it fails after the first, and that ends the request. So a check starts the answer early,
 * as a stream with status 200, and writes blank lines to it.
 */
export class DisconnectProbe {
  readonly #needed = Promise.withResolvers<undefined>();
  readonly #stream = new IdentityTransformStream();
  readonly #writer = this.#stream.writable.getWriter();

  readonly stillThere = async (): Promise<boolean> => {
    this.#needed.resolve(undefined);
    try {
      for (let count = 0; count < WRITES; count++) {
        await this.#writer.write(FILLER);
        await scheduler.wait(PAUSE_MS);
      }
      return true;
    } catch {
      return false;
    }
  };

  /** The answer itself if it is whole before any check; else a stream that the checks and its body share. */
  async respond(answer: Promise<Response>): Promise<Response> {
    const early = await Promise.race([answer, this.#needed.promise]);
    const isEventStream = early?.headers.get("content-type")?.includes("text/event-stream");
    if (early && !isEventStream) return early;
    this.#forward(answer).catch((error) => this.#writer.abort(error).catch(() => {}));
    const headers = new Headers(early?.headers ?? { "content-type": "application/json" });
    // Compression would hold the blank lines back.
    headers.set("content-encoding", "identity");
    return new Response(this.#stream.readable, { status: early?.status ?? 200, headers });
  }

  async #forward(answer: Promise<Response>): Promise<void> {
    for await (const chunk of (await answer).body ?? []) await this.#writer.write(chunk);
    await this.#writer.close();
  }
}
