// Keeps the leases of an agent's tasks for as long as its client is open, whether it works or waits for its user.
import type { Client } from "../../../lib/client/index.ts";
import { BACKLOG_LEASE_MS } from "../../../schema/backlog.ts";

const RENEW_EVERY_MS = BACKLOG_LEASE_MS / 3;

export class Leases {
  readonly #held = new Set<string>();
  #client: Client | undefined;
  #timer: NodeJS.Timeout | undefined;

  get holdsAny(): boolean {
    return this.#held.size > 0;
  }

  listenTo(client: Client): void {
    // An agent hears of a task when it takes it, and when it stops holding it.
    client.on("backlog.changed", ({ data }) => {
      if (data.state === "running") this.#held.add(data.id);
      else this.#held.delete(data.id);
      this.#schedule();
    });
    // It may hold tasks from before this daemon or this connection.
    client.onStatus((status) => {
      if (status !== "open") return;
      this.#client = client;
      void this.#renew();
    });
  }

  end(): void {
    this.#held.clear();
    this.#client = undefined;
    this.#schedule();
  }

  async #renew(): Promise<void> {
    const before = [...this.#held];
    const answer = await this.#client?.call("tasks.renew", {}).catch(() => undefined);
    if (answer && this.#client) {
      for (const id of before) this.#held.delete(id);
      for (const id of answer.ids) this.#held.add(id);
    }
    this.#schedule();
  }

  #schedule(): void {
    if (this.holdsAny) this.#timer ??= setInterval(() => this.#renew(), RENEW_EVERY_MS).unref();
    else {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }
}
