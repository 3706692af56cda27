import { LIMITS } from "../../../schema/limits.ts";
import {
  type DLQEntry,
  MAILMAN_LIMITS,
  type MailmanPacket,
  type MailmanTraceEntry,
  type ScheduledEntry,
} from "../../../schema/mailman.ts";
import type { OutputOf } from "../../../schema/operations.ts";
import type { RoleStatus, Task, TaskDetail } from "../../../schema/task-records.ts";
import { Client, type ClientOptions } from "../../client/index.ts";
import { ErrorCode, MailmanError } from "../errors.ts";
import { errorReply, MAILMAN } from "../packet.ts";
import { asMailmanError, orThrow } from "./failures.ts";

/** Which hub a `RemoteMailmanClient` calls. */
export interface RemoteClientOptions extends Pick<ClientOptions, "url" | "token"> {
  /** How long `send` waits for a reply, and any call for a hub that is away. 30 s by default. */
  timeoutMs?: number;
}

async function allPages<Item>(
  idOf: (item: Item) => string,
  page: (after?: string) => Promise<Item[]>,
): Promise<Item[]> {
  const all: Item[] = [];
  for (let items = await orThrow(page()); items.length > 0; items = await orThrow(page(idOf(items.at(-1) as Item)))) {
    all.push(...items);
  }
  return all;
}

export async function cancelAll(client: Client, id: string, reason?: string): Promise<number> {
  const { cancelled, more } = await client.call("mailman.cancel", { id, reason });
  return more ? cancelled + (await cancelAll(client, id, reason)) : cancelled;
}

export async function pingRole(client: Client, role: string, timeoutMs: number): Promise<boolean> {
  const asked = client.call("mailman.ping", { role, wait_ms: timeoutMs }, { signal: AbortSignal.timeout(timeoutMs) });
  return (await asked.catch(() => undefined))?.alive ?? false;
}

/** Sends to a hub's roles over HTTP, and asks about its packets. It serves no role, and holds no connection. */
export class RemoteMailmanClient {
  readonly #client: Client;
  readonly #timeoutMs: number;

  constructor({ url, token, timeoutMs = 30_000 }: RemoteClientOptions = {}) {
    this.#client = new Client({ url: url?.replace(/\/api\/mailman\/?$/, ""), token, retryForMs: timeoutMs });
    this.#timeoutMs = timeoutMs;
  }

  /** Resolves with the reply or an error reply. Throws REPLY_PENDING after `timeoutMs`: the packet then stays on the hub. */
  async send(packet: MailmanPacket): Promise<MailmanPacket> {
    const until = Date.now() + this.#timeoutMs;
    try {
      do {
        const wait_ms = Math.max(0, Math.ceil(until - Date.now()));
        const reply = await this.#client.call("mailman.send", { ...packet, wait_ms });
        if (reply.sender !== MAILMAN || reply.error?.code !== ErrorCode.REPLY_PENDING) return reply;
      } while (Date.now() < until);
    } catch (thrown) {
      const error = asMailmanError(thrown, ErrorCode.INVALID_PACKET);
      if (error.code === ErrorCode.INVALID_PACKET) return errorReply(packet, error);
      throw error;
    }
    const message = `Timed out after ${this.#timeoutMs}ms with no reply from "${packet.target}". The hub keeps the packet`;
    throw new MailmanError(ErrorCode.REPLY_PENDING, message, { packetId: packet.packetId });
  }

  /** Resolves once the hub has stored the packet, and throws if it was refused. */
  async dispatch(packet: MailmanPacket): Promise<void> {
    await orThrow(this.#client.call("mailman.dispatch", { ...packet }), ErrorCode.INVALID_PACKET);
  }

  ping(role: string): Promise<boolean> {
    return pingRole(this.#client, role, Math.min(this.#timeoutMs, MAILMAN_LIMITS.pingTimeoutMs));
  }

  listRoles(): Promise<RoleStatus[]> {
    return orThrow(this.#client.call("mailman.roles"));
  }

  health(): Promise<OutputOf<"mailman.health">> {
    return orThrow(this.#client.call("mailman.health"));
  }

  /** A packet's state, its reply and its children. */
  getPacket(id: string): Promise<TaskDetail> {
    return orThrow(this.#client.call("mailman.get", { id }));
  }

  getTrace(packetId: string): Promise<MailmanTraceEntry[]> {
    return orThrow(this.#client.call("mailman.trace", { id: packetId }));
  }

  getTaskTrace(taskId: string): Promise<MailmanTraceEntry[]> {
    return orThrow(this.#client.call("mailman.task_trace", { id: taskId }));
  }

  /** Cancels a packet, or all of a task's that have not ended. Says how many those were. */
  cancel(packetOrTaskId: string, reason?: string): Promise<number> {
    return orThrow(cancelAll(this.#client, packetOrTaskId, reason));
  }

  listDeadLetters(): Promise<DLQEntry[]> {
    const limit = LIMITS.pageSize;
    return allPages(
      ({ id }) => id,
      (after) => this.#client.call("mailman.dead_letters", { after, limit }),
    );
  }

  /** Queues a dead letter again, and does not wait for its reply. */
  redeliver(deadLetterId: string): Promise<Task> {
    return orThrow(this.#client.call("mailman.redeliver", { id: deadLetterId }), ErrorCode.DEAD_LETTER_NOT_FOUND);
  }

  async dropDeadLetter(id: string): Promise<void> {
    await orThrow(this.#client.call("mailman.drop", { id }), ErrorCode.DEAD_LETTER_NOT_FOUND);
  }

  listScheduled(): Promise<ScheduledEntry[]> {
    const limit = LIMITS.pageSize;
    return allPages(
      ({ scheduleId }) => scheduleId,
      (after) => this.#client.call("mailman.schedules", { after, limit }),
    );
  }
}
